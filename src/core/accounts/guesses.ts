import { DAY, MINUTE } from '../../base/clock.js';
import { rateLimited } from '../../base/errors.js';
import * as guesses from '../../store/accounts/guesses.js';
import type { Context } from '../context.js';

const WINDOW = 15 * MINUTE;
const PER_SOURCE = 5;
const PER_ADDRESS = 30;
const PER_ACCOUNT = 30;
/** Five guesses in each window would find a six-digit code within two years. This makes it a thousand. */
const LONG_WINDOW = 30 * DAY;
const PER_SOURCE_IN_LONG_WINDOW = 30;

interface Scope {
  name: string;
  seconds: number;
}

/**
 * Limits wrong passwords and codes. The counts are in the store, so they hold across restarts and nodes.
 * No limit that a stranger can use up ever refuses an address that has not itself guessed wrong.
 */
export class Guesses {
  private readonly lastInLine = new Map<string, Promise<unknown>>();

  constructor(private readonly context: Context) {}

  /** A password at login. While an account is under attack, each address gets one wrong guess, not five. */
  atLogin(localName: string, address: string, check: () => Promise<boolean>): Promise<boolean> {
    const names = [`address ${address}`, `login ${localName} ${address}`, `account ${localName}`];
    const scopes = names.map((name) => ({ name, seconds: WINDOW }));
    const limits = (failures: number[]): number[] => [
      PER_ADDRESS,
      (failures[2] ?? 0) < PER_ACCOUNT ? PER_SOURCE : 1,
    ];
    return this.attempt(scopes, limits, check);
  }

  /** A guess by someone who is no stranger: `source` names a session, or an account whose password was right. */
  from(source: string, check: () => Promise<boolean>): Promise<boolean> {
    const scopes = [
      { name: source, seconds: WINDOW },
      { name: `long ${source}`, seconds: LONG_WINDOW },
    ];
    return this.attempt(scopes, () => [PER_SOURCE, PER_SOURCE_IN_LONG_WINDOW], check);
  }

  private attempt(
    named: Scope[],
    limitsFor: (failures: number[]) => number[],
    check: () => Promise<boolean>,
  ): Promise<boolean> {
    const { settings, store, vault, clock } = this.context;
    if (!settings.rateLimit) return check();
    const scopes = named.map(({ name, seconds }) => ({ key: vault.fingerprint(`guess ${name}`), seconds }));
    const keys = scopes.map(({ key }) => key);
    return this.oneAtATime(keys[0] ?? '', async () => {
      const now = clock();
      const open = await guesses.open(store.read, keys, now);
      const counts = keys.map((key) => open.find((row) => row.scope === key));
      const limits = limitsFor(counts.map((count) => count?.failures ?? 0));
      const ends = counts.flatMap((count, index) =>
        count && count.failures >= (limits[index] ?? Infinity) ? [count.expiresAt] : [],
      );
      if (ends.length > 0) throw rateLimited('Too many wrong guesses.', Math.max(...ends) - now);
      if (await check()) return true;
      await store.writeAbout(keys, async (tx) => {
        for (const { key, seconds } of scopes) await guesses.count(tx, key, now, seconds);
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
