import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { childEnv, tempDir } from '../../support/servers.js';

const PYTHON = path.join(import.meta.dirname, '../.venv/bin/python');
const PROGRAM = path.join(import.meta.dirname, 'nio_device.py');

/** Starts a matrix-nio device. Gives `(action, ...args)`, which calls a method of nio_device.py. */
export function startNio(url, user) {
  const child = spawn(PYTHON, ['-B', PROGRAM, url, user, tempDir()], { env: childEnv() });
  const exited = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  let log = '';
  child.stderr.on('data', (data) => (log += data));
  child.stdin.on('error', () => undefined);
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (...call) => {
    child.stdin.write(`${JSON.stringify(call)}\n`);
    const { value, done } = await answers.next();
    if (!done) return JSON.parse(value);
    await exited;
    throw new Error(`matrix-nio failed. It is installed by .ci/prepare/matrix-nio.sh.\n${log}`);
  };
}
