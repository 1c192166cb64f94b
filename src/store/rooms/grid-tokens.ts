import type { Generated, Insertable } from 'kysely';
import type { Db } from '../store.js';

/** A trigger deletes an actor's rows when their password changes or their account stops being active. */
export interface GridTokenTable {
  id: Generated<number>;
  actorId: number;
  tokenHash: Buffer;
  expiresAt: number;
}

declare module '../tables.js' {
  interface Tables {
    gridTokens: GridTokenTable;
  }
}

export function live(
  db: Db,
  tokenHash: Buffer,
  now: number,
): Promise<{ id: number; actorId: number; localName: string } | undefined> {
  return db
    .selectFrom('gridTokens')
    .innerJoin('actors', 'actors.id', 'actorId')
    .select(['gridTokens.id', 'actorId', 'localName'])
    .where('tokenHash', '=', tokenHash)
    .where('expiresAt', '>=', now)
    .executeTakeFirst();
}

/** Keeps only the actor's newest `most` tokens. */
export async function add(tx: Db, token: Insertable<GridTokenTable>, most: number): Promise<void> {
  await tx.insertInto('gridTokens').values(token).execute();
  const newest = tx
    .selectFrom('gridTokens')
    .select('id')
    .where('actorId', '=', token.actorId)
    .orderBy('id', 'desc')
    .limit(most);
  await tx
    .deleteFrom('gridTokens')
    .where('actorId', '=', token.actorId)
    .where('id', 'not in', newest)
    .execute();
}

export async function remove(tx: Db, id: number): Promise<void> {
  await tx.deleteFrom('gridTokens').where('id', '=', id).execute();
}

export async function sweep(tx: Db, now: number): Promise<void> {
  await tx.deleteFrom('gridTokens').where('expiresAt', '<', now).execute();
}
