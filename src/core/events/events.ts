import { DAY } from '../../base/clock.js';
import * as events from '../../store/events/events.js';
import type { Db } from '../../store/store.js';
import { requireTurn } from '../../store/turns.js';
import type { Context } from '../context.js';

export const EVENT_RETENTION = 30 * DAY;
const SCAN_BATCH = 1000;

/** Stored as JSON, so these shapes are part of the data format. */
export type HomeEvent =
  | { type: 'newSession'; cert: string }
  | { type: 'certificateInvalidated'; serial: string; invalidSince: number }
  | { type: 'serverCertificateChanged'; cert: string; oldInvalidSince: number }
  /** Never delivered. It makes whoever holds a connection for the actor check its token again. */
  | { type: 'recheck' };

/** Adds an event to the transaction that causes it. */
export async function emit(
  tx: Db,
  now: number,
  fid: string,
  event: HomeEvent,
  exceptSession?: number,
): Promise<void> {
  // This is what puts one actor's events in the order of their IDs.
  requireTurn(tx, fid);
  await events.insert(tx, {
    fid,
    exceptSession: exceptSession ?? null,
    payload: JSON.stringify(event),
    createdAt: now,
  });
}

/** Tells listeners that an actor has new events, whichever process made them. */
export class EventFeed {
  private readonly listeners = new Map<string, Set<() => void>>();
  /** Where the last scan ended. With no listeners nothing is scanned, and this is forgotten. */
  private position: Promise<{ cursor: number }> | undefined;
  private scanning = false;
  private scanAgain = false;

  constructor(private readonly context: Context) {
    context.store.watch(() => void this.scan());
  }

  /** Every event committed after this resolves causes a call. Gives the way to stop. */
  async subscribe(fid: string, listener: () => void): Promise<() => void> {
    const group = this.listeners.get(fid) ?? new Set();
    this.listeners.set(fid, group.add(listener));
    const stop = (): void => {
      if (group.delete(listener) && group.size === 0) this.listeners.delete(fid);
      if (this.listeners.size === 0) this.position = undefined;
    };
    this.position ??= events.latestId(this.context.store.read).then((cursor) => ({ cursor }));
    try {
      await this.position;
    } catch (error) {
      stop();
      throw error;
    }
    return stop;
  }

  private async scan(): Promise<void> {
    if (!this.position) return;
    this.scanAgain = true;
    if (this.scanning) return;
    this.scanning = true;
    try {
      while (this.scanAgain && this.position !== undefined) {
        this.scanAgain = false;
        const position = await this.position;
        const found = await events.recipientsAfter(this.context.store.read, {
          ...position,
          limit: SCAN_BATCH,
        });
        position.cursor = found.at(-1)?.id ?? position.cursor;
        if (found.length === SCAN_BATCH) this.scanAgain = true;
        for (const fid of new Set(found.map((event) => event.fid))) this.wake(fid);
      }
    } catch (error) {
      // The cursor has not moved, so a later scan catches up.
      this.context.log.debug({ err: error }, 'could not read events');
    } finally {
      this.scanning = false;
    }
  }

  private wake(fid: string): void {
    const groups = fid === events.EVERYONE ? [...this.listeners.values()] : [this.listeners.get(fid) ?? []];
    for (const group of groups) for (const listener of [...group]) listener();
  }
}
