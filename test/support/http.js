import http from 'node:http';
import { Readable } from 'node:stream';
import { checkAgainstContract } from './contract.js';

export const CORE = '/.p2/core/v1';
export const AUTH = '/.p2/auth/v1';
export const EXT = '/.p2/cantus/v1';

/**
 * One request, whose answer is held to openapi.yaml. It uses node:http because fetch sends no body with a GET.
 * Options: token, solution, json, body (text, bytes or a stream), query, headers, from (a loopback address).
 */
export async function call(
  base,
  method,
  path,
  { token, solution, json, body, query, headers, from, signal } = {},
) {
  const payload = json === undefined ? body : JSON.stringify(json);
  const request = http.request(base, {
    method,
    path: query ? `${path}?${new URLSearchParams(query)}` : path,
    localAddress: from,
    agent: false,
    signal,
    headers: {
      connection: 'keep-alive',
      ...(token && { authorization: `Bearer ${token}` }),
      ...(solution && { 'x-p2-sensitive-solution': Buffer.from(solution).toString('latin1') }),
      ...(payload !== undefined &&
        !(payload instanceof Readable) && { 'content-length': Buffer.byteLength(payload) }),
      ...headers,
    },
  });
  const response = await new Promise((resolve, reject) => {
    request.on('response', resolve).on('error', reject);
    // With a string, Node would write the headers as UTF-8 too.
    if (payload instanceof Readable) payload.pipe(request);
    else request.end(payload === undefined ? undefined : Buffer.from(payload));
  });
  const bytes = Buffer.concat(await response.toArray());
  request.destroy();
  const text = bytes.toString();
  const isJson =
    text &&
    response.headers['content-type']?.startsWith('application/json') &&
    !response.headers['content-encoding'];
  const answer = {
    status: response.statusCode,
    headers: response.headers,
    bytes,
    text,
    json: isJson ? JSON.parse(text) : undefined,
  };
  checkAgainstContract(method, path.split('?')[0], answer);
  return answer;
}

/** `get`, `post` and so on for one server, each with `defaults` such as a token. */
export function verbs(base, defaults = () => ({})) {
  const request = (method, path, options) => call(base(), method, path, { ...defaults(), ...options });
  const methods = ['get', 'post', 'put', 'delete', 'options'];
  return {
    request,
    ...Object.fromEntries(methods.map((name) => [name, request.bind(null, name.toUpperCase())])),
  };
}

/** `[status, errcode]`, for comparing a refusal in one line. */
export const outcome = ({ status, json }) => [status, json?.errcode];
