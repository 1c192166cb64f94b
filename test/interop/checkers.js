import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { tempDir } from '../support/servers.js';

/** Runs a command of pkilint or schemathesis. It inherits no environment, and so no proxy setting. */
export async function checker(name, args, { cwd = tempDir(), env } = {}) {
  const program = path.join(import.meta.dirname, 'checkers/.venv/bin', name);
  if (!existsSync(program)) throw new Error(`${name} is missing. Run .ci/prepare/python-checkers.sh.`);
  const child = spawn(program, args, {
    cwd,
    env: { HOME: cwd, PYTHONUTF8: '1', PYTHONDONTWRITEBYTECODE: '1', ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, stdout, stderr };
}

/** The environment of a server that can reach nothing but these loopback URLs of the test's own. */
export const offline = (urls = []) => ({
  NODE_OPTIONS: `--import=${new URL('offline.js', import.meta.url)}`,
  OWN_PORTS: urls.map((url) => new URL(url).port).join(),
  CANTUS_DATABASE_URL: '',
});
