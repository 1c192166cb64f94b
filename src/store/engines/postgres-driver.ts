import type { CompiledQuery, DatabaseConnection, Driver, QueryResult } from 'kysely';
import type pg from 'pg';
import { explain, isDirect, storeUnavailable, toStored } from './postgres-client.js';
import { useWrite } from '../store.js';

const MAX_PREPARED = 500;

/** Hands Kysely the connections of a pool, and drops each one that has failed. */
export class PoolDriver implements Driver {
  private readonly sessions = new WeakMap<pg.PoolClient, Map<string, string> | undefined>();

  /** `outage` gives the reason while waiting for the database is known to be in vain. */
  constructor(
    private readonly pool: pg.Pool,
    private readonly outage: () => Error | undefined,
  ) {
    // A query that is under way gets the error too, and the pool drops a connection that failed while idle.
    pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  }

  init = (): Promise<void> => Promise.resolve();
  destroy = (): Promise<void> => this.pool.end();
  beginTransaction = useWrite;
  commitTransaction = useWrite;
  rollbackTransaction = useWrite;

  async acquireConnection(): Promise<DatabaseConnection> {
    let client: pg.PoolClient | undefined;
    try {
      const outage = this.outage();
      if (outage) throw outage;
      client = await this.pool.connect();
      if (!this.sessions.has(client))
        this.sessions.set(client, (await isDirect(client)) ? new Map() : undefined);
      return new Lease(client, this.sessions.get(client));
    } catch (cause) {
      client?.release(true);
      throw storeUnavailable(cause);
    }
  }

  releaseConnection(connection: DatabaseConnection): Promise<void> {
    (connection as Lease).release();
    return Promise.resolve();
  }
}

class Lease implements DatabaseConnection {
  private failed = false;

  /** `names` holds this connection's prepared statements, unless it goes through a pooler. */
  constructor(
    private readonly client: pg.PoolClient,
    private readonly names: Map<string, string> | undefined,
  ) {}

  streamQuery = useWrite;

  async executeQuery<R>({ sql, parameters }: CompiledQuery): Promise<QueryResult<R>> {
    try {
      const name = parameters.length > 0 ? this.nameOf(sql) : undefined;
      const { rows, rowCount } = await this.client.query({
        name,
        text: sql,
        values: parameters.map(toStored),
      });
      // Several statements in one text give a list of results, which nobody reads.
      return { rows: (rows ?? []) as R[], numAffectedRows: BigInt(rowCount ?? 0) };
    } catch (cause) {
      const error = explain(cause);
      this.failed ||= (error as { code?: string }).code === 'STORE_UNAVAILABLE';
      throw error;
    }
  }

  release(): void {
    this.client.release(this.failed);
  }

  private nameOf(sql: string): string | undefined {
    const { names } = this;
    if (names && !names.has(sql) && names.size < MAX_PREPARED) names.set(sql, `cantus_${names.size}`);
    return names?.get(sql);
  }
}
