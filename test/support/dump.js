import { setTimeout as sleep } from 'node:timers/promises';
import { CompiledQuery } from 'kysely';
import { openStore } from '../../src/installation/open-data.js';
import { loadSettings } from '../../src/settings/index.js';

export const SQLITE = { CANTUS_DATABASE_URL: '' };

export const sql = async (db, text) => (await db.executeQuery(CompiledQuery.raw(text))).rows;

/** A running server changes the log's tables a moment after each act. Older data has none. */
async function logSettled(db) {
  const waiting = () => sql(db, 'select id from log_waiting limit 1').catch(() => []);
  for (let polls = 0; polls < 100 && (await waiting()).length > 0; polls++) await sleep(50);
}

/** Every row of every table of an installation, in a form that is the same for both engines. */
export async function dump(env) {
  const store = await openStore(loadSettings({ env }));
  const listing =
    store.engine === 'sqlite'
      ? "select name from sqlite_master where type = 'table' and name not glob 'sqlite_*'"
      : 'select tablename as name from pg_tables where schemaname = current_schema()';
  const text = (row) =>
    JSON.stringify(
      Object.entries(row).map(([key, value]) => [
        key,
        Buffer.isBuffer(value) ? value.toString('base64') : value,
      ]),
    );
  try {
    await logSettled(store.read);
    const tables = {};
    for (const { name } of await sql(store.read, listing))
      tables[name] = (await sql(store.read, `select * from ${name}`)).map(text).sort();
    return tables;
  } finally {
    await store.close();
  }
}
