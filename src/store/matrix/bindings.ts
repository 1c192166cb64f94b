import type { Generated, Insertable, Selectable } from 'kysely';
import type { Threepid } from '../accounts/actor-addresses.js';
import { prepared } from '../engines/prepared.js';
import type { Db } from '../store.js';

export interface MatrixBindingTable extends Threepid {
  id: Generated<number>;
  lookupHash: string;
  mxid: string;
  boundAt: number;
  /** When to tell the user's homeserver next. Null once it knows. */
  notifyAt: number | null;
  notifyAttempts: Generated<number>;
}

declare module '../tables.js' {
  interface Tables {
    matrixBindings: MatrixBindingTable;
  }
}

export type Binding = Selectable<MatrixBindingTable>;

export function byAddress(db: Db, { medium, address }: Threepid): Promise<Binding | undefined> {
  return db
    .selectFrom('matrixBindings')
    .selectAll()
    .where('medium', '=', medium)
    .where('address', '=', address)
    .executeTakeFirst();
}

export function insert(tx: Db, row: Insertable<MatrixBindingTable>): Promise<Binding> {
  return tx.insertInto('matrixBindings').values(row).returningAll().executeTakeFirstOrThrow();
}

export async function remove(tx: Db, id: number): Promise<void> {
  await tx.deleteFrom('matrixBindings').where('id', '=', id).execute();
}

type Match = Pick<Binding, 'lookupHash' | 'mxid'>;

interface Batch {
  size: number;
  select(db: Db, hashes: string[]): Promise<Match[]>;
}

function batchOf(size: number): Batch {
  const padded = (hashes: string[]): string[] =>
    Array.from({ length: size }, (_, index) => hashes[index] ?? '');
  const select = prepared((db, hashes: string[]) =>
    db.selectFrom('matrixBindings').select(['lookupHash', 'mxid']).where('lookupHash', 'in', padded(hashes)),
  );
  return { size, select: (db, hashes) => select(db, padded(hashes)) };
}

// A few fixed sizes, so that each statement is compiled once however many hashes a request has.
const SMALL_BATCHES = [1, 10, 50, 100].map(batchOf);
const LARGE_BATCH = batchOf(250);

/** The user of each hash that is bound. */
export async function usersByHash(db: Db, hashes: string[]): Promise<Map<string, string>> {
  const users = new Map<string, string>();
  for (let start = 0; start < hashes.length; start += LARGE_BATCH.size) {
    const some = hashes.slice(start, start + LARGE_BATCH.size);
    const batch = SMALL_BATCHES.find(({ size }) => size >= some.length) ?? LARGE_BATCH;
    for (const { lookupHash, mxid } of await batch.select(db, some)) users.set(lookupHash, mxid);
  }
  return users;
}

/** Those whose homeserver has not been told, the most urgent first. */
export function toNotify(db: Db, limit: number): Promise<(Binding & { notifyAt: number })[]> {
  return db
    .selectFrom('matrixBindings')
    .selectAll()
    .where('notifyAt', 'is not', null)
    .$narrowType<{ notifyAt: number }>()
    .orderBy('notifyAt')
    .limit(limit)
    .execute();
}

export async function schedule(
  tx: Db,
  id: number,
  notifyAt: number | null,
  notifyAttempts: number,
): Promise<void> {
  await tx.updateTable('matrixBindings').set({ notifyAt, notifyAttempts }).where('id', '=', id).execute();
}
