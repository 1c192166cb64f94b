import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { tempDir } from '../support/servers.js';

const PROGRAM = '/usr/sbin/apache2';
const MODULES = '/usr/lib/apache2/modules';
const LOADED = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'dir', 'headers', 'auth_openidc'];

/** Debian's Apache with mod_auth_openidc on loopback, serving one page. It is stopped when the test ends. */
export async function startApache(port, directives) {
  if (!existsSync(`${MODULES}/mod_auth_openidc.so`))
    throw new Error('Apache is missing. Run .ci/prepare/apache.sh.');
  const dir = tempDir();
  // Started as root, it reads the page as nobody.
  chmodSync(dir, 0o755);
  writeFileSync(path.join(dir, 'index.html'), '<!doctype html><h1>The wiki</h1>');
  const config = [
    ...LOADED.map((name) => `LoadModule ${name}_module ${MODULES}/mod_${name}.so`),
    `ServerName 127.0.0.1\nListen 127.0.0.1:${port}\nUser nobody\nGroup nogroup`,
    `PidFile ${dir}/pid\nErrorLog "|/bin/cat"\nDocumentRoot ${dir}`,
    'Header always set X-Remote-User "expr=%{REMOTE_USER}"',
    directives,
  ];
  writeFileSync(path.join(dir, 'httpd.conf'), config.join('\n'));
  // With an empty environment, no proxy setting leads it away from loopback.
  const child = spawn(PROGRAM, ['-X', '-d', dir, '-f', 'httpd.conf'], { env: {}, detached: true });
  const exited = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  const apache = { url: `http://127.0.0.1:${port}`, log: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (apache.log += data));
  const state = () =>
    fetch(apache.url, { method: 'OPTIONS', redirect: 'manual' }).then(
      () => 'up',
      () => apache.log,
    );
  await expect.poll(state, { timeout: 60_000 }).toBe('up');
  return apache;
}
