// The thread of csr-checker.ts. It answers each question once.
import { parentPort } from 'node:worker_threads';
import { verifySignature } from '../../pki/signing-key.js';
import { CantusError, type ErrorKind } from '../../base/errors.js';
import { checkCsr, type CheckedCsr } from '../../pki/csr.js';
import type { Fid } from '../../pki/fid.js';

export interface Question {
  id: number;
  input: Uint8Array | string;
  sender: { fid: Fid; sessionId?: string };
}

/** An error loses its class between threads, so a refusal travels as its fields. */
export type Verdict =
  { csr: CheckedCsr } | { refusal: { kind: ErrorKind; code: string; message: string } } | { fault: Error };

async function judge({ input, sender }: Question): Promise<Verdict> {
  try {
    return { csr: await checkCsr(input, sender, verifySignature) };
  } catch (error) {
    if (!(error instanceof CantusError)) return { fault: error as Error };
    return { refusal: { kind: error.kind, code: error.code, message: error.message } };
  }
}

parentPort?.on('message', (question: Question) => {
  void judge(question).then((verdict) => parentPort?.postMessage({ id: question.id, verdict }));
});
