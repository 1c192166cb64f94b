import type { Db } from './store.js';

const held = new WeakMap<Db, readonly string[]>();

/** For an engine: runs `work` on a transaction that has its turn for these subjects, or for all with none given. */
export async function inTurn<T>(
  tx: Db,
  subjects: readonly string[] | undefined,
  work: (tx: Db) => Promise<T>,
): Promise<T> {
  if (subjects) held.set(tx, subjects);
  try {
    return await work(tx);
  } finally {
    held.delete(tx);
  }
}

/** Turns a missing lock, which would show only in a race between nodes, into a failure on every engine. */
export function requireTurn(tx: Db, subject: string): void {
  if (held.get(tx)?.includes(subject) === false)
    throw new Error(`This transaction changes ${subject}, and did not name it to writeAbout.`);
}
