import * as actors from '../../store/accounts/actors.js';
import type { Db } from '../../store/store.js';
import { emit } from '../events/events.js';
import type { Ending, Fall } from './fall.js';
import { endGrants, endRedirectOffers } from './moves.js';

const endTotpOffer: Ending = async (tx, { actorId }) => {
  if (actorId !== null) await actors.update(tx, actorId, { totpPending: null });
};

/**
 * Whatever can outlive the request that started it has an entry here. The list is fixed, and not filled as parts
 * start, because the operator's command and a node with a part switched off must end that part's things too.
 */
const ENDINGS: readonly Ending[] = [endTotpOffer, endRedirectOffers, endGrants];

/** Ends what a credential set in motion, in the transaction in which it falls. That must name the actor. */
export async function credentialFell(tx: Db, fall: Fall): Promise<void> {
  for (const end of ENDINGS) await end(tx, fall);
  // Wakes whoever waits with a token that has just ended.
  await emit(tx, fall.now, fall.fid, { type: 'recheck' });
}
