import type { Generated, Selectable } from 'kysely';
import type { Db } from '../store.js';

export interface MatrixKeyTable {
  id: Generated<number>;
  keyId: string;
  publicKey: Buffer;
  /** Erased when the key expires. */
  sealedSeed: Buffer | null;
  createdAt: number;
  expiredAt: number | null;
}

declare module '../tables.js' {
  interface Tables {
    matrixKeys: MatrixKeyTable;
  }
}

export type MatrixKey = Selectable<MatrixKeyTable>;

export function all(db: Db): Promise<MatrixKey[]> {
  return db.selectFrom('matrixKeys').selectAll().orderBy('id').execute();
}

export async function expireAll(tx: Db, now: number): Promise<void> {
  await tx
    .updateTable('matrixKeys')
    .set({ expiredAt: now, sealedSeed: null })
    .where('expiredAt', 'is', null)
    .execute();
}

/** Adds a key, or brings an expired one back. */
export async function activate(tx: Db, key: Omit<MatrixKey, 'id' | 'expiredAt'>): Promise<void> {
  await tx
    .insertInto('matrixKeys')
    .values(key)
    .onConflict((conflict) =>
      conflict.column('keyId').doUpdateSet({ sealedSeed: key.sealedSeed, expiredAt: null }),
    )
    .execute();
}
