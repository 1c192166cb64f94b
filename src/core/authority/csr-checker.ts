import { Worker } from 'node:worker_threads';
import { builtFile } from '../../base/built-files.js';
import { CantusError, rateLimited, unavailable } from '../../base/errors.js';
import type { CheckedCsr } from '../../pki/csr.js';
import type { Question, Verdict } from './csr-thread.js';

const PROGRAM = builtFile('core/authority/csr-thread.js');

const MAX_WAITING = 1024;
const MAX_WAITING_FOR_ACTOR = 32;

/** Checks CSRs on a thread of its own, since parsing and verifying one is over a third of a rotation's work. */
export class CsrChecker {
  private thread: Worker | undefined;
  private readonly waiting = new Map<number, { fid: string; resolve: (verdict: Verdict) => void }>();
  private asked = 0;

  constructor(private readonly program: string = PROGRAM) {}

  /** As `checkCsr` of pki/csr.ts. */
  async check(input: Question['input'], sender: Question['sender']): Promise<CheckedCsr> {
    const fid = sender.fid.text;
    this.checkRoom(fid);
    const thread = (this.thread ??= this.start());
    const question: Question = {
      id: this.asked++,
      // A Buffer would take along all of the memory that it shares with others.
      input: typeof input === 'string' ? input : new Uint8Array(input),
      sender: { fid: sender.fid, sessionId: sender.sessionId },
    };
    thread.postMessage(question);
    const verdict = await new Promise<Verdict>((resolve) => this.waiting.set(question.id, { fid, resolve }));
    if ('csr' in verdict) return verdict.csr;
    if ('fault' in verdict) throw verdict.fault;
    throw new CantusError(verdict.refusal.kind, verdict.refusal.code, verdict.refusal.message);
  }

  /** The queue is shared, so one actor may fill only a small part of it. */
  private checkRoom(fid: string): void {
    if (this.waiting.size >= MAX_WAITING)
      throw unavailable('BUSY', 'The server is checking too many CSRs. Try again shortly.', {
        retryAfter: 1,
      });
    let own = 0;
    for (const other of this.waiting.values()) if (other.fid === fid) own++;
    if (own >= MAX_WAITING_FOR_ACTOR) throw rateLimited(`${own} of your CSRs are waiting to be checked.`, 1);
  }

  /** If the thread dies, the checks under way fail, and the next one starts another. */
  private start(): Worker {
    // It takes none of the process's flags, and a small nursery, since a check leaves nothing alive.
    const thread = new Worker(this.program, {
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    let cause: unknown;
    thread.on('message', ({ id, verdict }: { id: number; verdict: Verdict }) => {
      this.waiting.get(id)?.resolve(verdict);
      this.waiting.delete(id);
    });
    thread.on('error', (error) => (cause = error));
    thread.on('exit', () => {
      this.thread = undefined;
      const fault = new Error('The thread that checks CSRs has stopped.', { cause });
      for (const { resolve } of this.waiting.values()) resolve({ fault });
      this.waiting.clear();
    });
    // A request's socket keeps the process alive. The checks of those who hung up must not.
    thread.unref();
    return thread;
  }
}
