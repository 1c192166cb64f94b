import * as actors from '../../store/accounts/actors.js';
import * as consents from '../../store/recovery/consents.js';
import type { Ending } from './fall.js';
import { endRedirect } from './redirect-end.js';

// This server may hear of a visitor's leak long after their recovery, and must not end what they began since.

/** Only the actor's own word falls. What others have offered them does nothing without it. */
export const endRedirectOffers: Ending = async (tx, fall) => {
  if (fall.actorId !== null) return consents.removeOffersBy(tx, fall);
  for (const serial of fall.serials ?? []) await consents.removeOffersUnder(tx, fall.fid, serial);
};

/** A visitor's grants stay, since every use of one asks their home server which of its keys have leaked. */
export const endGrants: Ending = async (tx, { fid, actorId }) => {
  if (actorId !== null) await consents.removeGrantsBy(tx, fid);
};

/** A redirect that stands falls with the key that authorised it. */
export const endLeakedRedirect: Ending = async (tx, fall) => {
  if (fall.kind !== 'key-compromised' || fall.actorId === null) return;
  const actor = await actors.byId(tx, fall.actorId);
  if (actor.movedTo === null) return;
  for (const serial of fall.serials ?? []) {
    if (await consents.authorisedRedirect(tx, fall.fid, actor.movedTo, serial))
      return endRedirect(tx, actor, fall);
  }
};
