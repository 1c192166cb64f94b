import Database from 'better-sqlite3';
import { closeSync, openSync, readSync } from 'node:fs';
import { invalid, messageOf } from '../../base/errors.js';

/** Version 4 added accounts, and 5 only changed an index. */
const SCHEMA_VERSIONS = [4, 5];
const PAGE_ROWS = 1000;
const LOCK_WAIT_MS = 30_000;

/** SQLite puts any type into any column, so nothing is taken on trust. */
export type Row = Record<string, unknown> & { row: number };

function usesWal(file: string): boolean {
  const [header, descriptor] = [Buffer.alloc(20), openSync(file, 'r')];
  try {
    readSync(descriptor, header);
  } finally {
    closeSync(descriptor);
  }
  return header.includes('SQLite format 3') && header[18] === 2;
}

/** Sydent's database, read-only. It is read in pages, since a reader holds up a Sydent that is running. */
export class SydentDatabase {
  private readonly database: Database.Database;

  constructor(readonly file: string) {
    try {
      if (usesWal(file))
        throw new Error(
          'it is in WAL mode, in which even a reader writes files. Make a copy with "vacuum into"',
        );
      this.database = new Database(file, { readonly: true, fileMustExist: true, timeout: LOCK_WAIT_MS });
      const version = this.value('pragma user_version') as number;
      if (!SCHEMA_VERSIONS.includes(version))
        throw new Error(`its schema has version ${version}, and that of Sydent 2.6 has version 5`);
      this.count('global_threepid_associations');
    } catch (error) {
      throw invalid(
        'INVALID_SYDENT_DATABASE',
        `Cannot read ${file} as Sydent's database: ${messageOf(error)}. --sydent-db names another file.`,
      );
    }
  }

  value(query: string, ...parameters: unknown[]): unknown {
    return this.database.prepare(query).pluck().get(parameters);
  }

  count(table: string, after = 0): number {
    return this.value(`select count(*) from ${table} where rowid > ?`, after) as number;
  }

  *pages(table: string, columns: string, { after = 0, where = 'true' } = {}): Generator<Row[]> {
    const select = this.database.prepare<[number], Row>(
      `select rowid as row, ${columns} from ${table} where rowid > ? and ${where} order by rowid limit ${PAGE_ROWS}`,
    );
    for (let page = select.all(after); page.length > 0; page = select.all(lastRow(page))) yield page;
  }

  close(): void {
    this.database.close();
  }
}

export const lastRow = (page: Row[]): number => page.at(-1)?.row ?? 0;

/** Sydent on Python 2 stored some text as bytes. */
export const textOf = (value: unknown): string =>
  typeof value === 'string' || Buffer.isBuffer(value) ? value.toString() : '';
