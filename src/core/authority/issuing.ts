import { invalid } from '../../base/errors.js';
import type { CheckedCsr } from '../../pki/csr.js';
import type { Fid } from '../../pki/fid.js';
import * as audit from '../../store/administration/audit.js';
import * as certificates from '../../store/authority/certificates.js';
import type { Db } from '../../store/store.js';
import { CERTIFICATE_LIFETIME, randomSerial, type Authority } from './authority.js';
import { CsrChecker } from './csr-checker.js';

/** One for the process. It keeps nothing between checks, and does not keep the process alive. */
const csrs = new CsrChecker();

export interface Issued {
  serial: string;
  pem: string;
  notAfter: number;
}

/** The only way from a CSR to an actor's certificate: `check` it, and `issue` in the caller's transaction. */
export class Issuing {
  constructor(private readonly authority: Authority) {}

  check(request: Uint8Array | string, sender: { fid: Fid; sessionId?: string }): Promise<CheckedCsr> {
    return csrs.check(request, sender);
  }

  async issue(tx: Db, actorId: number, csr: CheckedCsr, now: number): Promise<Issued> {
    const publicKey = Buffer.from(csr.publicKey);
    const serial = randomSerial();
    const { serialTaken, keyCompromised } = await certificates.obstacles(tx, serial, publicKey);
    if (keyCompromised)
      throw invalid('KEY_COMPROMISED', 'This key was reported as compromised. Make a new key.');
    if (serialTaken) return this.issue(tx, actorId, csr, now);
    const { root, issuer } = await this.authority.forIssuing(tx, now);
    // Both ends of a validity count (RFC 5280, section 4.1.2.5). Another node's clock may have made the root.
    const notBefore = Math.max(now, root.notBefore);
    const terms = { serial, notBefore, notAfter: now + CERTIFICATE_LIFETIME - 1 };
    const pem = await issuer.actor(csr, terms);
    await certificates.insert(tx, {
      ...terms,
      actorId,
      sessionId: csr.sessionId,
      rootId: root.id,
      publicKey,
      pem,
    });
    await audit.record(tx, {
      at: now,
      action: 'certificate.issue',
      agent: csr.fid.text,
      subject: csr.fid.text,
      serial,
    });
    return { serial, pem, notAfter: terms.notAfter };
  }
}
