import pg from 'pg';
import type { Statement } from '../connection.js';
import { Batch, Names, type Outcome } from './batch.js';
import { explain, isDirect, storeUnavailable } from './client.js';

/** One connection, for as long as `Pool.use` lends it. */
export interface Lease {
  /** One round trip. Its error is what the failure means to a caller. */
  send(statements: Statement[]): Promise<Outcome>;
  /** Whether the connection has failed, so that nothing more can be done on it. */
  readonly failed: boolean;
  discard(): void;
}

/** Lends connections, and drops each one that has failed. */
export class Pool {
  private readonly pool: pg.Pool;
  private readonly sessions = new WeakMap<pg.PoolClient, Names | undefined>();

  /** `outage` gives the reason while waiting for the database is known to be in vain. */
  constructor(
    config: pg.PoolConfig,
    private readonly outage: () => Error | undefined,
  ) {
    this.pool = new pg.Pool(config);
    // A query that is under way gets the error too, and the pool drops a connection that failed while idle.
    this.pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  }

  async use<T>(work: (lease: Lease) => Promise<T>): Promise<T> {
    const client = await this.connect();
    const names = this.sessions.get(client);
    const lease = {
      failed: false,
      discard: () => void (lease.failed = true),
      async send(statements: Statement[]): Promise<Outcome> {
        const outcome = await new Promise<Outcome>((finish) =>
          client.query(new Batch(statements, names, finish)),
        );
        if (outcome.error === undefined) return outcome;
        const error = explain(outcome.error);
        lease.failed ||= (error as { code?: string }).code === 'STORE_UNAVAILABLE';
        return { ...outcome, error };
      },
    };
    try {
      return await work(lease);
    } finally {
      client.release(lease.failed);
    }
  }

  end(): Promise<void> {
    return this.pool.end();
  }

  private async connect(): Promise<pg.PoolClient> {
    let client: pg.PoolClient | undefined;
    try {
      const outage = this.outage();
      if (outage) throw outage;
      client = await this.pool.connect();
      if (!this.sessions.has(client))
        this.sessions.set(client, (await isDirect(client)) ? new Names() : undefined);
      return client;
    } catch (cause) {
      client?.release(true);
      throw storeUnavailable(cause);
    }
  }
}
