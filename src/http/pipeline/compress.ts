import { LRUCache } from 'lru-cache';
import { promisify } from 'node:util';
import zlib from 'node:zlib';

/** Below this an answer fits a few packets, and compressing it costs more time than it saves. */
export const MIN_COMPRESSED_BYTES = 4096;
export const COMPRESSIBLE = /^text\/|json|yaml|javascript|xml|pem/;

type Compress = (body: string | Buffer) => Promise<Buffer>;

const brotli = promisify(zlib.brotliCompress);
/** From Node 22.15. */
const { zstdCompress } = zlib as { zstdCompress?: typeof zlib.gzip };

/** Best first. */
const codings = new Map<string, Compress>();
if (zstdCompress) codings.set('zstd', promisify(zstdCompress));
codings.set('br', (body) => brotli(body, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } }));
codings.set('gzip', promisify(zlib.gzip));

/** Keyed by the hash of the content, so it holds nothing that depends on a server or a caller. */
const recent = new LRUCache<string, Buffer>({
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: ({ length }) => length + 200,
});

/** The coding that an Accept-Encoding header likes most, and among equals the one that we do (RFC 9110, 12.5.3). */
export function chooseCoding(header = ''): string | undefined {
  const weights = new Map<string, number>();
  for (const item of header.toLowerCase().split(',', 20)) {
    const [name = '', weight = 'q=1'] = item.split(';').map((part) => part.trim());
    weights.set(name, Number(weight.slice(2)) || 0);
  }
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0;
  const [best = ''] = [...codings.keys()].sort((a, b) => weightOf(b) - weightOf(a));
  return weightOf(best) > 0 && weightOf(best) >= weightOf('identity') ? best : undefined;
}

export async function compress(body: string | Buffer, tag: string, coding: string): Promise<Buffer> {
  const key = coding + tag;
  let packed = recent.get(key);
  // Copied, since zlib's result is a view of a much larger buffer.
  if (!packed)
    recent.set(
      key,
      (packed = Buffer.from(new Uint8Array(await (codings.get(coding) as Compress)(body)).buffer)),
    );
  return packed;
}
