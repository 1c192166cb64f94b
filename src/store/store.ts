import { CamelCasePlugin, Kysely, type Dialect } from 'kysely';
import type { Tables } from './tables.js';

/** What a query runs on: the store's `read`, or the transaction that `write` hands out. */
export type Db = Kysely<Tables>;

export interface Store {
  readonly engine: 'sqlite' | 'postgres';
  /** Sees what is committed. */
  readonly read: Db;
  /**
   * Runs `work` as one transaction and resolves once it is durable. Writers take turns, across processes too,
   * so what `work` reads stays true until it ends. It must wait for nothing but its own queries, and a query
   * that fails must fail it.
   */
  write<T>(work: (tx: Db) => Promise<T>): Promise<T>;
  /** Calls `listener` soon after any process commits, and sometimes for no reason. Returns the way to stop. */
  watch(listener: () => void): () => void;
  close(): Promise<void>;
}

export function createDb(dialect: Dialect): Db {
  return new Kysely<Tables>({ dialect, plugins: [new CamelCasePlugin({ maintainNestedObjectKeys: true })] });
}

/** Stands for the methods of a Kysely driver that the store has no use for. */
export function useWrite(): never {
  throw new Error('Transactions go through Store.write, and long results are read in pages.');
}
