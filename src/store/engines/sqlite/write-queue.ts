import { CantusError } from '../../../base/errors.js';
import type { Db } from '../../store.js';
import { connectionOf } from '../connection.js';

const MAX_BATCH = 64;

interface Job {
  work: (tx: Db) => Promise<unknown>;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
}

/**
 * SQLite has one writer. Transactions that arrive together share one commit, and so one wait for the disk. Each has
 * its own savepoint, and none is answered before the commit is durable.
 */
export class WriteQueue {
  private readonly waiting: Job[] = [];
  private draining: Promise<void> | undefined;

  constructor(
    private readonly tx: Db,
    private readonly committed: () => void,
  ) {}

  run<T>(work: (tx: Db) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.waiting.push({ work, resolve: resolve as Job['resolve'], reject });
      this.draining ??= this.drain();
    });
  }

  async idle(): Promise<void> {
    await this.draining;
  }

  private async drain(): Promise<void> {
    while (this.waiting.length > 0) {
      // Lets the other requests of this turn of the event loop join.
      await new Promise(setImmediate);
      const batch = this.waiting.splice(0, MAX_BATCH);
      try {
        await this.commit(batch);
      } catch (error) {
        // Those behind would each wait as long for the same refusal, while the queue grew without end.
        const outage = error instanceof CantusError && error.kind === 'unavailable';
        for (const job of outage ? [...batch, ...this.waiting.splice(0)] : batch) job.reject(error);
      }
    }
    this.draining = undefined;
  }

  private async commit(batch: Job[]): Promise<void> {
    const { tx } = this;
    const execute = (sql: string): Promise<unknown> => connectionOf(tx).executeQuery({ sql, parameters: [] });
    const answers: (() => void)[] = [];
    try {
      await execute('begin immediate');
      for (const job of batch) {
        await execute('savepoint job');
        try {
          const value = await job.work(tx);
          answers.push(() => job.resolve(value));
        } catch (error) {
          // After some errors, such as a full disk, the whole transaction is already gone.
          await execute('rollback to savepoint job').catch(() => {
            throw error;
          });
          answers.push(() => job.reject(error));
        }
        await execute('release savepoint job');
      }
      await execute('commit');
    } catch (error) {
      await execute('rollback').catch(() => undefined);
      throw error;
    }
    for (const answer of answers) answer();
    this.committed();
  }
}
