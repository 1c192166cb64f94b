/** The parts of an OpenAPI 3.1 document that the reference shows. */

export interface Schema {
  type?: string | string[];
  title?: string;
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  enum?: unknown[];
  const?: unknown;
  default?: unknown;
  pattern?: string;
  minimum?: number;
  maximum?: number;
  minLength?: number;
  maxLength?: number;
  minItems?: number;
  maxItems?: number;
}

export interface Parameter {
  name: string;
  in: string;
  required?: boolean;
  description?: string;
  schema?: Schema;
}

export interface Body {
  description?: string;
  content?: Record<string, { schema?: Schema }>;
  headers?: Record<string, { description?: string }>;
}

interface Described {
  operationId: string;
  tags?: string[];
  summary?: string;
  description?: string;
  security?: Record<string, unknown>[];
  parameters?: Parameter[];
  requestBody?: Body;
  responses: Record<string, Body>;
  'x-max-bytes'?: number;
}

export type Operation = Described & { method: string; path: string; parameters: Parameter[] };

const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'options'] as const;

export interface Contract {
  info: { version: string; description?: string };
  paths: Record<string, { [Method in (typeof METHODS)[number]]?: Described } & { parameters?: Parameter[] }>;
  components: { securitySchemes: Record<string, { description?: string }> };
}

/** Puts what each `$ref` names in its place. The build refuses a contract whose references form a circle. */
export function resolved(document: unknown): Contract {
  const find = (reference: string): unknown =>
    reference
      .split('/')
      .slice(1)
      .reduce((at, key) => (at as Record<string, unknown>)[key], document);

  function inline(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(inline);
    if (typeof value !== 'object' || value === null) return value;
    const { $ref, ...rest } = value as { $ref?: string };
    const own = Object.fromEntries(Object.entries(rest).map(([key, item]) => [key, inline(item)]));
    return $ref === undefined ? own : { ...(inline(find($ref)) as object), ...own };
  }

  return inline(document) as Contract;
}

export function operationsOf({ paths }: Contract): Operation[] {
  return Object.entries(paths).flatMap(([path, item]) =>
    METHODS.flatMap((method) => {
      const described = item[method];
      if (!described) return [];
      const parameters = [...(item.parameters ?? []), ...(described.parameters ?? [])];
      return { ...described, method: method.toUpperCase(), path, parameters };
    }),
  );
}
