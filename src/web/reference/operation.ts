import { h, type Child } from '../ui/dom.js';
import { badge, code, muted, type Tone } from '../ui/parts.js';
import type { Body, Contract, Operation } from './contract.js';
import { inside, members, outline, phrase, prose } from './schema.js';

const METHOD_TONES: Record<string, Tone> = { GET: 'info', POST: 'good', PUT: 'warn', DELETE: 'bad' };
const STATUS_TONES: Record<string, Tone> = { 2: 'good', 4: 'warn', 5: 'bad' };

function content({ content = {} }: Body): Child {
  return Object.entries(content).map(([type, { schema = {} }]) => [
    muted(code(type), ` ${outline(schema)}`),
    inside(schema),
  ]);
}

function answers({ responses }: Operation): Child {
  return Object.entries(responses).map(([status, response]) => {
    const headers = Object.entries(response.headers ?? {}).map(([name, { description }]) =>
      muted('Header ', code(name), description && [': ', phrase(description)]),
    );
    return [
      h('p', {}, badge(status, STATUS_TONES[status.charAt(0)]), ' ', phrase(response.description)),
      // Errors share one shape, which the general refusal shows for all of them.
      (status < '400' || status === '4XX') && [headers, content(response)],
    ];
  });
}

function credentials({ security = [] }: Operation, { components }: Contract): string {
  const schemes = security.flatMap((choice) => Object.keys(choice));
  if (schemes.length === 0) return 'None.';
  const optional = security.some((choice) => Object.keys(choice).length === 0);
  const texts = schemes.map((name) => components.securitySchemes[name]?.description ?? name);
  return `${optional ? 'Optional. ' : ''}${texts.join(' ')}`;
}

function particulars(operation: Operation, contract: Contract): HTMLElement {
  const { operationId, description, parameters, requestBody, 'x-max-bytes': maxBytes } = operation;
  const title = (text: string): HTMLElement => h('h3', {}, text);
  return h(
    'div',
    { class: 'stack' },
    prose(description),
    [title('Credentials'), h('p', {}, phrase(credentials(operation, contract)))],
    parameters.length > 0 && [title('Parameters'), members(parameters)],
    requestBody && [title('Body'), prose(requestBody.description), content(requestBody)],
    maxBytes !== undefined && muted(`At most ${maxBytes.toLocaleString('en')} bytes.`),
    [title('Answers'), answers(operation)],
    h('p', {}, h('a', { href: `#${operationId}` }, 'Link to this operation')),
  );
}

export function operationEntry(operation: Operation, contract: Contract): HTMLDetailsElement {
  const { operationId, method, path, summary } = operation;
  const breakable = path.split(/(?=\/)/).map((segment) => [h('wbr'), segment]);
  const line = [
    badge(method, METHOD_TONES[method]),
    h('code', {}, breakable),
    h('span', { class: 'muted' }, summary),
  ];
  const entry = h('details', { class: 'operation', id: operationId }, h('summary', {}, line));
  entry.addEventListener('toggle', () => entry.append(particulars(operation, contract)), { once: true });
  return entry;
}
