import type { LiveSession, Session } from '../../client/index.js';
import { verifySignature } from '../../client/keys.js';
import { isIssuedBy, readActorCertificate, readRoot } from '../../pki/certificate.js';
import type { Member } from '../login/member.js';
import { storedNewKey } from '../login/storage.js';
import { EXPIRING_SOON, leakedBox, sessionName } from '../ui/certificates.js';
import { h, type Child } from '../ui/dom.js';
import { now } from '../ui/format.js';
import { reporting, thenReload } from '../ui/notices.js';
import { button, callout, card } from '../ui/parts.js';
import { explain } from '../ui/problems.js';
import { region } from '../ui/region.js';
import { timeline } from './timeline.js';

/** By the signature, since the times cannot tell when a root is replaced in the second of a login. */
async function isUnder(rootPem: string, { certificate, server }: Session): Promise<boolean> {
  const root = await readRoot(rootPem, server.domain, verifySignature);
  return isIssuedBy(readActorCertificate(certificate.pem), root, verifySignature);
}

export function sessionsSection(member: Member): HTMLElement {
  const { session } = member;

  async function renew(): Promise<void> {
    const key = await storedNewKey();
    await member.attempt({
      title: 'Renew this session',
      text: 'It gets a new key and a new certificate. The old key stays in this browser.',
      verb: 'Renew',
      submit: (secondFactor) => member.renew(key, secondFactor),
      done: thenReload(shown, 'This session has a new key and certificate.'),
    });
  }

  function revoke({ sessionId }: LiveSession): void {
    const leaked = leakedBox();
    member.ask({
      title: 'Revoke a session',
      text: h(
        'p',
        {},
        sessionName(sessionId),
        ' is logged out at once, and its certificate is no longer valid.',
      ),
      fields: [leaked],
      verb: 'Revoke',
      danger: true,
      submit: (secondFactor) =>
        session.endSession(sessionId, { compromised: leaked.control.checked, secondFactor }),
      done: thenReload(shown, 'The session is revoked.'),
    });
  }

  const startRenewal = reporting(renew);
  const actionsFor = (live: LiveSession): Child =>
    live.current
      ? button('Renew', startRenewal)
      : button('Revoke', () => revoke(live), { kind: 'danger', about: live.sessionId });

  const shown = region(async () => {
    const warnings: string[] = [];
    const [live, { root }, history] = await Promise.all([
      session.sessions(),
      session.server.info(),
      // Revoking must stay possible without the history, as when this device's clock is wrong.
      session.server.certificates(session.fid, { notBefore: 0 }).catch((error: unknown) => {
        warnings.push(`Past certificates cannot be shown. ${explain(error)}`);
        return [];
      }),
    ]);
    if (!(await isUnder(root.pem, session)))
      warnings.push('The server has changed its key since this session began. Renew it.');
    else if (session.certificate.notAfter < now() + EXPIRING_SOON)
      warnings.push('This session expires soon. Renew it to stay logged in.');
    return [warnings.map((text) => callout('warn', text)), timeline(live, history, actionsFor)];
  });

  const lead =
    'Each device has its own key and a certificate for up to 60 days. Revoke any that you do not know.';
  return card({ title: 'Sessions', lead }, member.follow(shown).element);
}
