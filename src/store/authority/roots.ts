import type { Generated, Insertable, Selectable } from 'kysely';
import type { Profile } from '../../pki/issue.js';
import { prepared } from '../engines/prepared.js';
import type { Db } from '../store.js';

export interface RootTable {
  id: Generated<number>;
  serial: string;
  pem: string;
  profile: Profile;
  /** Erased when the root is retired, so that nothing can be issued under it. */
  sealedKey: Buffer | null;
  /** The public key of the identity assertions that were signed while this root was current. */
  assertionKey: Buffer;
  notBefore: number;
  notAfter: number;
  retiredAt: number | null;
  compromisedAt: number | null;
}

declare module '../tables.js' {
  interface Tables {
    roots: RootTable;
  }
}

export type Root = Selectable<RootTable>;

const selectCurrentSerial = prepared((db) =>
  db.selectFrom('roots').select('serial').where('retiredAt', 'is', null),
);

export async function currentSerial(db: Db): Promise<string | undefined> {
  return (await selectCurrentSerial(db, {}))[0]?.serial;
}

export function current(db: Db): Promise<Root | undefined> {
  return db.selectFrom('roots').selectAll().where('retiredAt', 'is', null).executeTakeFirst();
}

export function at(db: Db, time: number): Promise<Root | undefined> {
  return db
    .selectFrom('roots')
    .selectAll()
    .where('notBefore', '<=', time)
    .orderBy('id', 'desc')
    .limit(1)
    .executeTakeFirst();
}

/** Newest first. */
export function all(db: Db): Promise<Root[]> {
  return db.selectFrom('roots').selectAll().orderBy('id', 'desc').execute();
}

/** Retires the current root, if there is one, and makes `root` current. */
export async function replace(tx: Db, root: Insertable<RootTable>): Promise<Root> {
  await tx
    .updateTable('roots')
    .set({ retiredAt: root.notBefore, sealedKey: null })
    .where('retiredAt', 'is', null)
    .execute();
  return tx.insertInto('roots').values(root).returningAll().executeTakeFirstOrThrow();
}

/** Marks the retired roots that could still vouch for something, and gives their IDs. */
export async function markCompromised(tx: Db, now: number): Promise<number[]> {
  const marked = await tx
    .updateTable('roots')
    .set({ compromisedAt: now })
    .where('retiredAt', 'is not', null)
    .where('compromisedAt', 'is', null)
    .where((where) => where.or([where('notAfter', '>=', now), where('retiredAt', '=', now)]))
    .returning('id')
    .execute();
  return marked.map(({ id }) => id);
}
