import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import { documentJson } from '../../src/generated/document.js';

export const contract = JSON.parse(documentJson);
const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(contract, 'contract');

export const operations = Object.entries(contract.paths).flatMap(([path, item]) =>
  Object.entries(item)
    .filter(([, operation]) => operation.operationId)
    .map(([method, operation]) => {
      const rest = operation['x-rest'] ?? item['x-rest'];
      const source = path
        .replaceAll('.', '\\.')
        .replace(/\{(\w+)\}/g, (_, name) => (name === rest ? '.+' : '[^/]+'));
      return {
        ...operation,
        method: method.toUpperCase(),
        path,
        pattern: new RegExp(`^${source.replace(/\/$/, '')}/?$`),
      };
    }),
);

const pointer = (...keys) => keys.map((key) => `/${encodeURIComponent(key.replaceAll('/', '~1'))}`).join('');

/** Fails the test unless openapi.yaml describes this answer. A 500 is never acceptable. */
export function checkAgainstContract(method, path, { status, headers, text, json }) {
  const what = `${method} ${path} answered ${status} ${text.slice(0, 300)}`;
  expect(status, what).not.toBe(500);
  const asked = method === 'HEAD' ? 'GET' : method;
  const operation = operations.find(
    (candidate) => candidate.method === asked && candidate.pattern.test(path),
  );
  if (!operation) {
    expect(method === 'OPTIONS' ? [204, 400] : [400, 404, 405, 429], what).toContain(status);
    return;
  }
  const key = [String(status), `${String(status)[0]}XX`, 'default'].find((name) => operation.responses[name]);
  expect(key, `${what}, which is not documented`).toBeDefined();
  let response = operation.responses[key];
  let place = pointer('paths', operation.path, operation.method.toLowerCase(), 'responses', key);
  if (response.$ref) {
    place = response.$ref.slice(1);
    response = contract.components.responses[place.split('/').at(-1)];
  }
  for (const [name, header] of Object.entries(response.headers ?? {})) {
    if (header.required) expect(headers[name.toLowerCase()], `${what} without ${name}`).toBeDefined();
  }
  if (method === 'HEAD' || response.content?.['*/*']) return;
  if (!response.content) return expect(text, `${what}, where no body is documented`).toBe('');
  const type = headers['content-type']?.split(';')[0];
  expect(Object.keys(response.content), what).toContain(type);
  const validate = ajv.getSchema(`contract#${place}${pointer('content', type, 'schema')}`);
  const valid = validate(type === 'application/json' ? json : text);
  expect(valid, `${what}: ${ajv.errorsText(validate.errors)}`).toBe(true);
}
