import { sql } from 'kysely';
import { writeMeta } from './meta.js';
import type { Db, Store } from './store.js';

// Sealed values are found by their names, which start with `sealed_`. These are older than that rule.
const OTHER_COLUMNS = ['totp_secret', 'totp_pending'];
const OTHER_RECORDS = ['matrix_service_tokens'];

const isSealed = (name: string, others: string[]): boolean =>
  name.startsWith('sealed_') || others.includes(name);

/** Replaces every sealed value of the database, and gives their number. It needs the transaction of `store.write`. */
export async function replaceSealed(
  tx: Db,
  engine: Store['engine'],
  replace: (sealed: Buffer) => Buffer,
): Promise<number> {
  const sqlite = engine === 'sqlite';
  const { rows: columns } = await (
    sqlite
      ? sql<{
          owner: string;
          name: string;
        }>`select t.name as owner, c.name from sqlite_schema t, pragma_table_info(t.name) c where t.type = 'table'`
      : sql<{
          owner: string;
          name: string;
        }>`select table_name as owner, column_name as name from information_schema.columns where table_schema = current_schema()`
  ).execute(tx);
  const place = sql.raw(sqlite ? 'rowid' : 'ctid');
  let count = 0;
  for (const { owner, name } of columns.filter(({ name }) => isSealed(name, OTHER_COLUMNS))) {
    const [table, column] = [sql.id(owner), sql.id(name)];
    const { rows } = await sql<{ place: number | string; sealed: Buffer }>`
      select ${place} as place, ${column} as sealed from ${table} where ${column} is not null`.execute(tx);
    for (const row of rows)
      await sql`update ${table} set ${column} = ${replace(row.sealed)} where ${place} = ${row.place}`.execute(
        tx,
      );
    count += rows.length;
  }
  for (const { name, value } of await tx.selectFrom('meta').selectAll().execute()) {
    if (!isSealed(name, OTHER_RECORDS)) continue;
    await writeMeta(tx, name, replace(Buffer.from(value, 'base64')).toString('base64'));
    count++;
  }
  return count;
}
