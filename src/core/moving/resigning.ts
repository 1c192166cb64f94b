import { DAY } from '../../clock.js';
import { CantusError, forbidden, invalid, notFound } from '../../errors.js';
import { toHex } from '../../pki/bytes.js';
import { readActorCertificate } from '../../pki/certificate.js';
import { parseFid, type Fid } from '../../pki/fid.js';
import { readPublicKey } from '../../pki/keys.js';
import { readDocument } from '../../pki/pem.js';
import * as audit from '../../store/audit.js';
import * as messages from '../../store/messages.js';
import * as grants from '../../store/resign-grants.js';
import * as signers from '../../store/signers.js';
import type { Db } from '../../store/store.js';
import { isLocal, writeAs, type Caller } from '../caller.js';
import type { Context } from '../context.js';
import type { Directory } from '../directory.js';
import {
  isSigned,
  PAGE_BYTES,
  SIGNATURE_BYTES,
  signerIdOf,
  type Author,
  type Ledger,
  type MessageView,
  type PastSignature,
} from '../ledger.js';
import type { PassedTrial, Trials } from '../trials.js';
import { sha256 } from '../vault.js';
import type { Evidence, Proofs } from './proofs.js';

const GRANT_LIFETIME = 7 * DAY;
const MAX_GRANTS = 16;
export const MAX_SIGNATURES = 32;
const MAX_COMMIT = 1000;

export interface Wish {
  newActor: Fid;
  /** Public keys, as PEM. */
  allowedKeys: string[];
}

export interface Batch {
  idCert: string;
  messages: { id?: string; content: string; signature: string }[];
}

/** A certificate whose messages the caller may re-sign. */
interface Source {
  grant: grants.Grant;
  signerId: number;
  serial: string;
}

const readKeys = (keys: string[]): string[] =>
  keys.map((pem) => toHex(readDocument(pem, 'public key', readPublicKey)));

/** Hands messages from one actor or key to another, keeping their content and old signatures (section 7.2). */
export class Resigning {
  constructor(
    private readonly context: Context,
    private readonly parts: { proofs: Proofs; trials: Trials; ledger: Ledger; directory: Directory },
  ) {}

  /** Lets `newActor` re-sign the messages of the keys that pass the trial. Gives the time at which that ends. */
  async allow(evidence: Evidence, { newActor, allowedKeys }: Wish): Promise<number> {
    const keys = readKeys(allowedKeys);
    return this.grant(evidence.caller, await this.parts.proofs.check(evidence), newActor.text, keys);
  }

  /** The first of alpha's two steps. The second factor may come with either. */
  async request(
    evidence: Omit<Evidence, 'completions'>,
    wish: Wish,
  ): Promise<{ trial: string; expires: number; serials: string[] }> {
    const { caller, solution } = evidence;
    const allowedKeys = readKeys(wish.allowedKeys).join();
    const confirmed = isLocal(caller) && solution !== undefined;
    if (confirmed) await this.parts.proofs.checkFactor(evidence);
    const { trial, expires } = await this.parts.trials.issue(evidence);
    return writeAs(this.context, caller, async (tx) => {
      const names = { oldFid: caller.fid.text, newFid: wish.newActor.text };
      await grants.insertRequest(tx, {
        ...names,
        trial,
        allowedKeys,
        confirmedBy: confirmed ? caller.serial : null,
        expiresAt: expires,
      });
      return {
        trial,
        expires,
        serials: (await signers.inUse(tx, caller.fid.text)).map(({ serial }) => serial),
      };
    });
  }

  async completeRequest(evidence: Evidence): Promise<number> {
    const { caller } = evidence;
    const passed = await this.parts.proofs.checkKeys(evidence);
    const request = await grants.requestFor(this.context.store.read, passed.challenge.trial);
    if (request?.oldFid !== caller.fid.text) {
      throw forbidden(
        'KEY_TRIAL_FAILED',
        'The key trial is not one that POST /migration/messages gave to you.',
      );
    }
    if (request.confirmedBy !== caller.serial) await this.parts.proofs.checkFactor(evidence);
    return this.grant(caller, passed, request.newFid, request.allowedKeys.split(','));
  }

