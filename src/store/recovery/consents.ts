import type { Db } from '../store.js';

/** The redirects that an actor has agreed to, as their source or as their target, and that still wait. */
export async function removeOffersBy(tx: Db, fid: string, actorId: number | null): Promise<void> {
  const offers = tx.deleteFrom('redirectOffers');
  await offers.where('side', '=', 'target').where('targetFid', '=', fid).execute();
  if (actorId !== null) await offers.where('side', '=', 'source').where('actorId', '=', actorId).execute();
}

export async function removeGrantsBy(tx: Db, fid: string): Promise<void> {
  await tx.deleteFrom('resignGrants').where('oldFid', '=', fid).execute();
  await tx.deleteFrom('resignRequests').where('oldFid', '=', fid).execute();
}
