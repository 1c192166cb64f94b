import { CantusError, invalid } from '../base/errors.js';
import { isRecord } from '../base/json.js';
import { equalBytes, toBase64 } from '../pki/bytes.js';
import type { Verifier } from '../pki/keys.js';
import { readCheckpoint, signedCheckpoint, type Checkpoint } from './checkpoint.js';
import { issuanceEntry, type Logged } from './entries.js';
import * as faults from './faults.js';
import { descendsFrom, generationOf, KEYS_FORMAT, openLogKeys, type LogKeys } from './log-keys.js';
import { leafHash, provesConsistency, provesInclusion } from './merkle.js';
import { KeyType, readKey, writeKey, type NoteKey } from './note.js';
import { readHashes, readInclusionProof } from './proofs.js';

const MAX_SAVES = 8;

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
}

export interface LogMemory {
  load(domain: string): Promise<KnownLog | undefined>;
  /** Stores `next` if what is stored is still `previous`, and says whether it did. */
  save(domain: string, next: KnownLog, previous: KnownLog | undefined): Promise<boolean>;
  /** Hears what the user should know though nothing failed, such as that a domain has started a new log. */
  notice?(message: string): void;
}

export interface LogSource {
  /** The text at a path under the log's prefix, or undefined for a 404. */
  text(path: string): Promise<string | undefined>;
  /** The public key of the domain's current root. With `fresh`, from no cache. */
  rootKey(fresh: boolean): Promise<Uint8Array>;
}

export interface LogView {
  keys: LogKeys;
  /** The note in which the root vouches for them. */
  keysNote: string;
  checkpoint: Checkpoint;
}

type Certificate = Logged & { fid: string };

const unsigned = (domain: string): Error =>
  invalid('BAD_LOG_SIGNATURE', `A checkpoint of ${domain} is not signed by the key of its log.`);

/** Checks a proof of inclusion with nothing but the log's key, and gives its checkpoint. */
export async function checkInclusion(
  proof: string,
  certificate: Certificate,
  key: NoteKey,
  verify: Verifier,
): Promise<Checkpoint> {
  const { fid, serial } = certificate;
  const domain = fid.slice(fid.lastIndexOf('@') + 1);
  const { index, hashes, checkpoint: note } = readInclusionProof(proof);
  const checkpoint = await signedCheckpoint(note, key, verify);
  if (!checkpoint) throw unsigned(domain);
  if (provesInclusion(leafHash(issuanceEntry(fid, certificate)), index, checkpoint, hashes))
    return checkpoint;
  throw faults.notLogged(domain, fid, serial);
}

/** Holds one domain to the log that it has shown before. Each call gives undefined if it never showed one. */
export class LogVerifier {
  constructor(
    private readonly domain: string,
    private readonly source: LogSource,
    private readonly memory: LogMemory,
    private readonly verify: Verifier,
  ) {}

  /** The newest checkpoint. */
  refresh(): Promise<LogView | undefined> {
    return this.look(async ({ log }) => ({ checkpoint: await this.newest(log) }));
  }

  /** Demands that a certificate is in the log. */
  async demand(certificate: Certificate): Promise<(LogView & { proof: string }) | undefined> {
    const view = await this.look(async ({ log }) => {
      const proof = await this.source.text(`proof/${certificate.serial}`);
      // A log that was rolled back lacks certificates too, and that is the cause to name.
      if (proof === undefined) return { checkpoint: await this.newest(log), proof };
      return { checkpoint: await checkInclusion(proof, certificate, log, this.verify), proof };
    });
    if (!view) return undefined;
    if (view.proof === undefined) throw faults.notLogged(this.domain, certificate.fid, certificate.serial);
    return { ...view, proof: view.proof };
  }

  /** Demands that a checkpoint which someone else was shown fits ours. One that the log did not sign is ignored. */
  async compare(note: string): Promise<LogView | undefined> {
    const view = await this.refresh();
    if (!view) return undefined;
    const { origin } = readCheckpoint(note);
    const other = await signedCheckpoint(note, { ...view.keys.log, name: origin }, this.verify);
    if (!other) return view;
    const ours = view.checkpoint;
    if (generationOf(this.domain, origin) > generationOf(this.domain, ours.origin)) {
      // Remembered, so that the server has to show us that log too from now on.
      const newer = knownLog({ ...view.keys, log: { ...view.keys.log, name: origin } }, other);
      await this.memory.save(this.domain, newer, await this.memory.load(this.domain));
      throw faults.rolledBack(this.domain, 'others were shown a newer log than this one');
    }
    if (origin !== ours.origin || (await this.agree(ours, other))) return view;
    return this.keepEvidence(view.keys, ours, other);
  }

