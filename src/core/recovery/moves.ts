import * as consents from '../../store/recovery/consents.js';
import type { Ending } from './fall.js';

/** Only the actor's own word falls. What others have offered them does nothing without it. */
export const endRedirectOffers: Ending = (tx, { fid, actorId }) => consents.removeOffersBy(tx, fid, actorId);

export const endGrants: Ending = (tx, { fid }) => consents.removeGrantsBy(tx, fid);
