import { isRecord } from '../base/json.js';
import { toBase64 } from '../pki/bytes.js';
import { readCheckpoint, type Checkpoint } from './checkpoint.js';
import type { LogKeys } from './log-keys.js';
import { KeyType, readKey, writeKey } from './note.js';

/** What a verifier remembers of a domain's log. It is plain JSON. */
export interface KnownLog {
  /** The log's verifier key. */
  key: string;
  /** In base64. */
  stampKey: string;
  /** The newest that was seen. */
  checkpoint: string;
  /** A checkpoint that contradicts it. */
  contradiction?: string;
  /** One that someone else was shown, until the server has proved that it fits. */
  reported?: string;
}

/** A store of what each domain's log has shown, so that one that changes its story is noticed. */
export interface LogMemory {
  /** Gives what was last saved for the domain. */
  load(domain: string): Promise<KnownLog | undefined>;
  /** Stores `next` if what is stored is still `previous`, and says whether it did. */
  save(domain: string, next: KnownLog, previous: KnownLog | undefined): Promise<boolean>;
  /** Hears what the user should know though nothing failed, such as that a domain has started a new log. */
  notice?(message: string): void;
}

/** Whether `save` may replace what is stored. Evidence is never replaced. */
export const isStill = (stored: KnownLog | undefined, previous: KnownLog | undefined): boolean =>
  stored?.checkpoint === previous?.checkpoint &&
  stored?.reported === previous?.reported &&
  stored?.contradiction === undefined;

export function knownLog({ log, stampKey }: LogKeys, { note }: Checkpoint): KnownLog {
  return { key: writeKey(log), stampKey: toBase64(stampKey), checkpoint: note };
}

/** For a verifier that keeps nothing. It still demands inclusion of a domain that shows a log. */
export const NO_MEMORY: LogMemory = {
  load: () => Promise.resolve(undefined),
  save: () => Promise.resolve(true),
};

/** Undefined unless a stored value has the form of what was saved. */
export function readKnownLog(saved: unknown): KnownLog | undefined {
  if (!isRecord(saved)) return undefined;
  const { key, stampKey, checkpoint, contradiction, reported } = saved;
  if (typeof key !== 'string' || typeof stampKey !== 'string' || typeof checkpoint !== 'string')
    return undefined;
  if (contradiction !== undefined && typeof contradiction !== 'string') return undefined;
  if (reported !== undefined && typeof reported !== 'string') return undefined;
  try {
    const fits = readKey(key, KeyType.signature).name === readCheckpoint(checkpoint).origin;
    return fits ? { key, stampKey, checkpoint, contradiction, reported } : undefined;
  } catch {
    return undefined;
  }
}
