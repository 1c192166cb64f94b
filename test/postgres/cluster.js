import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';

const DEBIAN = '/usr/lib/postgresql';

/** The path of one of the server's programs, which Debian keeps off the PATH. */
export function program(name) {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  const folders = [
    ...versions.map((version) => path.join(DEBIAN, version, 'bin')),
    ...process.env.PATH.split(path.delimiter),
    '/usr/sbin',
  ];
  const found = folders.map((folder) => path.join(folder, name)).find(existsSync);
  if (!found) throw new Error(`${name} is not installed. Run .ci/prepare/postgres.sh.`);
  return found;
}

/** A folder and the options to run a program in it. PostgreSQL and PgBouncer refuse to run as root. */
export function workplace() {
  const cwd = mkdtempSync(path.join(tmpdir(), 'cantus-postgres-'));
  if (process.getuid?.() !== 0) return { cwd };
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  chownSync(cwd, uid, gid);
  return { cwd, uid, gid };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a server program, and waits until its log says `ready`. Gives the way to stop it. */
export async function daemon(name, args, place, ready) {
  const child = spawn(program(name), args, { ...place, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  let log = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (data) => ready.test((log = log.slice(-4000) + data)) && resolve());
    exited.then(() => reject(new Error(`${name} did not start: ${log}`)), reject);
  });
  return async (signal) => {
    child.kill(signal);
    await exited;
  };
}

/** A throwaway PostgreSQL on loopback. `crash` stops it with no checkpoint, and `start` recovers it. */
export async function startCluster() {
  const place = workplace();
  const password = randomBytes(16).toString('hex');
  writeFileSync(path.join(place.cwd, 'password'), password);
  // Sorted for people, as most databases are, and not by bytes as SQLite is.
  const locale = '--locale=C --locale-provider=icu --icu-locale=en-US';
  const setup = `-D data -U cantus -E UTF8 ${locale} -A password --pwfile=password --no-sync`;
  execFileSync(program('initdb'), setup.split(' '), { ...place, stdio: 'pipe' });
  const port = await freePort();
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-N', '200'];
  let stop;
  const cluster = {
    url: `postgres://cantus:${password}@127.0.0.1:${port}/postgres`,
    start: async () => void (stop = await daemon('postgres', args, place, /ready to accept connections/)),
    crash: () => stop('SIGQUIT'),
    async remove() {
      await cluster.crash();
      rmSync(place.cwd, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  await cluster.start();
  return cluster;
}
