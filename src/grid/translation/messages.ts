import { invalid } from '../../base/errors.js';
import { isRecord } from '../../base/json.js';

type Fields = Record<string, unknown>;

const HTML = 'org.matrix.custom.html';
/** Holds, in Matrix, the forms of a body that are neither plain text nor HTML. */
const OTHER_BODIES = 'g.body';
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'", nbsp: ' ' };

/** Matrix needs plain text in every message. This is a fallback for display as text, and no sanitiser. */
function plainTextOf(html: string): string {
  return html
    .replace(/<[^<>]*>/g, (tag) => (/^<(br|\/p|\/h\d|\/li)\b/i.test(tag) ? '\n' : ''))
    .replace(/&(amp|lt|gt|quot|#39|nbsp);/g, (entity, name: string) => ENTITIES[name] ?? entity)
    .trim();
}

/** A Grid body maps media types to texts. Bare text counts as `text/plain`. */
export function messageToMatrix({ body, ...rest }: Fields): Fields {
  const forms = isRecord(body) ? body : { 'text/plain': body };
  const { 'text/plain': plain, 'text/html': html, ...others } = forms;
  const text = plain ?? (typeof html === 'string' ? plainTextOf(html) : undefined);
  if (typeof text !== 'string' || (html !== undefined && typeof html !== 'string'))
    throw invalid('M_BAD_JSON', 'content.body must hold "text/plain" or "text/html", each as a string.');
  return {
    msgtype: 'm.text',
    ...rest,
    body: text,
    ...(html !== undefined && { format: HTML, formatted_body: html }),
    ...(Object.keys(others).length > 0 && { [OTHER_BODIES]: others }),
  };
}

export function messageToGrid(content: Fields): Fields {
  const { body, msgtype, format, formatted_body, [OTHER_BODIES]: others, ...rest } = content;
  // A redacted message has no body.
  if (typeof body !== 'string')
    return Object.fromEntries(Object.entries(content).filter(([name]) => name !== 'body'));
  const hasHtml = format === HTML && typeof formatted_body === 'string';
  return {
    ...rest,
    ...(!hasHtml && { format, formatted_body }),
    msgtype: msgtype === 'm.text' ? undefined : msgtype,
    // Readers of both protocols must see the same text, so the other forms cannot replace these two.
    body: {
      ...(isRecord(others) && others),
      'text/plain': body,
      'text/html': hasHtml ? formatted_body : undefined,
    },
  };
}
