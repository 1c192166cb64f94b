import type { Generated, Insertable, Selectable } from 'kysely';
import type { Db } from './store.js';

/** The certificates that signed messages, kept here since their home server may go away. */
export interface SignerTable {
  id: Generated<number>;
  /** The key is the certificate's hash, so that a forged one in an import cannot stand in for a real one. */
  fingerprint: Buffer;
  fid: string;
  serial: string;
  pem: string;
}

export type Signer = Selectable<SignerTable>;

export async function idOf(tx: Db, signer: Insertable<SignerTable>): Promise<number> {
  const known = await tx
    .selectFrom('signers')
    .select('id')
    .where('fingerprint', '=', signer.fingerprint)
    .executeTakeFirst();
  return (known ?? (await tx.insertInto('signers').values(signer).returning('id').executeTakeFirstOrThrow()))
    .id;
}

export async function byIds(db: Db, ids: number[]): Promise<Signer[]> {
  return ids.length === 0 ? [] : db.selectFrom('signers').selectAll().where('id', 'in', ids).execute();
}

/** The certificates of an actor that are the present signer of some message. */
export function inUse(db: Db, fid: string): Promise<Pick<Signer, 'id' | 'serial'>[]> {
  return db
    .selectFrom('signers')
    .select(['id', 'serial'])
    .where('fid', '=', fid)
    .where((where) =>
      where.exists(
        where
          .selectFrom('messages')
          .select('messages.id')
          .whereRef('signerId', '=', 'signers.id')
          .where('stage', 'is', null),
      ),
    )
    .orderBy('id')
    .execute();
}
