import { sql } from 'kysely';
import type { Db } from '../store.js';

/** A row of `sessions` or of `gridTokens`. Neither table uses an ID twice. */
export interface SessionKey {
  sessionKind: 'polyproto' | 'grid';
  sessionRow: number;
}

/** A session's access token for the homeserver. It outlives the session until it is logged out there. */
export interface MatrixDeviceTable extends SessionKey {
  sealedToken: Buffer;
}

declare module '../tables.js' {
  interface Tables {
    matrixDevices: MatrixDeviceTable;
  }
}

export async function tokenOf(db: Db, session: SessionKey): Promise<Buffer | undefined> {
  const row = await db
    .selectFrom('matrixDevices')
    .select('sealedToken')
    .where('sessionKind', '=', session.sessionKind)
    .where('sessionRow', '=', session.sessionRow)
    .executeTakeFirst();
  return row?.sealedToken;
}

export async function put(
  tx: Db,
  { sessionKind, sessionRow }: SessionKey,
  sealedToken: Buffer,
): Promise<void> {
  await tx
    .insertInto('matrixDevices')
    .values({ sessionKind, sessionRow, sealedToken })
    .onConflict((conflict) => conflict.columns(['sessionKind', 'sessionRow']).doUpdateSet({ sealedToken }))
    .execute();
}

export async function remove(tx: Db, session: SessionKey): Promise<void> {
  await tx
    .deleteFrom('matrixDevices')
    .where('sessionKind', '=', session.sessionKind)
    .where('sessionRow', '=', session.sessionRow)
    .execute();
}

export function ofEndedSessions(db: Db, limit: number): Promise<MatrixDeviceTable[]> {
  return db
    .selectFrom('matrixDevices')
    .selectAll()
    .where(
      sql<boolean>`case session_kind
        when 'grid' then not exists (select 1 from grid_tokens where id = session_row)
        else not exists (select 1 from sessions where id = session_row) end`,
    )
    .limit(limit)
    .execute();
}
