import { hkdfSync, randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { DAY, HOUR, MINUTE } from '../../base/clock.js';
import { SigningKey } from '../../pki/signing-key.js';
import { notFound, unavailable } from '../../base/errors.js';
import {
  cacheMessage,
  type CacheEntry,
  type InvalidationReason,
  type Separator,
} from '../../pki/cache-signature.js';
import { Issuer } from '../../pki/issue.js';
import type { Signer } from '../../pki/keys.js';
import * as audit from '../../store/administration/audit.js';
import * as certificates from '../../store/authority/certificates.js';
import { EVERYONE } from '../../store/events/events.js';
import * as roots from '../../store/authority/roots.js';
import * as sessions from '../../store/sessions/sessions.js';
import type { Db } from '../../store/store.js';
import type { Context } from '../context.js';
import { emit } from '../events/events.js';
import { SignatureMemory } from './signature-memory.js';
import { sha256 } from '../../base/vault.js';

export const CERTIFICATE_LIFETIME = 60 * DAY;
const ROOT_LIFETIME = 3 * 365 * DAY;
/** The upkeep has a week in which to renew the root before an issuance would have to. */
const RENEWAL_MARGIN = CERTIFICATE_LIFETIME + 7 * DAY;

/** Windows start on a step, so that answers and their ETags stay the same for a while. */
const WINDOW_STEP = 10 * MINUTE;

/** The current root with its private keys. */
export interface ActiveRoot {
  root: roots.Root;
  /** May be in an HSM: await what it signs, which may then fail with 503. */
  key: Signer;
  issuer: Issuer;
  assertionKey: SigningKey;
}

export interface Vouched {
  serial: string;
  pem: string;
  invalidatedAt: number | null;
  reason: InvalidationReason | null;
}

/** `randomInt` reaches only 2^48, so a serial is drawn as two halves of eight digits. */
const HALF = 10 ** 8;

/** Sixteen digits and below 2^53. The fixed length leaves one way to read the numbers that we sign joined. */
export function randomSerial(): string {
  return String(randomInt(HALF / 10, Math.floor(2 ** 53 / HALF)) * HALF + randomInt(HALF));
}

/** Assertions get a key of their own, so that the root key signs nothing that an actor can word. */
function assertionKeyOf(key: SigningKey): SigningKey {
  return new SigningKey(Buffer.from(hkdfSync('sha256', key.seed, '', 'cantus identity assertions', 32)));
}

/** The server's identity key: its roots, their rotation, and its word on a certificate's status. */
export class Authority {
  private loaded: ActiveRoot | undefined;
  private readonly signatures = new SignatureMemory();

  constructor(private readonly context: Context) {}

  /** Asks the store every time which root is current, so a rotation by any process holds at once. */
  async active(db: Db = this.context.store.read): Promise<ActiveRoot> {
    const loaded = this.loaded;
    if (loaded && loaded.root.serial === (await roots.currentSerial(db))) return loaded;
    const root = await roots.current(db);
    if (!root?.sealedKey) throw unavailable('NO_ROOT', 'The server has no root certificate yet.');
    const key = new SigningKey(this.context.vault.open(root.sealedKey, `root ${root.serial}`));
    const issuer = new Issuer(this.context.domain, key, root.profile, sha256);
    return (this.loaded = { root, key, issuer, assertionKey: assertionKeyOf(key) });
  }

  /** Spares `active` its query, for a caller who has just read the current root's serial. */
  activeIf(currentSerial: string | null | undefined): ActiveRoot | undefined {
    return this.loaded?.root.serial === currentSerial ? this.loaded : undefined;
  }

  /** Renews a root that would cut a certificate short. Issuers run side by side, so none may do it in its transaction. */
  async renewIfDue(): Promise<void> {
    const { root } = this.loaded ?? (await this.active());
    if (root.notAfter < this.context.clock() + CERTIFICATE_LIFETIME) await this.ensureRoot();
  }

  /** Makes the first root, or the next when the current one nears its end. */
  async ensureRoot(): Promise<void> {
    const { store, clock } = this.context;
    await store.write(async (tx) => {
      const current = await roots.current(tx);
      if (!current || current.notAfter < clock() + RENEWAL_MARGIN)
        await this.replaceRoot(tx, current, 'server', false);
    });
  }

  async rotate(agent: string, compromised: boolean): Promise<roots.Root> {
    const { store, clock } = this.context;
    for (let attempts = 0; attempts < 30; attempts++) {
      const root = await store.write(async (tx) => {
        const current = await roots.current(tx);
        // Each root gets a second of its own, or no timestamp could name it.
        return current && current.notBefore >= clock()
          ? undefined
          : this.replaceRoot(tx, current, agent, compromised);
      });
      if (root) return root;
      await sleep(100);
    }
    throw unavailable(
      'ROOT_TOO_NEW',
      "The current root is not older than this machine's clock. Check the clock.",
    );
  }

  /** The root that was current at `time`, or the one that is now. */
  async rootAt(time?: number): Promise<roots.Root> {
    const root =
      time === undefined ? (await this.active()).root : await roots.at(this.context.store.read, time);
    if (!root) throw notFound('NO_ROOT_THEN', `This server had no certificate yet at the timestamp ${time}.`);
    return root;
  }

  /** Newest first. */
  allRoots(): Promise<roots.Root[]> {
    return roots.all(this.context.store.read);
  }

  async vouchForRoot({ serial, pem, compromisedAt }: roots.Root, separator: Separator): Promise<CacheEntry> {
    const reason = compromisedAt === null ? null : 'root_compromised';
    return this.vouch(await this.active(), { serial, pem, invalidatedAt: compromisedAt, reason }, separator);
  }

  /** Signs a certificate's status for an hour. A signature is reused only for the very same statement. */
  async vouch(
    { root, key }: ActiveRoot,
    { serial, pem, invalidatedAt, reason }: Vouched,
    separator: Separator,
  ): Promise<CacheEntry> {
    const now = this.context.clock();
    // The window starts in the past, for verifiers whose clocks are behind.
    const start = now - (now % WINDOW_STEP) - WINDOW_STEP / 2;
    const terms = {
      cacheNotValidBefore: start,
      cacheNotValidAfter: start + HOUR,
      invalidatedAt: invalidatedAt ?? undefined,
    };
    const cacheSignature = await this.signatures.get(
      root.serial,
      start,
      invalidatedAt === null ? serial + separator : `${serial}${separator}:${invalidatedAt}`,
      () => key.sign(cacheMessage(serial, terms, separator)),
    );
    return { ...terms, pem, cacheSignature, invalidationReason: reason ?? undefined };
  }

  private async replaceRoot(
    tx: Db,
    old: roots.Root | undefined,
    agent: string,
    compromised: boolean,
  ): Promise<roots.Root> {
    const { domain, vault, settings, clock } = this.context;
    const now = clock();
    const key = new SigningKey();
    let serial = randomSerial();
    while ((await certificates.obstacles(tx, serial, key.publicKey)).serialTaken) serial = randomSerial();
    const profile = settings.certProfile ?? old?.profile ?? 'strict';
    const terms = { serial, notBefore: now, notAfter: now + ROOT_LIFETIME };
    const root = await roots.replace(tx, {
      ...terms,
      profile,
      pem: await new Issuer(domain, key, profile, sha256).root(terms),
      sealedKey: vault.seal(key.seed, `root ${serial}`),
      assertionKey: assertionKeyOf(key).publicKey,
    });
    const detail = compromised ? 'compromised' : undefined;
    await audit.record(tx, {
      at: now,
      action: old ? 'root.rotate' : 'root.create',
      agent,
      subject: domain,
      serial,
      detail,
    });
    if (!old) return root;
    if (compromised) {
      // Nobody knows when a key leaked, so earlier roots that are still valid fall with it.
      await certificates.invalidateUnder(tx, await roots.markCompromised(tx, now), { now, agent, domain });
      await sessions.removeAllLocal(tx);
    }
    await emit(tx, now, EVERYONE, { type: 'serverCertificateChanged', cert: root.pem, oldInvalidSince: now });
    return root;
  }
}
