import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Vault } from '../../src/base/vault.js';
import { rotateSecret } from '../../src/operations/secret-rotation.js';
import { loadSettings } from '../../src/settings/index.js';
import { enrolTotp, logIn, signUp } from '../support/actors.js';
import { dump, SQLITE } from '../support/dump.js';
import { startCantus, tempDir } from '../support/servers.js';
import { DATA_SETS } from '../upgrade/sets.js';

const OLD = 'the old master secret, which leaked';
const rotate = (env, file) => rotateSecret(loadSettings({ env }), file, () => Promise.resolve());

/** A stopped server with a root key and a TOTP secret, and a check that both still open. */
async function installation(env) {
  const server = await startCantus(env);
  const nextCode = await enrolTotp(await signUp(server));
  const fingerprint = server.home.context.vault.fingerprint('anything');
  await server.stop();
  let logins = 0;
  async function expectWhole() {
    await server.start();
    await logIn(server, 'alice', `phone${logins++}`, { totp: nextCode() });
    expect(server.home.context.vault.fingerprint('anything')).toBe(fingerprint);
    await server.stop();
  }
  return { server, expectWhole, file: path.join(server.env.CANTUS_DATA_DIR, 'master.secret') };
}

test('the command changes the secret file, and keeps the old one for older backups', async () => {
  const { server, expectWhole, file } = await installation(SQLITE);
  const old = readFileSync(file, 'utf8');
  const backup = (await server.cli(['backup', tempDir()])).stdout.trim();
  await server.start();
  expect((await server.cli(['secret', 'rotate'])).stderr).toContain('Stop the server first');
  await server.stop();

  const { code, stderr } = await server.cli(['secret', 'rotate']);
  expect(code, stderr).toBe(0);
  const kept = /need the old secret, which is now (\S+)\. /.exec(stderr)[1];
  expect([readFileSync(kept, 'utf8'), statSync(file).mode & 0o777]).toEqual([old, 0o600]);
  expect(readFileSync(file, 'utf8')).not.toBe(old);
  await expectWhole();
  await rotate(server.env);
  await expectWhole();

  await server.stop();
  const later = (await server.cli(['backup', tempDir()])).stdout.trim();
  const advice = (await server.cli(['restore', '--force', backup])).stderr;
  expect(advice).toContain(`Copy ${kept} to ${file}`);
  const [, aside] = /First rename \S+ to (\S+),/.exec(advice);
  renameSync(file, aside);
  copyFileSync(kept, file);
  expect((await server.cli(['restore', '--force', backup])).code).toBe(0);
  await expectWhole();
  // Following the advice has cost no secret.
  expect((await server.cli(['restore', '--force', later])).stderr).toContain(`Copy ${aside} to ${file}`);
});

test('a secret from a setting needs a file for the next, and a node that was left running loses nothing', async () => {
  const { server, expectWhole } = await installation({ CANTUS_MASTER_SECRET: OLD });
  const file = path.join(tempDir(), 'next');
  await expect(rotate(server.env)).rejects.toThrow('--new-secret-file');
  for (const [content, complaint] of [
    ['short', 'cannot hold'],
    ['\n', 'empty'],
    [`\ufeff${OLD}\r\n`, 'has already'],
  ]) {
    writeFileSync(file, content);
    await expect(rotate(server.env, file)).rejects.toThrow(complaint);
  }
  await rotate(server.env, `${file}-made`);
  await expect(server.start()).rejects.toThrow('the data needs the new secret');
  Object.assign(server.env, { CANTUS_MASTER_SECRET: '', CANTUS_MASTER_SECRET_FILE: `${file}-made` });
  await expectWhole();

  await server.start();
  const [stale, { vault }] = [new Vault(OLD, 'localhost'), server.home.context];
  expect(vault.open(stale.seal(Buffer.from('late'), 'a purpose'), 'a purpose').toString()).toBe('late');
  expect(vault.derive('a mailed token')).not.toBe(stale.derive('a mailed token'));
  const { sealedKey, serial } = await server.home.authority.rootAt();
  expect(() => stale.open(sealedKey, `root ${serial}`)).toThrow('does not open');
});

test('the data opens after an interruption at each step', async () => {
  const { server, expectWhole, file } = await installation(SQLITE);
  const [next, dir] = [`${file}.next`, path.dirname(file)];
  const newestKept = () =>
    path.join(
      dir,
      readdirSync(dir)
        .filter((name) => name.includes('.until-'))
        .sort()
        .at(-1),
    );

  // While the new secret is written, and then with every value replaced but nothing committed.
  writeFileSync(`${next}.new`, 'half a sec');
  await expectWhole();
  const failing = vi.spyOn(Vault.prototype, 'keysFor').mockImplementation(() => {
    throw new Error('interrupted');
  });
  onTestFinished(() => failing.mockRestore());
  await expect(rotate(server.env)).rejects.toThrow('interrupted');
  failing.mockRestore();
  expect(existsSync(next)).toBe(true);
  await expectWhole();

  // After the commit: before either file is renamed, and between the two.
  for (const oldInPlace of [true, false]) {
    await rotate(server.env);
    const secret = readFileSync(file, 'utf8');
    renameSync(file, next);
    if (oldInPlace) renameSync(newestKept(), file);
    await expectWhole();
    expect([readFileSync(file, 'utf8'), existsSync(next)]).toEqual([secret, false]);
  }
});

test.each(readdirSync(DATA_SETS))(
  'no value in the data of %s stays sealed under the old secret',
  async (release) => {
    const read = (name) => readFileSync(path.join(DATA_SETS, release, name));
    const env = { ...JSON.parse(read('expected.json')).env, ...SQLITE, CANTUS_DATA_DIR: tempDir() };
    writeFileSync(path.join(env.CANTUS_DATA_DIR, 'cantus.db'), gunzipSync(read('cantus.backup.gz')));
    // Found by their form and not by their names: a first byte of 1, and more than a hash is long.
    const sealed = async () =>
      Object.values(await dump(env))
        .flat()
        .flatMap((row) => JSON.parse(row))
        .filter(([, value]) => /^A[Q-Za-f][\w+/]{43,}=*$/.test(value));
    const before = await sealed();
    const { values } = await rotate(env, path.join(tempDir(), 'next'));
    expect(values).toBe(before.length);
    expect((await sealed()).filter(([, value]) => before.some(([, old]) => old === value))).toEqual([]);
  },
);