  /** Either side ends it. What has been re-signed stays so. */
  abort(caller: Caller, other: Fid): Promise<void> {
    const [own, theirs] = [caller.fid.text, other.text];
    return writeAs(this.context, caller, async (tx) => {
      const ended =
        (await grants.remove(tx, { oldFid: own, newFid: theirs })) +
        (await grants.remove(tx, { oldFid: theirs, newFid: own }));
      if (ended === 0) throw notFound('NO_RESIGNING', `There is no re-signing between you and ${theirs}.`);
      await audit.record(tx, {
        at: this.context.clock(),
        action: 'resign.abort',
        agent: own,
        subject: own,
        detail: theirs,
      });
    });
  }

  /** The messages that wait for the caller's signature, a list for each certificate. They always fit one commit. */
  async pending(caller: Caller, limit: number, serial?: string): Promise<MessageView[][]> {
    this.parts.ledger.limitBatches(caller.fid.text);
    const sources = await this.sourcesFor(caller);
    return this.read(
      sources.filter((source) => serial === undefined || source.serial === serial),
      limit,
    );
  }

  /** Takes all of the new signatures or none, and gives the next messages that wait. */
  async commit(caller: Caller, batches: Batch[], nextLimit: number): Promise<MessageView[][]> {
    const { ledger } = this.parts;
    ledger.limitBatches(caller.fid.text);
    if (batches.reduce((count, batch) => count + batch.messages.length, 0) > MAX_COMMIT) {
      throw invalid('INVALID_INPUT', `A commit has at most ${MAX_COMMIT} messages.`);
    }
    const sources = await this.sourcesFor(caller);
    const signed: (Batch['messages'][number] & { author: Author })[] = [];
    for (const batch of batches) {
      const author = await this.newAuthor(caller, batch.idCert, signed.length === 0);
      for (const message of batch.messages) {
        const entry = { ...message, signature: message.signature.toLowerCase(), author };
        if (!(await isSigned(entry.content, entry, signed.length))) {
          throw forbidden(
            'BAD_MESSAGE_SIGNATURE',
            `The new signature of message ${signed.length + 1} does not fit its content.`,
          );
        }
        signed.push(entry);
      }
    }
    await writeAs(this.context, caller, async (tx) => {
      // A grant may have been aborted while the signatures were checked.
      const open = (await grants.openFor(tx, caller.fid.text, this.context.clock(), MAX_GRANTS)).map(
        ({ id }) => id,
      );
      const allowed = sources.filter(({ grant }) => open.includes(grant.id));
      const charges = new Map<string, number>();
      for (const [index, message] of signed.entries()) {
        const { oldFid, size } = await this.resign(tx, allowed, message, index);
        charges.set(oldFid, (charges.get(oldFid) ?? 0) + size);
      }
      for (const [fid, size] of charges) await ledger.charge(tx, parseFid(fid), -size);
      await ledger.charge(
        tx,
        caller.fid,
        [...charges.values()].reduce((sum, size) => sum + size, signed.length * SIGNATURE_BYTES),
      );
    });
    return this.read(sources, nextLimit);
  }

  private grant(caller: Caller, passed: PassedTrial, newFid: string, allowedKeys: string[]): Promise<number> {
    return writeAs(this.context, caller, async (tx) => {
      await this.parts.proofs.record(tx, caller, passed, 'resign', newFid);
      const expiresAt = this.context.clock() + GRANT_LIFETIME;
      const serials = passed.keys.map(({ serial }) => serial);
      await grants.replace(tx, {
        oldFid: caller.fid.text,
        newFid,
        trial: passed.challenge.trial,
        serials,
        allowedKeys,
        expiresAt,
      });
      return expiresAt;
    });
  }

  private async sourcesFor(caller: Caller): Promise<Source[]> {
    const { store, clock } = this.context;
    const open = await grants.openFor(store.read, caller.fid.text, clock(), MAX_GRANTS);
    if (open.length === 0)
      throw forbidden(
        'RESIGNING_NOT_ALLOWED',
        `Nobody has allowed ${caller.fid.text} to re-sign messages here, or that has ended.`,
      );
    const sources: Source[] = [];
    for (const grant of open) {
      const proven = (await signers.inUse(store.read, grant.oldFid)).filter(({ serial }) =>
        grant.serials.includes(serial),
      );
      const leaked = await this.compromisedSince(
        parseFid(grant.oldFid),
        proven.map(({ serial }) => serial),
      );
      for (const { id, serial } of proven)
        if (!leaked.includes(serial)) sources.push({ grant, signerId: id, serial });
    }
    return sources;
  }

