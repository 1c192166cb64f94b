import { CantusError, tooLarge, unavailable } from '../base/errors.js';
import { utf8 } from '../pki/bytes.js';
import { badAnswer } from './http.js';
import { asSource } from './keys.js';

// An export is a .tar.gz (polyproto, section 7.3.2). The tar libraries need Node's streams, and a move only has
// to swap one file and drop two, so the rest passes through unread.

const MAX_ARCHIVE_BYTES = 2 * 1024 ** 3;
const MAX_MESSAGES_BYTES = 400 * 1024 ** 2;
const MESSAGES_FILE = 'messages.p2mb';
const KEYS_FILE = 'crypt_certs.p2epk';
const ACCOUNT_FILE = 'certs/account.json';
const BLOCK = 512;
/** Fields of a tar header, as start and end. */
const NAME = [0, 100] as const;
const SIZE = [124, 136] as const;
const CHECKSUM = [148, 156] as const;

const padded = (size: number): number => Math.ceil(size / BLOCK) * BLOCK;
const damaged = (): Error => badAnswer('the old server', 'The export is damaged or cut short. Try again.');

export async function collect(stream: ReadableStream<Uint8Array>): Promise<Blob> {
  const reader = stream.getReader();
  const chunks: Blob[] = [];
  let size = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    if ((size += next.value.length) > MAX_ARCHIVE_BYTES) {
      await reader.cancel();
      throw tooLarge('ARCHIVE_TOO_LARGE', 'The export is over 2 GiB. Delete some resources first.');
    }
    chunks.push(new Blob([asSource(next.value)]));
  }
  return new Blob(chunks, { type: 'application/gzip' });
}

/** Reads no faster than its own reader does. */
export function download({ body }: Response, onBytes?: (count: number) => void): ReadableStream<Uint8Array> {
  if (!body) throw damaged();
  const reader = body.getReader();
  let size = 0;
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await reader.read().catch((cause: unknown) => {
        throw unavailable('UNREACHABLE', 'The download of the export broke off. Try again.', { cause });
      });
      if (done) return controller.close();
      size += value.length;
      onBytes?.(size);
      controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
}

function textAt(header: Uint8Array, field: readonly [number, number]): string {
  return new TextDecoder().decode(header.subarray(...field)).replace(/\0.*/s, '');
}

function withSize(original: Uint8Array, size: number): Uint8Array {
  const header = original.slice();
  const octal = (value: number, digits: number): Uint8Array =>
    utf8(`${value.toString(8).padStart(digits, '0')}\0`);
  header.set(octal(size, 11), SIZE[0]);
  header.fill(' '.charCodeAt(0), ...CHECKSUM);
  header.set(
    octal(
      header.reduce((sum, byte) => sum + byte, 0),
      6,
    ),
    CHECKSUM[0],
  );
  return header;
}

/** The export with its messages rewritten, and without the key backups and addresses, which the new server is not to see. */
export async function rewriteExport(
  archive: Blob,
  rewrite: (messages: string) => Promise<string[]>,
): Promise<Blob> {
  const tar = await collect(archive.stream().pipeThrough(new DecompressionStream('gzip'))).catch(
    (error: unknown) => {
      throw error instanceof CantusError ? error : damaged();
    },
  );
  const parts: BlobPart[] = [];
  let [at, copied, hasMessages] = [0, 0, false];
  for (;;) {
    const header = new Uint8Array(await tar.slice(at, at + BLOCK).arrayBuffer());
    if (header.length < BLOCK) throw damaged();
    if (header.every((byte) => byte === 0)) break;
    const name = textAt(header, NAME).replace(/^\.\//, '');
    const size = parseInt(textAt(header, SIZE), 8);
    if (!(size >= 0)) throw damaged();
    const next = at + BLOCK + padded(size);
    if ([MESSAGES_FILE, KEYS_FILE, ACCOUNT_FILE].includes(name)) {
      parts.push(tar.slice(copied, at));
      copied = next;
    }
    if (name === MESSAGES_FILE) {
      if (size > MAX_MESSAGES_BYTES) throw tooLarge('ARCHIVE_TOO_LARGE', 'The messages are over 400 MiB.');
      const messages = new Blob(await rewrite(await tar.slice(at + BLOCK, at + BLOCK + size).text()));
      const padding = new Uint8Array(padded(messages.size) - messages.size);
      parts.push(asSource(withSize(header, messages.size)), messages, padding);
      hasMessages = true;
    }
    at = next;
  }
  if (!hasMessages) throw damaged();
  return collect(new Blob([...parts, tar.slice(copied)]).stream().pipeThrough(new CompressionStream('gzip')));
}
