import * as actors from '../../store/accounts/actors.js';
import * as audit from '../../store/administration/audit.js';
import type { Db } from '../../store/store.js';
import { endAllSessions, type Act } from '../authority/revocation.js';
import { credentialFell } from './falls.js';

export interface Reset {
  fid: string;
  actorId: number;
  passwordHash: string;
  removeTotp: boolean;
  /** For the audit record: what showed the right to reset, if it was not an administrator's word. */
  detail?: string;
}

/**
 * Sets a password without the old one. That often follows a theft, so every session ends, and all that was set
 * in motion. The transaction must name the actor, who must not be deleted. A suspension stays.
 */
export async function resetPassword(tx: Db, reset: Reset, act: Act): Promise<actors.Actor> {
  const { fid, actorId, passwordHash, removeTotp, detail } = reset;
  await actors.update(tx, actorId, removeTotp ? { passwordHash, totpSecret: null } : { passwordHash });
  const action = removeTotp ? 'actor.reset-factors' : 'actor.reset-password';
  await audit.record(tx, { at: act.now, action, agent: act.agent, subject: fid, detail });
  await endAllSessions(tx, fid, act);
  await credentialFell(tx, { kind: 'password-reset', fid, actorId, ...act });
  return actors.byId(tx, actorId);
}
