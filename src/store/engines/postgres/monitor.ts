import pg from 'pg';
import { messageOf } from '../../../base/errors.js';
import { isDirect } from './client.js';

export const CHANNEL = 'cantus';
const TICK_MS = 1000;
/** Counted in ticks and not in seconds, so that a pause of this process is not blamed on the database. */
const SILENT_TICKS = 5;

export interface MonitorEvents {
  /** A commit by the node `sender`, or any number of commits that were missed. */
  news(sender?: string): void;
  /** The database takes connections or queries, and does not answer. */
  hung(): void;
  /** The database has become unreachable for this reason, or is back. */
  changed(reason: string | undefined): void;
}

/**
 * One connection that hears of other nodes' commits, and asks every second whether the database answers.
 * That tells a database that hangs from a statement that is only slow, such as a migration.
 */
export class Monitor {
  /** Set while the database hangs. */
  outage: Error | undefined;
  private client: pg.Client | undefined;
  private state: 'starting' | 'up' | 'down' | 'stopped' = 'starting';
  private waitedTicks: number | undefined;
  private readonly timer = setInterval(() => this.tick(), TICK_MS).unref();

  constructor(
    private readonly config: pg.ClientConfig,
    private readonly events: MonitorEvents,
  ) {
    this.tick();
  }

  stop(): void {
    this.state = 'stopped';
    clearInterval(this.timer);
    void this.client?.end();
  }

  private tick(): void {
    if (this.waitedTicks === undefined) return void this.probe();
    if (++this.waitedTicks < SILENT_TICKS) return;
    this.outage = new Error(`no answer in ${SILENT_TICKS} s`);
    this.events.hung();
  }

  private async probe(): Promise<void> {
    this.waitedTicks = 0;
    try {
      await (this.client ? this.client.query('select 1') : this.connect());
      this.outage = undefined;
      this.become('up');
    } catch (error) {
      if (this.waitedTicks < SILENT_TICKS) this.outage = undefined;
      void this.client?.end();
      this.client = undefined;
      this.become('down', messageOf(this.outage ?? error));
    }
    this.waitedTicks = undefined;
  }

  private async connect(): Promise<void> {
    const client = (this.client = new pg.Client(this.config));
    // The next probe fails for it.
    client.on('error', () => undefined);
    client.on('notification', ({ payload }) => this.events.news(payload));
    await client.connect();
    if (await isDirect(client)) await client.query(`listen ${CHANNEL}`);
    this.events.news();
  }

  private become(state: 'up' | 'down', reason?: string): void {
    // A failure at the start is the caller's to report.
    if (this.state === 'stopped' || (this.state === 'starting' && state === 'down')) return;
    if (this.state !== 'starting' && this.state !== state) this.events.changed(reason);
    this.state = state;
  }
}
