import { X509Certificate } from 'node:crypto';
import type { Schemas } from '../../generated/types.js';
import type { Actor } from '../../store/accounts/actors.js';
import type { NamedCertificate } from '../../store/authority/certificates.js';
import type { Root } from '../../store/authority/roots.js';

// Records without their secrets, as both the API and the command's `--json` show them.
export type ActorView = Schemas['ActorSummary'];
export type CertificateView = Schemas['CertificateSummary'];
export type RootView = Schemas['RootSummary'];

export function actorView(
  { id, localName, status, admin, totpSecret, createdAt }: Actor,
  domain: string,
): ActorView {
  return {
    id,
    fid: `${localName}@${domain}`,
    status,
    admin: admin === 1,
    totp: totpSecret !== null,
    createdAt,
  };
}

export function certificateView(row: NamedCertificate, domain: string, now: number): CertificateView {
  const { id, serial, sessionId, notBefore, notAfter, invalidatedAt, reason } = row;
  const status = invalidatedAt !== null ? 'revoked' : notAfter < now ? 'expired' : 'live';
  return {
    id,
    serial,
    fid: `${row.localName}@${domain}`,
    sessionId,
    status,
    notBefore,
    notAfter,
    invalidatedAt,
    reason,
  };
}

export function rootView({
  serial,
  pem,
  profile,
  notBefore,
  notAfter,
  retiredAt,
  compromisedAt,
}: Root): RootView {
  const fingerprint = new X509Certificate(pem).fingerprint256;
  return { serial, fingerprint, profile, notBefore, notAfter, retiredAt, compromisedAt, pem };
}
