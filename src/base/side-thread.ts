import { parentPort, Worker } from 'node:worker_threads';
import { messageOf } from './errors.js';

const IDLE_MS = 10_000;

type Jobs = Record<string, (input: never) => unknown>;
type Answer = { id: number; output: unknown } | { id: number; fault: string };

/** Runs occasional heavy work on a thread, which starts on demand and gives its memory back when idle. */
export class SideThread<Offered extends Jobs> {
  private thread: Worker | undefined;
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private idle: NodeJS.Timeout | undefined;
  private asked = 0;

  /** `program` is a module that calls `offer`. */
  constructor(private readonly program: string) {}

  async run<Job extends keyof Offered>(
    job: Job,
    input: Parameters<Offered[Job]>[0],
  ): Promise<Awaited<ReturnType<Offered[Job]>>> {
    const thread = (this.thread ??= this.start());
    const id = this.asked++;
    clearTimeout(this.idle);
    thread.ref();
    thread.postMessage({ id, job, input });
    const answer = await new Promise<Answer>((resolve) => this.waiting.set(id, resolve));
    this.waiting.delete(id);
    if (this.waiting.size === 0) {
      this.thread?.unref();
      this.idle = setTimeout(() => this.stop(), IDLE_MS).unref();
    }
    if ('fault' in answer) throw new Error(answer.fault);
    return answer.output as Awaited<ReturnType<Offered[Job]>>;
  }

  private start(): Worker {
    const thread = new Worker(this.program, { execArgv: [] });
    let fault = 'A thread has stopped.';
    thread.on('message', (answer: Answer) => this.waiting.get(answer.id)?.(answer));
    thread.on('error', (error) => (fault = `A thread has stopped: ${error.message}`));
    thread.on('exit', () => {
      if (this.thread !== thread) return;
      this.thread = undefined;
      for (const [id, resolve] of this.waiting) resolve({ id, fault });
    });
    return thread;
  }

  private stop(): void {
    void this.thread?.terminate();
    this.thread = undefined;
  }
}

/** The thread's side. */
export function offer(jobs: Jobs): void {
  parentPort?.on('message', ({ id, job, input }: { id: number; job: string; input: never }) => {
    void new Promise((resolve) => resolve(jobs[job]?.(input)))
      .then(
        (output): Answer => ({ id, output }),
        (error: unknown): Answer => ({ id, fault: messageOf(error) }),
      )
      .then((answer) => parentPort?.postMessage(answer));
  });
}
