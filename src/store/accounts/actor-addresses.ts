import type { Db } from '../store.js';

export type Medium = 'email' | 'msisdn';

/** A third-party identifier in its normal form. */
export interface Threepid {
  medium: Medium;
  address: string;
}

export interface ActorAddressTable extends Threepid {
  actorId: number;
  addedAt: number;
}

declare module '../tables.js' {
  interface Tables {
    actorAddresses: ActorAddressTable;
  }
}

/** The ID of the local actor who attached an address, which must be in its normal form. */
export async function actorByAddress(db: Db, medium: Medium, address: string): Promise<number | undefined> {
  const row = await db
    .selectFrom('actorAddresses')
    .select('actorId')
    .where('medium', '=', medium)
    .where('address', '=', address)
    .executeTakeFirst();
  return row?.actorId;
}

export function ofActor(db: Db, actorId: number): Promise<Omit<ActorAddressTable, 'actorId'>[]> {
  return db
    .selectFrom('actorAddresses')
    .select(['medium', 'address', 'addedAt'])
    .where('actorId', '=', actorId)
    .orderBy('medium')
    .orderBy('address')
    .execute();
}

/** Takes the address from any actor who had it. */
export async function attach(tx: Db, row: ActorAddressTable): Promise<void> {
  await tx
    .insertInto('actorAddresses')
    .values(row)
    .onConflict((conflict) => conflict.columns(['medium', 'address']).doUpdateSet(row))
    .execute();
}

export async function detach(tx: Db, { medium, address }: Threepid): Promise<void> {
  await tx.deleteFrom('actorAddresses').where('medium', '=', medium).where('address', '=', address).execute();
}

export async function detachAll(tx: Db, actorId: number): Promise<void> {
  await tx.deleteFrom('actorAddresses').where('actorId', '=', actorId).execute();
}
