import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const ROOT = path.join(import.meta.dirname, '../..');

const scratch = mkdtempSync(path.join(tmpdir(), 'cantus-bench-'));
const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});
process.on('SIGINT', () => process.exit(130));

export const newDir = () => mkdtempSync(path.join(scratch, 'dir-'));

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => socket.destroy() && true,
    () => false,
  );
}

/** Starts a server whose log goes to a file, as it would in production, and waits until its port is open. */
export async function startProcess(command, args, { port, ...options }) {
  const logFile = path.join(newDir(), 'log');
  const log = openSync(logFile, 'w');
  const child = spawn(command, args, { stdio: ['ignore', log, log], ...options });
  running.add(child);
  const exited = once(child, 'exit').finally(() => running.delete(child));
  while (!(await accepts(port))) {
    if (!running.has(child)) throw new Error(`${command} did not start: ${readFileSync(logFile, 'utf8')}`);
    await sleep(5);
  }
  const megabytes = (field) =>
    (Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) *
      1024) /
    1e6;
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    memory: () => megabytes('VmRSS'),
    peakMemory: () => megabytes('VmHWM'),
    stop: () => child.kill('SIGTERM') && exited,
  };
}

/** The real command with its default settings, but for the rate limits, which one address would use up at once. */
export async function startCantus(dataDir, settings = {}) {
  const port = await freePort();
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('CANTUS_'));
  const env = {
    ...Object.fromEntries(inherited),
    CANTUS_DATA_DIR: dataDir,
    CANTUS_PORT: `${port}`,
    CANTUS_RATE_LIMIT: 'off',
    ...settings,
  };
  return startProcess(process.execPath, [path.join(ROOT, 'dist/cli/main.js'), 'serve'], { port, env });
}
