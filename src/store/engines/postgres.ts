import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler } from 'kysely';
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import pg from 'pg';
import type { Logger } from '../../base/log.js';
import { clientConfig, CONNECT_TIMEOUT_MS } from './postgres-client.js';
import { PoolDriver } from './postgres-driver.js';
import { CHANNEL, Monitor } from './postgres-monitor.js';
import { createDb, type Db, type Store } from '../store.js';
import { inTurn } from '../turns.js';
import { Watchers } from './watchers.js';
import { WriteQueue } from './write-queue.js';

/** Notifications do not pass a pooler, so watchers are also called this often. */
const POLL_MS = 1000;
const READERS = 8;
const READ_TIMEOUT_MS = 15_000;
const STALL_SECONDS = 5;
const LOCK_WAIT_SECONDS = 10;

/** Any number will do, so long as every node of every release uses the same. The second key is the schema. */
const LOCK_CLASS = 0x63616e74;
const SCHEMA = '(select oid from pg_namespace where nspname = current_schema())';
export const TAKE_WRITE_LOCK = `select pg_advisory_xact_lock(${LOCK_CLASS}, ${SCHEMA}::int)`;

// Each setting is the transaction's own, so it holds behind a pooler and whatever the server's defaults are.
const BEGIN = `begin isolation level read committed;
  set local idle_in_transaction_session_timeout = '${STALL_SECONDS}s';
  set local lock_timeout = '${LOCK_WAIT_SECONDS}s';
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off';
  ${TAKE_WRITE_LOCK}`;

/** PostgreSQL's own time-out misses a node that stalls halfway through sending or receiving a statement. */
const END_STALLED_WRITER = `select pg_terminate_backend(pid) from pg_locks join pg_stat_activity using (pid)
  where locktype = 'advisory' and granted and classid = ${LOCK_CLASS} and objid = ${SCHEMA}
    and datname = current_database() and wait_event in ('ClientRead', 'ClientWrite')
    and state_change < now() - interval '${STALL_SECONDS}s'`;

export function openPostgres(url: string, log?: Logger): Store {
  const node = randomUUID();
  const sockets = new Set<Socket>();
  const config = clientConfig(url, (socket) =>
    sockets.add(socket.once('close', () => sockets.delete(socket))),
  );
  const cutAll = (): void => sockets.forEach((socket) => socket.destroy());
  const watchers = new Watchers(POLL_MS);
  const monitor = new Monitor(config, {
    news: (sender) => void (sender === node || watchers.notify()),
    hung: cutAll,
    changed: (reason) =>
      reason === undefined
        ? log?.info('database is back')
        : log?.error({ reason }, 'database is unreachable'),
  });

  const pooled = { ...config, connectionTimeoutMillis: CONNECT_TIMEOUT_MS, idleTimeoutMillis: 30_000 };
  const readers = new pg.Pool({ ...pooled, max: READERS, query_timeout: READ_TIMEOUT_MS });
  const read = dbOn(readers, monitor);
  // Its own connection, so that a flood of reads cannot starve the writer.
  const writer = dbOn(new pg.Pool({ ...pooled, max: 1 }), monitor);
  const queue = new WriteQueue({
    async connect(use) {
      try {
        await writer.connection().execute(use);
      } catch (error) {
        const lockTimedOut = (error as { cause?: { code?: string } }).cause?.code === '55P03';
        if (lockTimedOut) await readers.query(END_STALLED_WRITER).catch(() => undefined);
        throw error;
      }
    },
    begin: BEGIN,
    commit: `notify ${CHANNEL}, '${node}'; commit`,
    committed: () => watchers.notify(),
  });
  return {
    engine: 'postgres',
    read,
    write: (work) => queue.run(work),
    writeAbout: (subjects, work) => queue.run((tx) => inTurn(tx, subjects, work)),
    watch: (listener) => watchers.add(listener),
    async close() {
      watchers.stop();
      await queue.idle();
      monitor.stop();
      // A database that hangs would never return our goodbye.
      setTimeout(cutAll, 1000).unref();
      await Promise.all([read.destroy(), writer.destroy()]);
    },
  };
}

function dbOn(pool: pg.Pool, monitor: Monitor): Db {
  const driver = new PoolDriver(pool, () => monitor.outage);
  return createDb({
    createDriver: () => driver,
    createAdapter: () => new PostgresAdapter(),
    createQueryCompiler: () => new PostgresQueryCompiler(),
    createIntrospector: (db) => new PostgresIntrospector(db),
  });
}
