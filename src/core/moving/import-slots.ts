import type { Clock } from '../../base/clock.js';
import { invalid, unavailable } from '../../base/errors.js';

const MAX_RUNNING = 2;
const MIN_BYTES_A_SECOND = 64 * 1024;
/** How far an upload may fall behind that rate, and how far ahead it can get. */
const GRACE_SECONDS = 20;

/** An upload, with the time that the server has spent waiting for it set against the bytes that came. */
class PacedUpload {
  private credit = GRACE_SECONDS;
  private waiting: { since: number; fail: (error: Error) => void } | undefined;

  constructor(private readonly clock: Clock) {}

  async *read(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const iterator = body[Symbol.asyncIterator]();
    try {
      for (;;) {
        const since = this.clock();
        const next = await new Promise<IteratorResult<Buffer>>((resolve, fail) => {
          this.waiting = { since, fail };
          iterator.next().then(resolve, fail);
        }).finally(() => (this.waiting = undefined));
        if (next.done) return;
        const earned = next.value.length / MIN_BYTES_A_SECOND - (this.clock() - since);
        this.credit = Math.max(-GRACE_SECONDS, Math.min(GRACE_SECONDS, this.credit + earned));
        yield next.value;
      }
    } finally {
      // Not awaited: it would wait for the read that was given up.
      iterator.return?.().catch(() => undefined);
    }
  }

  /** Says whether it was too slow. */
  endIfSlow(): boolean {
    if (!this.waiting || this.clock() - this.waiting.since <= this.credit) return false;
    this.waiting.fail(
      invalid(
        'IMPORT_TOO_SLOW',
        `Nothing was imported: the archive came at less than ${MIN_BYTES_A_SECOND} bytes a second while another import was waiting. Send it again.`,
      ),
    );
    return true;
  }
}

/** Bounds the imports that run at once. A slow one may go on only for as long as nobody needs its place. */
export class ImportSlots {
  private readonly running = new Map<number, PacedUpload>();

  constructor(private readonly clock: Clock) {}

  async run<T>(
    actorId: number,
    body: AsyncIterable<Buffer>,
    work: (body: AsyncIterable<Buffer>) => Promise<T>,
  ): Promise<T> {
    if (!this.makeRoom(actorId))
      throw unavailable('BUSY', 'Another import is running. Try again shortly.', { retryAfter: 30 });
    const upload = new PacedUpload(this.clock);
    this.running.set(actorId, upload);
    try {
      return await work(upload.read(body));
    } finally {
      if (this.running.get(actorId) === upload) this.running.delete(actorId);
    }
  }

  private makeRoom(actorId: number): boolean {
    const own = this.running.get(actorId);
    if (own) return own.endIfSlow();
    if (this.running.size < MAX_RUNNING) return true;
    for (const [other, upload] of this.running) if (upload.endIfSlow()) return this.running.delete(other);
    return false;
  }
}
