import type { Request, Response } from 'express';
import type { Readable } from 'node:stream';
import type { CantusError } from '../../base/errors.js';
import type { Operations } from '../../generated/types.js';

export type OperationId = keyof Operations;

/** One request, checked against its operation in openapi.yaml. */
export interface Call<Input = unknown, Caller = unknown> {
  /** The path, the query and a JSON body, as one object that fits the operation's schemas. */
  input: Input;
  caller: Caller;
  /** The client's network address, or its /64 in IPv6. A key for limits, and never to be stored. */
  address: string;
  /** The body as it came. Empty for `x-body: stream`, whose handler reads `req`. */
  body: Buffer;
  req: Request;
  res: Response;
}

export interface Reply<Json = unknown> {
  /** 200 unless given. */
  status?: number;
  json?: Json;
  /** In place of `json`. Plain text unless `headers` has a `Content-Type`. */
  body?: string | Buffer | Readable;
  /** Names are written as in `Content-Type`, so that they replace the defaults. */
  headers?: Record<string, string | number>;
  /** Gets an ETag, and may be stored by caches that revalidate. All else is `no-store`. */
  cacheable?: boolean;
  /** Changes whenever the body does. The ETag is made from it, which spares hashing a long body. */
  version?: string;
}

type CallerOf<Credentials, Id extends OperationId> = Operations[Id]['scheme'] extends keyof Credentials
  ? Credentials[Operations[Id]['scheme']] | (Operations[Id]['anonymous'] extends true ? undefined : never)
  : undefined;

export type CallOf<Credentials, Id extends OperationId> = Call<
  Operations[Id]['input'],
  CallerOf<Credentials, Id>
>;

/** A handler that has answered on `res` itself gives undefined. */
export type Handlers<Credentials> = {
  [Id in OperationId]?: (
    call: CallOf<Credentials, Id>,
  ) => Reply<Operations[Id]['output']> | undefined | Promise<Reply<Operations[Id]['output']> | undefined>;
};

/** One protocol's routes. `Credentials` maps its security schemes to the caller that each yields. */
export interface Api<Credentials = Record<string, unknown>> {
  /** The paths whose errors take this protocol's shape, unknown routes included. */
  prefixes: string[];
  /** The status is the usual one for the kind of error, unless the reply names another. */
  renderError(error: CantusError, req: Request): Reply;
  /** Each throws unless the request has good credentials. Where they are optional, it is asked only if some came. */
  authenticate: { [Scheme in keyof Credentials]: (req: Request) => Promise<Credentials[Scheme]> };
  handlers: Handlers<Credentials>;
  /** Whether snake_case names stand for the camelCase ones in the contract. */
  eitherCase?: boolean;
  /** Whether a body may be a URL-encoded form. */
  forms?: boolean;
}

/** Checks an API's handlers against its credentials, and gives it the type that the app takes. */
export function defineApi<Credentials>(api: Api<Credentials>): Api {
  return api as unknown as Api;
}

export function bearerToken(req: Request): string | undefined {
  return /^(?:Bearer +)?(\S+)$/i.exec(req.headers.authorization ?? '')?.[1];
}
