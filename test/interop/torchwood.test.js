import { execFile, spawn } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { logRedirect } from '../../src/core/transparency/recording.js';
import { machine } from '../client/command-support.js';
import { textOf } from '../core/transparency/support.js';
import { signUp } from '../support/actors.js';
import { freePorts, startCantus, tempDir } from '../support/servers.js';

const patiently = { timeout: 30_000 };
const run = async (program, args, env) =>
  (await promisify(execFile)(program, args, { env: { PATH: process.env.PATH, ...env } })).stdout;

function built(name) {
  const program = path.join(import.meta.dirname, 'tlog-checker/bin', name);
  if (!existsSync(program)) throw new Error(`${name} is missing. Run .ci/prepare/torchwood.sh.`);
  return program;
}

function background(program, args) {
  const child = spawn(program, args, { env: { PATH: process.env.PATH } });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  return () => output;
}

/** A litewitness for one log, with its key in an ssh-agent of its own. */
async function litewitness({ origin, key }) {
  const dir = tempDir();
  const [socket, keyFile, db] = ['agent', 'key', 'db'].map((name) => path.join(dir, name));
  await run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', keyFile]);
  await expect.poll(background('ssh-agent', ['-D', '-a', socket]), patiently).toContain('SSH_AUTH_SOCK');
  await run('ssh-add', [keyFile], { SSH_AUTH_SOCK: socket });
  const [, fingerprint] = (await run('ssh-keygen', ['-l', '-f', keyFile])).split(' ');
  await run(built('witnessctl'), ['add-log', '-db', db, '-origin', origin]);
  await run(built('witnessctl'), ['add-key', '-db', db, '-origin', origin, '-key', key]);
  const address = `127.0.0.1:${(await freePorts(1))[0]}`;
  const flags = { name: 'lite.test', db, 'ssh-agent': socket, key: fingerprint, listen: address };
  const output = background(
    built('litewitness'),
    Object.entries(flags).map(([name, value]) => `-${name}=${value}`),
  );
  await expect.poll(output, patiently).toContain('listening');
  return { key: /vkey="?([^\s"]+)/.exec(output())[1], url: `http://${address}` };
}

const shown = async (server) => JSON.parse((await server.cli(['log', 'show', '--json'])).stdout);

/** As docs/operating/keeping-the-log.md lays it out. */
function issuanceEntry({ fid, pem }) {
  const sha256 = (data) => createHash('sha256').update(data).digest('hex');
  const { raw, serialNumber } = new X509Certificate(pem);
  return `${sha256(fid)}01${sha256(raw)}${serialNumber}`;
}

test('torchwood verifies the checkpoint, the entries and a proof, cosigned by litewitness and by a Cantus', async () => {
  const home = await startCantus({ CANTUS_DOMAIN: 'home.test' });
  const log = await shown(home);
  const lite = await litewitness(log);
  const peer = await startCantus({ CANTUS_DOMAIN: 'peer.test', CANTUS_WITNESS_FOR: log.key });
  const { witnessKey } = await shown(peer);
  await home.restart({
    CANTUS_LOG_WITNESSES: `${lite.key}=${lite.url},${witnessKey}=${peer.url}/.p2/witness`,
  });
  const policy = `log ${log.key}\nwitness lite ${lite.key}\nwitness peer ${witnessKey}\ngroup both all lite peer\nquorum both\n`;
  const cosigned = (size) =>
    expect
      .poll(() => textOf(home, 'checkpoint'), patiently)
      .toMatch(new RegExp(`^.*\n${size}\n.*\n\n(— .*\n){3}$`));
  const check = async (certificate, proofOf = certificate) => {
    const proof = await textOf(home, `proof/${proofOf.serial}`);
    return run(built('tlog-checker'), [`${home.url}/.p2/log`, policy, issuanceEntry(certificate), proof]);
  };

  const alice = await signUp(home);
  await cosigned(2);
  expect(await check(alice)).toBe('home.test/.p2/log 2\n');

  // The witnesses now need a proof of consistency, and the checker tiles of two levels.
  await home.home.context.store.write(async (tx) => {
    for (let count = 0; count < 600; count++) await logRedirect(tx, 0, `user${count}@home.test`, undefined);
  });
  const renewed = await alice.rotate();
  await cosigned(604);
  for (const certificate of [alice, renewed])
    expect(await check(certificate)).toBe('home.test/.p2/log 604\n');
  await expect(check(alice, renewed)).rejects.toThrow(/proof/);

  const laptop = machine(home);
  await laptop.register('bob@home.test');
  const { code, stderr } = await laptop.run(`audit --witness ${lite.key}`);
  expect([code, stderr]).toEqual([0, expect.stringContaining('lite.test cosigned this history at')]);
});
