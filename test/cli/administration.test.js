import { X509Certificate } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { logIn, PASSWORD, signUp } from '../support/actors.js';
import { AUTH } from '../support/http.js';
import { opensslVerify } from '../support/openssl.js';
import { cantus, startCantus, tempDir } from '../support/servers.js';

const statusOf = async (session) => (await session.get(`${AUTH}/whoami`)).status;

async function run(server, line, options) {
  const { code, stdout, stderr } = await server.cli(line.split(' '), options);
  expect(code, stderr).toBe(0);
  return line.includes('--json') ? JSON.parse(stdout) : stdout;
}

test('a running server serves a rotated key at once, and never issues under the retired one', async () => {
  const server = await startCantus({ CANTUS_DOMAIN: 'home.test' });
  const alice = await signUp(server);
  const { pem } = await run(server, 'key rotate --json', { env: { CANTUS_DOMAIN: '' } });
  const renewed = await alice.rotate();
  expect(opensslVerify(pem, renewed.pem)).toBe('cert: OK');
  expect((await server.get('/ca.pem')).text).toBe(pem);
  expect(await run(server, 'key show')).toContain(new X509Certificate(pem).fingerprint256);
  await run(server, 'key rotate --compromised');
  expect(await statusOf(renewed)).toBe(401);
  expect(await run(server, 'key show --all')).toMatch(/current[^]*compromised/);
});

test('accounts are made, suspended, resumed, promoted and reset while the server runs', async () => {
  const server = await startCantus({ CANTUS_REGISTRATION: 'invite' });
  await run(server, 'actor create alice', { input: `\uFEFF${PASSWORD}\r\n` });
  const alice = await logIn(server, 'alice', 'laptop');
  await run(server, 'actor suspend alice');
  expect(await statusOf(alice)).toBe(403);
  await expect(logIn(server, 'alice', 'phone')).rejects.toThrow('ACTOR_SUSPENDED');
  await run(server, 'actor resume alice@localhost');
  await run(server, 'actor promote alice');
  expect((await alice.get(`${AUTH}/whoami`)).json.admin).toBe(true);
  await run(server, 'actor reset-password alice', { input: 'a new password' });
  expect(await statusOf(alice)).toBe(401);
  await logIn(server, 'alice', 'laptop', { password: 'a new password' });

  const invite = (await run(server, 'invite create')).trim();
  expect(
    (await server.post(`${AUTH}/register`, { json: { localName: 'bob', password: PASSWORD, invite } }))
      .status,
  ).toBe(201);
  expect(await run(server, 'actor list --json')).toMatchObject([
    { fid: 'bob@localhost' },
    { fid: 'alice@localhost', admin: true },
  ]);
  const byCommand = (await run(server, 'audit --json'))
    .filter(({ agent }) => agent === 'command')
    .map(({ action }) => action);
  expect(byCommand.reverse().join(' ')).toBe(
    'actor.create actor.suspend actor.resume actor.promote actor.reset-password certificate.revoke invite.create',
  );
});

test('a certificate is listed, and revoked by the serial that OpenSSL prints', async () => {
  const server = await startCantus();
  const alice = await signUp(server);
  expect(await run(server, 'cert list --actor alice')).toMatch(
    new RegExp(`${alice.serial} +alice@localhost +laptop .* live`),
  );
  await run(server, `cert revoke ${new X509Certificate(alice.pem).serialNumber} --compromised`);
  expect(await statusOf(alice)).toBe(401);
  expect(await run(server, 'cert list --json')).toMatchObject([
    { status: 'revoked', reason: 'key_compromised' },
  ]);
});

test('the exit code tells the kind of failure', async () => {
  const server = await startCantus();
  await signUp(server);
  const codeOf = async (line, input) => (await server.cli(line.split(' '), { input })).code;
  expect(await codeOf('actor create --help')).toBe(0);
  expect(await codeOf(`actor create bob secret-as-argument`)).toBe(2);
  expect(await codeOf('actor create bob', '')).toBe(2);
  expect(await codeOf('cert revoke 123')).toBe(3);
  expect(await codeOf('actor create alice', PASSWORD)).toBe(4);
});

test('a command in the wrong folder says so, and makes no new authority', async () => {
  const cwd = tempDir();
  const { code, stderr } = await cantus(['key', 'rotate'], { cwd });
  expect([code, stderr]).toEqual([3, expect.stringContaining('no Cantus data')]);
  expect(readdirSync(cwd)).toEqual([]);
});
