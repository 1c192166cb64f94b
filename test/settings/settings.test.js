import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { definitions, envName, loadSettings } from '../../src/settings/index.js';
import { ROOT, tempDir } from '../support/servers.js';

function file(content) {
  const name = path.join(tempDir(), 'file');
  writeFileSync(name, content);
  return name;
}

test('a flag beats the environment, which beats the file', () => {
  const config = file(
    'port: 1\nhost: file\ndomain: File.Test\nrateLimit: off\npeers:\n  a.test: http://127.0.0.1:1/\n',
  );
  const settings = loadSettings({
    env: { CANTUS_CONFIG: config, CANTUS_PORT: '2', CANTUS_HOST: 'env' },
    flags: { port: '3' },
  });
  expect(settings).toMatchObject({
    port: 3,
    host: 'env',
    domain: 'file.test',
    rateLimit: false,
    dataDir: './data',
  });
  expect([...settings.peers]).toEqual([['a.test', 'http://127.0.0.1:1']]);
});

test('files are read as Windows saves them, and a secret may come from one', () => {
  const secret = file(Buffer.from('\uFEFFa secret of some length\r\n', 'utf16le'));
  const config = file(`\uFEFF${JSON.stringify({ port: 9, masterSecretFile: secret })}\r\n`);
  expect(loadSettings({ env: {}, flags: { config } })).toMatchObject({
    port: 9,
    masterSecret: 'a secret of some length',
  });
});

test('a wrong or unknown setting is refused by name, and a secret is not repeated', () => {
  const refusals = [
    [{ CANTUS_PROT: '1' }, /^CANTUS_PROT is not a setting/],
    [{ CANTUS_PORT: 'http' }, /^CANTUS_PORT \("http"\) is wrong/],
    [{ CANTUS_DOMAIN: 'https://a.test' }, /^CANTUS_DOMAIN .*Leave out scheme/],
    [{ CANTUS_PEERS: 'a.test' }, /^CANTUS_PEERS .*domain=base-url/],
    [{ CANTUS_TRUSTED_PROXIES: '1' }, /^CANTUS_TRUSTED_PROXIES /],
    [
      { CANTUS_DATABASE_URL: 'mysql://user:pw@db' },
      /^CANTUS_DATABASE_URL is wrong: use a URL that starts with postgres:\/\/ or postgresql:\/\/$/,
    ],
    [{ CANTUS_MASTER_SECRET_FILE: '/no/such/file' }, /CANTUS_MASTER_SECRET_FILE/],
    [{ CANTUS_MASTER_SECRET_FILE: 'a', CANTUS_MASTER_SECRET: 'b' }, /^Both /],
    [{ CANTUS_CONFIG: file('data_dir: x') }, /^"data_dir" in .* is not a setting/],
    [{ CANTUS_CONFIG: file('port: 1\nport: 2') }, /duplicate key at line 2/],
  ];
  for (const [env, message] of refusals) expect(() => loadSettings({ env })).toThrow(message);
});

test('the manual lists exactly the settings that exist', () => {
  const rows = readFileSync(path.join(ROOT, 'docs/operating/configuring.md'), 'utf8').match(
    /^\| `CANTUS_[^|]*/gm,
  );
  expect(
    rows
      .join()
      .match(/CANTUS_\w+/g)
      .sort(),
  ).toEqual(Object.keys(definitions).map(envName).sort());
});
