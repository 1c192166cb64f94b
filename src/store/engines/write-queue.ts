import { CompiledQuery } from 'kysely';
import { CantusError } from '../../base/errors.js';
import type { Db } from '../store.js';

const MAX_BATCH = 64;

interface Job {
  work: (tx: Db) => Promise<unknown>;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
}

export interface Writer {
  /** Runs `use` with one connection to itself. */
  connect(use: (tx: Db) => Promise<void>): Promise<void>;
  /** Opens a transaction and takes the lock that makes writers take turns. */
  begin: string;
  commit: string;
  committed(): void;
}

/**
 * Transactions that arrive together share one commit, and so one wait for the disk. Each has its own
 * savepoint, and none is answered before the commit is durable.
 */
export class WriteQueue {
  private readonly waiting: Job[] = [];
  private draining: Promise<void> | undefined;

  constructor(private readonly writer: Writer) {}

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
        await this.writer.connect((tx) => this.commit(tx, batch));
      } catch (error) {
        // Those behind would each wait as long for the same refusal, while the queue grew without end.
        const outage = error instanceof CantusError && error.kind === 'unavailable';
        for (const job of outage ? [...batch, ...this.waiting.splice(0)] : batch) job.reject(error);
      }
    }
    this.draining = undefined;
  }

  private async commit(tx: Db, batch: Job[]): Promise<void> {
    const execute = (sql: string): Promise<unknown> => tx.executeQuery(CompiledQuery.raw(sql));
    const answers: (() => void)[] = [];
    try {
      await execute(this.writer.begin);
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
      await execute(this.writer.commit);
    } catch (error) {
      await execute('rollback').catch(() => undefined);
      throw error;
    }
    for (const answer of answers) answer();
    this.writer.committed();
  }
}
