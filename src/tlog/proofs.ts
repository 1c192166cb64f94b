import { toBase64 } from '../pki/bytes.js';
import { readCount } from './checkpoint.js';
import { HASH_BYTES } from './merkle.js';
import { malformed, strictBase64 } from './note.js';

// Proofs as text: https://c2sp.org/tlog-proof, and the request of https://c2sp.org/tlog-witness.

const FORMAT = 'c2sp.org/tlog-proof@v1';
const MAX_HASHES = 63;

export interface InclusionProof {
  index: number;
  hashes: Uint8Array[];
  checkpoint: string;
}

export interface WitnessRequest {
  oldSize: number;
  hashes: Uint8Array[];
  checkpoint: string;
}

export const writeHashes = (hashes: Uint8Array[]): string =>
  hashes.map((hash) => `${toBase64(hash)}\n`).join('');

export function readHashes(text: string): Uint8Array[] {
  const lines = text.split('\n', MAX_HASHES + 2);
  if (lines.pop() !== '' || lines.length > MAX_HASHES) throw malformed('A proof');
  return lines.map((line) => {
    const hash = strictBase64(line, HASH_BYTES);
    if (!hash) throw malformed('A hash of a proof');
    return hash;
  });
}

/** A header that ends in a number, hashes, an empty line and a checkpoint. */
function readProof(text: string, header: RegExp, what: string): [number, Uint8Array[], string] {
  const match = header.exec(text);
  const count = readCount(match?.[1]);
  const split = text.indexOf('\n\n');
  if (!match || count === undefined || split < 0) throw malformed(what);
  return [count, readHashes(text.slice(match[0].length, split + 1)), text.slice(split + 2)];
}

export function writeInclusionProof({ index, hashes, checkpoint }: InclusionProof): string {
  return `${FORMAT}\nindex ${index}\n${writeHashes(hashes)}\n${checkpoint}`;
}

export function readInclusionProof(text: string): InclusionProof {
  const header = /^c2sp\.org\/tlog-proof@v1\n(?:extra [\w+/=]*\n)?index (\d+)\n/;
  const [index, hashes, checkpoint] = readProof(text, header, 'A proof of inclusion');
  return { index, hashes, checkpoint };
}

export function writeWitnessRequest({ oldSize, hashes, checkpoint }: WitnessRequest): string {
  return `old ${oldSize}\n${writeHashes(hashes)}\n${checkpoint}`;
}

export function readWitnessRequest(text: string): WitnessRequest {
  const [oldSize, hashes, checkpoint] = readProof(text, /^old (\d+)\n/, 'The request to a witness');
  return { oldSize, hashes, checkpoint };
}
