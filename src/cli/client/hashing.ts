import { createHash } from 'node:crypto';
import { invalid } from '../../base/errors.js';
import { explainUnreadable, isStandardInput, nameOf, openInput } from './files.js';

/** The SHA-256 of a file of any size, or of standard input, in hex. */
export async function hashOfInput(file: string | undefined): Promise<string> {
  const hash = createHash('sha256');
  let size = 0;
  try {
    for await (const chunk of openInput(file) as AsyncIterable<Buffer>) {
      hash.update(chunk);
      size += chunk.length;
    }
  } catch (error) {
    throw explainUnreadable(file, error);
  }
  // That is what a failed command leaves in a pipe.
  if (size === 0 && isStandardInput(file)) throw invalid('NO_INPUT', `${nameOf(file)} is empty.`);
  return hash.digest('hex');
}
