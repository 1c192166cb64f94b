import type { Db } from '../store.js';

/**
 * Removes all that the identity service holds on an actor. Their addresses are found through their bindings
 * and their account, so this comes before the account's addresses are removed.
 */
export async function eraseUser(tx: Db, actor: { id: number; fid: string; userId: string }): Promise<void> {
  const { userId } = actor;
  const addresses = tx
    .selectFrom('matrixBindings')
    .select('address')
    .where('mxid', '=', userId)
    .union(tx.selectFrom('actorAddresses').select('address').where('actorId', '=', actor.id));
  await tx
    .deleteFrom('matrixInvites')
    .where((row) => row.or([row('sender', '=', userId), row('email', 'in', addresses)]))
    .execute();
  await tx
    .deleteFrom('addressValidations')
    .where((row) => row.or([row('requestedBy', 'in', [userId, actor.fid]), row('address', 'in', addresses)]))
    .execute();
  await tx.deleteFrom('matrixBindings').where('mxid', '=', userId).execute();
  await tx.deleteFrom('matrixIdentityTokens').where('userId', '=', userId).execute();
  await tx.deleteFrom('matrixAcceptedTerms').where('userId', '=', userId).execute();
}
