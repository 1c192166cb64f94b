import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Node } from 'yaml';
import { invalid, messageOf } from '../base/errors.js';
import { isRecord } from '../base/json.js';
import { decodeText } from '../pki/bytes.js';

const MAX_FILE_BYTES = 1024 * 1024;
const YAML_NULL = /^(null|Null|NULL|~)$/;
/** What jq, JavaScript, Ansible and Helm print for a value that they lack. */
export const NO_VALUE = /^(null|undefined|None|<nil>|<no value>)$/;

export function readTextFile(path: string, label: string): string {
  try {
    const bytes = readFileSync(path);
    if (bytes.length > MAX_FILE_BYTES) throw new Error(`it has more than ${MAX_FILE_BYTES} bytes`);
    const text = decodeText(bytes);
    if (text === undefined) throw new Error('it is not UTF-8 or UTF-16 text');
    return text;
  } catch (error) {
    throw invalid('WRONG_SETTING', `Cannot read ${path} (${label}): ${messageOf(error)}`);
  }
}

/** The keys of a YAML or JSON file. Every value is text, null, or a list or map of those. */
export function readConfigFile(path: string): Record<string, unknown> {
  const text = readTextFile(path, 'the configuration file').replace(/\r\n?/g, '\n');
  // Loaded only here, to keep it out of every other start.
  const yaml = createRequire(import.meta.url)('yaml') as typeof import('yaml');
  // The failsafe schema reads every value as text, so a secret such as 1e10 stays as it was written.
  const document = yaml.parseDocument(text, { schema: 'failsafe', logLevel: 'error' });
  const [problem] = document.errors;
  if (problem) {
    // The parser's message quotes the line, which may hold a secret.
    const fault = problem.code.toLowerCase().replaceAll('_', ' ');
    const line = problem.linePos?.[0].line ?? 1;
    const isPasted = /(^\s*|:)\u00a0/.test(text.split('\n')[line - 1] ?? '');
    const place = `line ${line}${isPasted ? ', which has a no-break space. Type a plain one' : ''}`;
    throw invalid('WRONG_SETTING', `${path} is not valid YAML or JSON: ${fault} at ${place}.`);
  }
  const refuse = ({ range }: Node, fault: string): never => {
    const line = text.slice(0, range?.[0]).split('\n').length;
    throw invalid('WRONG_SETTING', `Line ${line} of ${path} ${fault}.`);
  };
  yaml.visit(document, {
    Scalar(role, node) {
      if (role === 'key' || node.type !== 'PLAIN') return;
      const written = String(node.value);
      if (YAML_NULL.test(written)) node.value = null;
      else if (NO_VALUE.test(written))
        refuse(node, `has the value "${written}". Give a value or leave it out, or quote it if it is meant`);
    },
    // To YAML, `{{ domain }}` is a map without values, which would pass for a setting that is left out.
    Map(_role, node) {
      if (node.flow && node.items.some(({ value }) => value === null))
        refuse(node, 'has braces that hold no "key: value". Fill in the template, or put the text in quotes');
    },
  });
  const content: unknown = document.toJS() ?? {};
  if (isRecord(content)) return content;
  throw invalid('WRONG_SETTING', `${path} must hold settings as "key: value" lines.`);
}
