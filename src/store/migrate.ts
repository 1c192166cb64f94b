import { CompiledQuery } from 'kysely';
import { conflict } from '../base/errors.js';
import { ddlFor } from './migrations/ddl.js';
import { migrations } from './migrations/index.js';
import { readMeta, writeMeta } from './meta.js';
import type { Db, Store } from './store.js';

export const SCHEMA_VERSION = migrations.length;

export const ENCODING = "select current_setting('server_encoding') as name";

/** SQL_ASCII keeps any bytes as they come. Every other encoding would refuse some actor's text. */
export function checkEncoding(name: string | undefined): void {
  if (name === 'UTF8' || name === 'SQL_ASCII') return;
  throw conflict(
    'WRONG_ENCODING',
    `The database has the encoding ${name}. Make one with: createdb --encoding UTF8 --template template0`,
  );
}

/** 0 for a database that Cantus has not set up. Refuses data from a later release. */
export async function schemaVersion(db: Db, engine: Store['engine']): Promise<number> {
  if (engine === 'postgres') {
    const { rows } = await db.executeQuery<{ name: string }>(CompiledQuery.raw(ENCODING));
    checkEncoding(rows[0]?.name);
  }
  const hasMeta =
    engine === 'sqlite'
      ? "select 1 from sqlite_master where name = 'meta'"
      : "select 1 from pg_tables where tablename = 'meta' and schemaname = current_schema()";
  if ((await db.executeQuery(CompiledQuery.raw(hasMeta))).rows.length === 0) return 0;
  return knownVersion(await readMeta(db, 'schema_version'));
}

/** The schema version that a `meta` table names, if this release can read it. */
export function knownVersion(stored: string | undefined): number {
  const version = Number(stored);
  if (!Number.isInteger(version) || version < 1)
    throw conflict('NOT_CANTUS_DATA', 'The database belongs to another program. Give Cantus one of its own.');
  if (version <= SCHEMA_VERSION) return version;
  throw conflict(
    'NEWER_SCHEMA',
    `The data has schema version ${version}, newer than the ${SCHEMA_VERSION} that this release knows. Upgrade Cantus, or restore a backup.`,
  );
}

/** What takes the schema from one version to another. */
export function statementsOf(engine: Store['engine'], from: number, to: number): string[] {
  return migrations.slice(from, to).flatMap((migration) => migration(ddlFor(engine)));
}

/** Applies the migrations after version `from`, inside the caller's transaction. */
export async function migrate(tx: Db, engine: Store['engine'], from: number): Promise<void> {
  if (from === SCHEMA_VERSION) return;
  for (const statement of statementsOf(engine, from, SCHEMA_VERSION)) {
    await tx.executeQuery(CompiledQuery.raw(statement));
  }
  await writeMeta(tx, 'schema_version', String(SCHEMA_VERSION));
}
