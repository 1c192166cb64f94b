import { routesJson } from '../../generated/routes.js';
import type { OperationId } from './api.js';

/** The part of JSON Schema that reading input depends on. */
export interface Schema {
  type?: string | string[];
  properties?: Record<string, Schema>;
  items?: Schema;
  anyOf?: Schema[];
}

/** An operation of openapi.yaml, as scripts/generate.mjs prepares it. */
export interface Route {
  id: OperationId;
  method: string;
  path: string;
  /** The security scheme, and whether a request may come without it. */
  scheme?: string;
  anonymous: boolean;
  /** `x-body`: parsed as JSON, read as bytes, or left for the handler to stream. */
  body: 'json' | 'bytes' | 'stream';
  /** `x-body-as`: the name in the input of a JSON body that is not an object. */
  bodyAs?: string;
  /** `x-max-bytes` */
  maxBytes?: number;
  /** `x-rest`: the path parameter that may hold slashes. */
  rest?: string;
  input: Schema;
}

export const routes = JSON.parse(routesJson) as Route[];
