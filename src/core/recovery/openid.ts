import * as logouts from '../../store/openid/logouts.js';
import * as records from '../../store/openid/records.js';
import type { Ending } from './fall.js';

/** Ends browser logins, grants and tokens. A grant that opened a polyproto session lasts as that session does. */
export const endOpenIdLogins: Ending = async (tx, { fid, actorId, now }) => {
  if (actorId === null) return;
  const grants = await records.grants(tx, 'fid', fid, now);
  const ended = grants.filter(({ consumedAt }) => consumedAt === null);
  const spared = grants.filter(({ consumedAt }) => consumedAt !== null).map(({ grantId }) => grantId);
  await logouts.queue(tx, ended, now);
  await records.removeOfActor(tx, fid, spared);
};