  private async newest(key: NoteKey): Promise<Checkpoint> {
    const note = await this.source.text('checkpoint');
    if (note === undefined) throw faults.dropped(this.domain);
    const checkpoint = await signedCheckpoint(note, key, this.verify);
    if (!checkpoint) throw unsigned(this.domain);
    return checkpoint;
  }

  private async look<T extends { checkpoint: Checkpoint }>(
    ask: (keys: LogKeys) => Promise<T>,
    again = false,
  ): Promise<(T & LogView) | undefined> {
    // Read before the server is asked, so an honest answer is never older than this.
    const known = await this.memory.load(this.domain);
    if (known?.contradiction !== undefined) throw faults.forked(this.domain);
    const keysNote = await this.source.text('keys').catch((error: unknown) => {
      // Other software answers an unknown path in any way at all.
      if (known) throw error;
    });
    if (!keysNote?.startsWith(`${KEYS_FORMAT}\n`)) {
      if (known) throw faults.dropped(this.domain);
      return undefined;
    }
    try {
      const keys = await openLogKeys(keysNote, this.domain, await this.source.rootKey(again), this.verify);
      if (
        known &&
        !(await descendsFrom(keys, readKey(known.key, KeyType.signature).publicKey, this.domain, this.verify))
      )
        throw faults.keyChanged(this.domain);
      const answer = await ask(keys);
      await this.advance(keys, answer.checkpoint, known);
      return { ...answer, keys, keysNote };
    } catch (error) {
      // The root or the log may have changed between two requests.
      if (again || !(error instanceof CantusError) || error.code !== 'BAD_LOG_SIGNATURE') throw error;
      return this.look(ask, true);
    }
  }

  private async advance(keys: LogKeys, shown: Checkpoint, before: KnownLog | undefined): Promise<void> {
    const { domain, memory } = this;
    let known = before;
    for (let saves = 0; saves < MAX_SAVES; saves++) {
      if (known?.contradiction !== undefined) throw faults.forked(domain);
      const held = known && readCheckpoint(known.checkpoint);
      const generation = generationOf(domain, shown.origin);
      const ahead = held ? generation - generationOf(domain, held.origin) : 0;
      // After the first round, `known` is what another check saved meanwhile, which may well be newer.
      if (held && saves === 0 && ahead < 0)
        throw faults.rolledBack(domain, 'it shows a log that it had replaced');
      if (held && saves === 0 && ahead === 0 && shown.size < held.size)
        throw faults.rolledBack(domain, `it had ${held.size} entries and now shows ${shown.size}`);
      if (ahead < 0) return;
      if (held && ahead === 0) {
        if (!(await this.agree(held, shown))) return this.keepEvidence(keys, held, shown);
        if (shown.size <= held.size) return;
      }
      const lost =
        held !== undefined && ahead > 0 && (shown.size < held.size || !(await this.agree(held, shown)));
      if (await memory.save(domain, knownLog(keys, shown), known))
        return ahead > 0 ? memory.notice?.(faults.restartNotice(domain, generation, lost)) : undefined;
      known = await memory.load(domain);
    }
  }

  /** Whether the larger of two trees extends the smaller. */
  private async agree(one: Checkpoint, other: Checkpoint): Promise<boolean> {
    const [old, tree] = one.size <= other.size ? [one, other] : [other, one];
    if (old.size === tree.size) return equalBytes(old.root, tree.root);
    const proof = await this.source.text(`consistency/${old.size}/${tree.size}`);
    if (proof === undefined)
      throw faults.rolledBack(this.domain, `it signed for ${tree.size} entries and now denies having them`);
    return provesConsistency(old, tree, readHashes(proof));
  }

  private async keepEvidence(keys: LogKeys, held: Checkpoint, other: Checkpoint): Promise<never> {
    const evidence = { ...knownLog(keys, held), contradiction: other.note };
    for (let saves = 0; saves < MAX_SAVES; saves++) {
      const known = await this.memory.load(this.domain);
      if (known?.contradiction !== undefined || (await this.memory.save(this.domain, evidence, known))) break;
    }
    throw faults.forked(this.domain);
  }
}

function knownLog({ log, stampKey }: LogKeys, { note }: Checkpoint): KnownLog {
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
  const { key, stampKey, checkpoint, contradiction } = saved;
  if (typeof key !== 'string' || typeof stampKey !== 'string' || typeof checkpoint !== 'string')
    return undefined;
  if (contradiction !== undefined && typeof contradiction !== 'string') return undefined;
  try {
    const fits = readKey(key, KeyType.signature).name === readCheckpoint(checkpoint).origin;
    return fits ? { key, stampKey, checkpoint, contradiction } : undefined;
  } catch {
    return undefined;
  }
}
