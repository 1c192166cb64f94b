import { PostgresDialect } from 'kysely';
import pg from 'pg';
import { createDb, type Store } from './store.js';
import { Watchers } from './watchers.js';
import { WriteQueue } from './write-queue.js';

/** Any number will do, so long as every node uses the same. */
const WRITE_LOCK = 0x63616e74;
const POLL_MS = 200;

export function openPostgres(url: string): Store {
  const types = new pg.TypeOverrides();
  // Every integer that Cantus stores or sums is below 2^53.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);
  const pool = new pg.Pool({ connectionString: url, types });
  // The pool drops an idle connection that fails, and opens another when one is needed.
  pool.on('error', () => undefined);

  const db = createDb(new PostgresDialect({ pool }));
  const watchers = new Watchers(POLL_MS);
  const queue = new WriteQueue({
    connect: (use) => db.connection().execute(use),
    begin: `begin; select pg_advisory_xact_lock(${WRITE_LOCK})`,
    commit: 'commit',
    committed: () => watchers.notify(),
  });
  return {
    engine: 'postgres',
    read: db,
    write: (work) => queue.run(work),
    watch: (listener) => watchers.add(listener),
    async close() {
      watchers.stop();
      await queue.idle();
      await db.destroy();
    },
  };
}
