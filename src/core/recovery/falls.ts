import type { Db } from '../../store/store.js';
import { emit } from '../events/events.js';
import type { Ending, Fall } from './fall.js';
import { endGrants, endLeakedRedirect, endRedirectOffers } from './moves.js';
import { endOpenIdLogins } from './openid.js';
import { endMatrixTickets } from './rooms.js';
import { endIdentityTokens, endTotpOffer, endUploads, endValidations } from './unfinished.js';
import { endCodeCount, endRecoveryAddress, endResetLinks } from './ways-back.js';

/**
 * Whatever can outlive the request that started it has an entry here. The list is fixed, and not filled as parts
 * start, because the operator's command and a node with a part switched off must end that part's things too.
 */
const ENDINGS: readonly Ending[] = [
  endTotpOffer,
  endResetLinks,
  endRecoveryAddress,
  endCodeCount,
  endValidations,
  endUploads,
  endIdentityTokens,
  endRedirectOffers,
  endLeakedRedirect,
  endGrants,
  endMatrixTickets,
  endOpenIdLogins,
];

/** Ends what a credential set in motion, in the transaction in which it falls. That must name the actor. */
export async function credentialFell(tx: Db, fall: Fall): Promise<void> {
  for (const end of ENDINGS) await end(tx, fall);
  // Wakes whoever waits with a token that has just ended.
  await emit(tx, fall.now, fall.fid, { type: 'recheck' });
}
