import type { InvalidationReason } from '../../pki/cache-signature.js';
import * as audit from '../../store/administration/audit.js';
import * as certificates from '../../store/authority/certificates.js';
import * as sessions from '../../store/sessions/sessions.js';
import type { Db } from '../../store/store.js';
import { emit } from '../events/events.js';
import { credentialFell } from '../recovery/falls.js';

/** Who invalidates, and when. */
export interface Act {
  agent: string;
  now: number;
}

/** Marks a live certificate, with its audit record and its event. The session is the caller's to change. */
export async function markInvalid(
  tx: Db,
  fid: string,
  serial: string,
  reason: InvalidationReason,
  act: Act,
): Promise<void> {
  const { agent, now } = act;
  await certificates.invalidate(tx, { serial, now, reason });
  await audit.record(tx, {
    at: now,
    action: 'certificate.revoke',
    agent,
    subject: fid,
    serial,
    detail: reason,
  });
  await emit(tx, now, fid, { type: 'certificateInvalidated', serial, invalidSince: now });
}

/** Ends a local certificate and its session. A compromised key takes all the actor's certificates for it. */
export async function revoke(
  tx: Db,
  fid: string,
  certificate: certificates.StoredCertificate,
  compromised: boolean,
  act: Act,
): Promise<void> {
  const reason = compromised ? 'key_compromised' : 'ended';
  const affected = compromised
    ? await certificates.withKey(tx, certificate.actorId, certificate.publicKey)
    : [certificate];
  for (const { serial, invalidatedAt, reason: earlier } of affected) {
    if (invalidatedAt === null) {
      await markInvalid(tx, fid, serial, reason, act);
      await sessions.removeHolding(tx, fid, serial);
    } else if (compromised && earlier !== reason) {
      await certificates.invalidate(tx, { serial, now: act.now, reason });
      await audit.record(tx, {
        at: act.now,
        action: 'certificate.revoke',
        agent: act.agent,
        subject: fid,
        serial,
        detail: reason,
      });
    }
  }
  // A second report of the same key must not end what the owner has begun since the first.
  const serials = affected.filter((row) => row.reason !== reason).map(({ serial }) => serial);
  if (compromised && serials.length > 0)
    await credentialFell(tx, { kind: 'key-compromised', fid, actorId: certificate.actorId, serials, ...act });
}

export async function endAllSessions(tx: Db, fid: string, act: Act): Promise<void> {
  for (const { serial, expiresAt } of await sessions.ofActor(tx, fid)) {
    if (expiresAt >= act.now) await markInvalid(tx, fid, serial, 'ended', act);
    await sessions.removeHolding(tx, fid, serial);
  }
}
