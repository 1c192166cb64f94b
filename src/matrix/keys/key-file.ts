import { SigningKey } from '../../pki/signing-key.js';
import { invalid } from '../../base/errors.js';
import { decodeText } from '../../pki/bytes.js';
import { decodeBase64, KEY_ID, unpaddedBase64, type NamedKey } from '../signing/signed-json.js';

export const MAX_KEY_FILE_BYTES = 16 * 1024;
const MAX_KEYS = 16;

const wrong = (why: string): Error => invalid('INVALID_MATRIX_KEY_FILE', `${why} Nothing was imported.`);

/** Reads Synapse's signing key file: `ed25519 <version> <seed in base64>` on each line. No error quotes it. */
export function parseKeyFile(bytes: Buffer): NamedKey[] {
  if (bytes.length > MAX_KEY_FILE_BYTES) throw wrong(`A key file has at most ${MAX_KEY_FILE_BYTES} bytes.`);
  const text = decodeText(bytes);
  if (text === undefined) throw wrong('The key file is not UTF-8 or UTF-16 text.');
  const keys: NamedKey[] = [];
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const [algorithm, version, encoded, more] = line.trim().split(/\s+/);
    if (!algorithm) continue;
    const id = `${algorithm}:${version}`;
    const seed = decodeBase64(encoded, 32);
    if (!KEY_ID.test(id) || !seed || more !== undefined)
      throw wrong(`Line ${index + 1} is not "ed25519 <letters, digits and _> <32 bytes in base64>".`);
    if (keys.some((key) => key.id === id)) throw wrong(`Line ${index + 1} repeats the ID of an earlier key.`);
    keys.push({ id, key: new SigningKey(seed) });
  }
  if (keys.length === 0 || keys.length > MAX_KEYS) throw wrong(`A key file holds 1 to ${MAX_KEYS} keys.`);
  return keys;
}

export function formatKeyFile(keys: NamedKey[]): string {
  return keys.map(({ id, key }) => `${id.replace(':', ' ')} ${unpaddedBase64(key.seed)}\n`).join('');
}
