import { CompiledQuery } from 'kysely';
import type { Store } from '../store.js';

const MAX_FAULTS = 5;

/** What the database itself reports as wrong with it. On SQLite this reads the whole file. */
export async function faultsOf({ engine, read }: Store): Promise<string[]> {
  const query =
    engine === 'sqlite'
      ? `select integrity_check as fault from pragma_integrity_check where integrity_check <> 'ok'
        union select 'a row of ' || "table" || ' refers to one that does not exist' from pragma_foreign_key_check`
      : `select name || ' is off, so a crash can damage it' as fault from pg_settings
          where name in ('fsync', 'full_page_writes') and setting = 'off'
        union select 'it takes no writes' where current_setting('transaction_read_only') = 'on'`;
  const { rows } = await read.executeQuery<{ fault: string }>(CompiledQuery.raw(query));
  return rows.slice(0, MAX_FAULTS).map(({ fault }) => fault);
}
