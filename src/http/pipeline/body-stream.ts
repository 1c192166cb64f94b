import type { IncomingMessage } from 'node:http';
import { invalid } from '../../base/errors.js';

/** A body in pieces. A reader that stops early leaves the connection open, so that the refusal can be sent. */
export async function* streamBody(req: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* req.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
  } catch {
    throw invalid('BODY_INCOMPLETE', 'The body did not arrive whole.');
  } finally {
    req.resume();
  }
}
