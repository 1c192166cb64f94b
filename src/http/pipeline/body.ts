import type { IncomingMessage } from 'node:http';
import { invalid, tooLarge } from '../../base/errors.js';

export const DEFAULT_MAX_BYTES = 32 * 1024;
const BODY_TIMEOUT_MS = 20_000;
export const NO_BODY = Buffer.alloc(0);

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length'] ?? 0) > 0;
}

/** Reads a whole body within limits of size and time. `Content-Type` is ignored: clients get it wrong. */
export function readBody(req: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const excess = (): Error =>
    tooLarge('BODY_TOO_LARGE', `The body is larger than this route's limit of ${maxBytes} bytes.`);
  const cutShort = (): Error => invalid('BODY_INCOMPLETE', 'The body did not arrive whole and in time.');
  return new Promise((resolve, reject) => {
    if (Number(req.headers['content-length']) > maxBytes) return reject(excess());
    if ((req.headers['content-encoding'] ?? 'identity') !== 'identity') {
      return reject(invalid('BODY_ENCODED', 'Send the body without a Content-Encoding.'));
    }
    if (req.destroyed) return reject(cutShort());
    const chunks: Buffer[] = [];
    let size = 0;
    const timer = setTimeout(() => fail(cutShort()), BODY_TIMEOUT_MS);
    const collect = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > maxBytes) fail(excess());
      else chunks.push(chunk);
    };
    const fail = (error: Error): void => {
      clearTimeout(timer);
      req.off('data', collect);
      reject(error);
    };
    req.on('data', collect);
    req.once('error', () => fail(cutShort()));
    req.once('end', () => {
      clearTimeout(timer);
      resolve(Buffer.concat(chunks));
    });
  });
}
