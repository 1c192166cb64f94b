import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { firstExample } from '../client/examples.js';
import { childEnv, freshEnv, ROOT, spawnCantus, tempDir } from '../support/servers.js';
import { eventually } from '../support/gateway.js';

test('the walk-through with curl and OpenSSL works when pasted', async () => {
  const example = firstExample('docs/building/logging-in.md', '## With curl and OpenSSL');
  const script = example.replaceAll('http://localhost:8080', (await spawnCantus()).url);
  const { stdout } = await promisify(execFile)('bash', ['-e', '-o', 'pipefail', '-c', script], {
    cwd: tempDir(),
  });
  const lines = stdout.split('\n');
  expect(lines.slice(0, 3)).toEqual(['bob@localhost', 'first.pem: OK', 'second.pem: OK']);
  expect(JSON.parse(lines[3])).toMatchObject([{ invalidated: false }, { invalidationReason: 'replaced' }]);
});

test('npm start serves, and passes SIGTERM on to the server', async () => {
  const npm = spawn('npm', ['start'], { cwd: ROOT, env: childEnv(await freshEnv()) });
  onTestFinished(() => void npm.kill());
  let output = '';
  npm.stdout.on('data', (data) => (output += data));
  const url = await eventually(() => /at (http\S+)\n/.exec(output)[1], 100_000);
  expect((await fetch(`${url}/readyz`)).status).toBe(200);
  npm.kill('SIGTERM');
  expect(await once(npm, 'close')).toEqual([0, null]);
  await expect(fetch(`${url}/readyz`)).rejects.toThrow();
});