  /** A thief may have passed the trial before the owner noticed. A home server that has shut down stops nothing. */
  private async compromisedSince(fid: Fid, serials: string[]): Promise<string[]> {
    const leaked: string[] = [];
    try {
      for (const [index, serial] of serials.entries()) {
        const certificate = await this.parts.directory.find(fid, serial, { fresh: index === 0 });
        if (certificate?.reason === 'key_compromised') leaked.push(serial);
      }
    } catch (error) {
      if (!(error instanceof CantusError) || !['PEER_UNREACHABLE', 'PEER_TIMEOUT'].includes(error.code))
        throw error;
    }
    return leaked;
  }

  private async read(sources: Source[], limit: number): Promise<MessageView[][]> {
    const batches: MessageView[][] = [];
    let [left, bytes] = [limit, PAGE_BYTES];
    for (const { grant, signerId } of sources) {
      if (left <= 0 || bytes <= 0) break;
      const rows = await messages.page(this.context.store.read, {
        of: { signerId },
        exceptGrant: grant.id,
        limit: left,
        bytes,
      });
      if (rows.length > 0) batches.push(await this.parts.ledger.views(rows));
      left -= rows.length;
      bytes -= rows.reduce((sum, { size }) => sum + size, 0);
    }
    return batches;
  }

  private async newAuthor(caller: Caller, pem: string, fresh: boolean): Promise<Author> {
    const given = readActorCertificate(pem);
    if (given.fid.text !== caller.fid.text) {
      throw forbidden(
        'WRONG_ACTOR',
        `A batch names the certificate of ${given.fid.text}. Name the one of yours that re-signed it.`,
      );
    }
    return this.parts.ledger.liveAuthor(caller.fid, given.serial, fresh);
  }

  /** The protocol's batches carry no IDs, so a message is found by its content, which also shows it unchanged. */
  private async resign(
    tx: Db,
    sources: Source[],
    { id, content, signature, author }: Batch['messages'][number] & { author: Author },
    index: number,
  ): Promise<{ oldFid: string; size: number }> {
    const key = toHex(author.publicKey);
    const usable = sources.filter(({ grant }) => grant.allowedKeys.includes(key));
    if (usable.length === 0 && sources.length > 0) {
      throw forbidden(
        'KEY_NOT_ALLOWED',
        `The key of the certificate ${author.serial} is not among allowedResigningKeys.`,
      );
    }
    for (const grant of new Set(usable.map((source) => source.grant))) {
      const row = (
        await messages.withContent(tx, { fid: grant.oldFid, contentHash: sha256(content), stage: null })
      ).find(
        ({ publicId, signerId, grantId }) =>
          (id ?? publicId) === publicId &&
          grantId !== grant.id &&
          usable.some((source) => source.signerId === signerId),
      );
      if (!row) continue;
      const past = { signerId: row.signerId, signature: row.signature, trial: grant.trial };
      const history = [...(JSON.parse(row.history) as PastSignature[]), past];
      if (history.length >= MAX_SIGNATURES)
        throw invalid('TOO_MANY_SIGNATURES', `A message has at most ${MAX_SIGNATURES} signatures.`);
      const signer = { fid: author.fid.text, signerId: await signerIdOf(tx, author), signature };
      await messages.resign(tx, {
        ...signer,
        id: row.id,
        size: row.size + SIGNATURE_BYTES,
        grantId: grant.id,
        history: JSON.stringify(history),
      });
      return { oldFid: grant.oldFid, size: row.size };
    }
    throw forbidden(
      'MESSAGE_NOT_RESIGNABLE',
      `Message ${index + 1} is not one that waits for your signature: its content was changed, its key did not pass the trial, or it is re-signed already.`,
    );
  }
}
