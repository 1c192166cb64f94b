import { utf8 } from './bytes.js';

/** That a signature under one certificate existed at a time. */
export interface StampTerms {
  fid: string;
  serial: string;
  /** SHA-256 of the signature's 64 bytes, in lower-case hex. */
  hash: string;
  time: number;
}

/** What the stamp key signs. The asker chooses only the hash, and a stamp speaks for no other certificate. */
export function stampBytes({ fid, serial, hash, time }: StampTerms): Uint8Array {
  return utf8(`cantus-stamp-v1\n${fid}\n${serial}\n${hash}\n${time}\n`);
}

/** What a home server says of a compromised key. */
export interface Leak {
  /** The first report, or the earliest moment that a report named. */
  leakedAt: number;
  /** Whether what was stamped before then stays good, which takes a moment in every report. */
  sparesStamps: boolean;
}
