import { MINUTE } from '../clock.js';
import { rateLimited } from '../errors.js';
import * as guesses from '../store/guesses.js';
import type { Context } from './context.js';

const WINDOW = 15 * MINUTE;
const PER_SOURCE = 5;
const PER_ADDRESS = 30;
const PER_ACCOUNT = 30;

/**
 * Limits wrong passwords and codes. The counts are in the store, so they hold across restarts and nodes.
 * No limit that a stranger can use up ever refuses an address that has not itself guessed wrong.
 */
export class Guesses {
  private readonly lastInLine = new Map<string, Promise<unknown>>();

  constructor(private readonly context: Context) {}

  /** A password at login. While an account is under attack, each address gets one wrong guess, not five. */
  atLogin(localName: string, address: string, check: () => Promise<boolean>): Promise<boolean> {
    const scopes = [`address ${address}`, `login ${localName} ${address}`, `account ${localName}`];
    const limits = (failures: number[]): number[] => [
      PER_ADDRESS,
      (failures[2] ?? 0) < PER_ACCOUNT ? PER_SOURCE : 1,
    ];
    return this.attempt(scopes, limits, check);
  }

  /** A guess by someone who is no stranger: `source` names a session, or an account whose password was right. */
  from(source: string, check: () => Promise<boolean>): Promise<boolean> {
    return this.attempt([source], () => [PER_SOURCE], check);
  }

  private attempt(
    names: string[],
    limitsFor: (failures: number[]) => number[],
    check: () => Promise<boolean>,
  ): Promise<boolean> {
    const { settings, store, vault, clock } = this.context;
    if (!settings.rateLimit) return check();
    const scopes = names.map((name) => vault.fingerprint(`guess ${name}`));
    return this.oneAtATime(scopes[0] ?? '', async () => {
      const now = clock();
      const open = await guesses.open(store.read, scopes, now);
      const counts = scopes.map((scope) => open.find((row) => row.scope === scope));
      const limits = limitsFor(counts.map((count) => count?.failures ?? 0));
      const ends = counts.flatMap((count, index) =>
        count && count.failures >= (limits[index] ?? Infinity) ? [count.expiresAt] : [],
      );
      if (ends.length > 0) throw rateLimited('Too many wrong guesses.', Math.max(...ends) - now);
      if (await check()) return true;
      await store.write(async (tx) => {
        for (const scope of scopes) await guesses.count(tx, scope, now, WINDOW);
      });
      return false;
    });
  }

  /** Otherwise guesses sent together would all pass the limit before the first was counted. */
  private async oneAtATime<T>(key: string, work: () => Promise<T>): Promise<T> {
    const turn = (this.lastInLine.get(key) ?? Promise.resolve()).then(work, work);
    this.lastInLine.set(key, turn);
    try {
      return await turn;
    } finally {
      if (this.lastInLine.get(key) === turn) this.lastInLine.delete(key);
    }
  }
}
