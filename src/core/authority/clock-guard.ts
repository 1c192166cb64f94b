import { DAY, HOUR, isoTime } from '../../base/clock.js';
import * as timeline from '../../store/authority/timeline.js';
import type { Context } from '../context.js';

/** A longer gap may be a long rest as well as a wrong clock. Only a person can tell. */
const LONGEST_GAP = 7 * DAY;
/** A wrong clock is usually put right soon, and a server that nobody attends must go on in the end. */
const PROBATION = DAY;

export const confirmAdvice =
  "The operator must check the clock, and once it is right run: cantus clock confirm <today's date>";

export const describeLeap = (from: number, now: number): string =>
  `This data was last used at ${isoTime(from)}, and the clock says ${isoTime(now)}, ${Math.floor((now - from) / DAY)} days later.`;

/** Stays the same while time passes, and changes when the system's clock is set. */
const systemOffset = (): number => (Date.now() - performance.now()) / 1000;

/** Notices a clock that has leapt ahead, before anything is renewed or swept by it. */
export class ClockGuard {
  /** The system's offset when the clock was last believed. */
  private believed: number | undefined;
  private doubted: { from: number; since: number } | undefined;

  constructor(private readonly context: Context) {}

  /** The time from which the clock seems to have leapt, if it has. It changes nothing. */
  async leapFrom(): Promise<number | undefined> {
    const { lastSeen, rootEnd } = await timeline.marks(this.context.store.read);
    const now = this.context.clock();
    if (lastSeen === undefined || now - lastSeen <= LONGEST_GAP) return undefined;
    // A server that ran all the while would have renewed its root.
    if (now > rootEnd) return lastSeen;
    // Time that this process watched go by, as in an outage of the database, is no leap.
    if (this.believed !== undefined && systemOffset() - this.believed <= LONGEST_GAP) return undefined;
    // Another node with another time keeps moving `lastSeen`, and so keeps this one on probation.
    const served = this.doubted?.from === lastSeen && now - this.doubted.since >= PROBATION;
    return served && now - (this.doubted?.since ?? 0) <= LONGEST_GAP ? undefined : lastSeen;
  }

  /** Whether the clock may be acted on. If not, the log says why. */
  async check(): Promise<boolean> {
    const { store, clock, log } = this.context;
    const from = await this.leapFrom();
    const now = clock();
    if (from !== undefined) {
      if (this.doubted?.from !== from || Math.abs(now - this.doubted.since) > LONGEST_GAP)
        this.doubted = { from, since: now };
      this.believed = undefined;
      log.error(
        `The clock may have leapt. ${describeLeap(from, now)} Nothing is renewed or swept for now. ${confirmAdvice}`,
      );
      return false;
    }
    if (this.doubted) log.warn(`The clock is believed again, at ${isoTime(now)}.`);
    [this.believed, this.doubted] = [systemOffset(), undefined];
    // Never backwards: a clock that falls behind and is put right has not leapt.
    if (now - ((await timeline.recorded(store.read)) ?? 0) >= HOUR)
      await store.writeAbout(['clock'], (tx) => timeline.record(tx, now));
    return true;
  }
}
