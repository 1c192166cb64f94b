import { HOUR } from '../../base/clock.js';
import * as sessions from '../../store/sessions/sessions.js';
import type { Context } from '../context.js';

export const hourOf = (time: number): number => time - (time % HOUR);

/** Records when a session was last used, with at most one write in an hour. */
export class LastUse {
  private hour = 0;
  /** So that requests that come together write once, and a store that cannot be written is not tried again. */
  private readonly noted = new Set<number>();

  constructor(private readonly context: Context) {}

  async note({ id, fid, usedAt, client: known }: sessions.TokenHolder, client?: () => string): Promise<void> {
    const { store, clock, log } = this.context;
    const hour = hourOf(clock());
    if (usedAt === hour && (known !== null || client === undefined)) return;
    if (hour !== this.hour) this.noted.clear();
    this.hour = hour;
    if (this.noted.has(id)) return;
    this.noted.add(id);
    await store
      .writeAbout([fid], (tx) => sessions.update(tx, id, { usedAt: hour, client: client?.() }))
      .catch((err: unknown) => log.warn({ err }, 'use of a session not recorded'));
  }
}
