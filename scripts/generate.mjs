// Turns openapi.yaml and schemas/ into src/generated/: the routing table, its types and the served document.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { compile } from 'json-schema-to-typescript';
import { parse } from 'yaml';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'patch'];
const JSON_TYPE = 'application/json';

/** @returns {object} the OpenAPI document with the schemas moved into it, so that it stands alone */
function bundle() {
  const document = parse(readFileSync('openapi.yaml', 'utf8'));
  const schemas = (document.components.schemas = {});
  for (const file of readdirSync('schemas').sort()) {
    for (const [name, schema] of Object.entries(JSON.parse(readFileSync(`schemas/${file}`, 'utf8')).$defs)) {
      if (name in schemas) throw new Error(`schemas/${file} defines ${name} a second time`);
      schemas[name] = schema;
    }
  }
  return JSON.parse(JSON.stringify(document).replaceAll(/"[\w/.-]*#\/\$defs\//g, '"#/components/schemas/'));
}

const document = bundle();

/** @param {unknown} value @returns {unknown} the value with every `$ref` replaced by what it names */
function inline(value) {
  if (Array.isArray(value)) return value.map(inline);
  if (typeof value !== 'object' || value === null) return value;
  const { $ref, ...rest } = value;
  const own = Object.fromEntries(Object.entries(rest).map(([key, item]) => [key, inline(item)]));
  if ($ref === undefined) return own;
  const target = $ref.split('/').reduce((at, key) => (key === '#' ? at : at?.[key]), document);
  if (target === undefined) throw new Error(`openapi.yaml refers to ${$ref}, which does not exist`);
  return { ...inline(target), ...own };
}

/** @param {object} operation @returns {object} one schema for its path, query and JSON body together */
function inputSchema(operation) {
  const parameters = operation.parameters.filter((parameter) => parameter.in !== 'header');
  const properties = Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
  const required = parameters.filter((parameter) => parameter.required).map(({ name }) => name);
  const body = operation['x-body'] ? undefined : operation.requestBody?.content[JSON_TYPE]?.schema;
  if (body && operation['x-body-as']) {
    properties[operation['x-body-as']] = body;
    if (operation.requestBody.required) required.push(operation['x-body-as']);
  } else if (body) {
    Object.assign(properties, body.properties);
    required.push(...(body.required ?? []));
  }
  return { type: 'object', properties, required: [...new Set(required)] };
}

const operations = Object.entries(inline(document.paths)).flatMap(([path, item]) =>
  METHODS.filter((method) => item[method]).map((method) => {
    const parameters = [...(item.parameters ?? []), ...(item[method].parameters ?? [])];
    const operation = { ...item[method], parameters };
    const security = operation.security ?? [];
    const outputs = Object.entries(operation.responses)
      .filter(([status]) => status.startsWith('2'))
      .flatMap(([, response]) => response.content?.[JSON_TYPE]?.schema ?? []);
    return {
      route: {
        id: operation.operationId,
        method,
        path,
        scheme: security.flatMap(Object.keys)[0],
        anonymous: security.length === 0 || security.some((choice) => Object.keys(choice).length === 0),
        body: operation['x-body'] ?? 'json',
        bodyAs: operation['x-body-as'],
        maxBytes: operation['x-max-bytes'],
        rest: operation['x-rest'] ?? item['x-rest'],
        input: inputSchema(operation),
      },
      outputs,
    };
  }),
);

/** @param {object} properties @returns {object} */
const record = (properties) => ({ type: 'object', properties, required: Object.keys(properties) });

const shapes = operations.map(({ route, outputs }) => [
  route.id,
  record({
    input: route.input,
    output: outputs.length > 0 ? { anyOf: outputs } : { tsType: 'never' },
    scheme: route.scheme ? { const: route.scheme } : { tsType: 'undefined' },
    anonymous: { const: route.anonymous },
  }),
]);
const options = { bannerComment: '', format: false, additionalProperties: false, ignoreMinAndMaxItems: true };
const types = record({
  operations: record(Object.fromEntries(shapes)),
  schemas: record(inline(document.components.schemas)),
});

/** @param {string} name @param {string} source */
const emit = (name, source) =>
  writeFileSync(`src/generated/${name}.ts`, `// Made from openapi.yaml.\n${source}\n`);
/** @param {unknown} value @returns {string} */
const literal = (value) => JSON.stringify(JSON.stringify(value));

mkdirSync('src/generated', { recursive: true });
emit(
  'types',
  `${await compile(JSON.parse(JSON.stringify(types)), 'Contract', options)}
export type Operations = Contract['operations'];
export type Schemas = Contract['schemas'];`,
);
emit('routes', `export const routesJson: string = ${literal(operations.map(({ route }) => route))};`);
emit('schemas', `export const schemasJson: string = ${literal(inline(document.components.schemas))};`);
emit('document', `export const documentJson: string = ${literal(document)};`);
