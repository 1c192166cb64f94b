import { createPublicKey } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { expectStatus, logIn, PASSWORD, signUp, signUpAdmin } from '../support/actors.js';
import { CORE } from '../support/http.js';
import { federation, spawnCantus } from '../support/servers.js';
import { crate, credentials, csrArguments, isLive, keyMaterial, rootOf, signUpWithCrate } from './crate.js';

const LEGACY = { CANTUS_DOMAIN: 'home.test', CANTUS_CERT_PROFILE: 'legacy' };

async function setUp(env = LEGACY) {
  const server = await spawnCantus(env);
  const call = crate('alpha', server);
  return { server, call, alice: await signUpWithCrate(call, server) };
}

const publicKeyOf = (pem) => createPublicKey(pem).export({ type: 'spki', format: 'pem' });

test('0.9 rotates a session, and finds its certificates by time and by session', async () => {
  const { server, call, alice } = await setUp();
  const phone = await logIn(server, 'alice', 'phone');
  const renewed = await call('rotate_session_id_cert', {
    ...csrArguments(alice.fid, 'laptop'),
    ...credentials(alice),
  });
  expect(await call('verify', { root: await rootOf(server), pem: renewed.pem })).toBe(renewed.pem);
  expect([await isLive(server, alice), await isLive(server, renewed)]).toEqual([false, true]);

  const lookUp = (filter) => call('get_actor_id_certs', { fid: alice.fid, ...filter });
  expect(await lookUp()).toEqual([
    { id_cert: renewed.pem, invalidated: false },
    { id_cert: phone.pem, invalidated: false },
    { id_cert: alice.pem, invalidated: true },
  ]);
  expect(await lookUp({ sessionId: 'phone', time: server.now() })).toEqual([
    { id_cert: phone.pem, invalidated: false },
  ]);
  expect(await lookUp({ time: 1 })).toEqual([]);
});

test("0.9 rotates the server's key, and gets the old one by its time", async () => {
  const { server, call } = await setUp();
  const admin = await signUpAdmin(server);
  const [old, time] = [await rootOf(server), server.now()];
  // Roots are told apart by the second.
  await sleep(1100);
  const fresh = await call('rotate_server_identity_key', credentials(admin, PASSWORD));
  expect([fresh === old, fresh]).toEqual([false, await rootOf(server)]);
  expect(await call('get_server_id_cert')).toBe(fresh);
  expect(await call('get_server_id_cert', { time })).toBe(old);
  expect(await call('get_server_public_key_info')).toBe(publicKeyOf(fresh));
  expect(await call('get_server_public_key_info', { time })).toBe(publicKeyOf(old));
});

test('0.9 ends a session, and hides the refusal when the second factor is missing', async () => {
  const { server, call, alice } = await setUp();
  const phone = await logIn(server, 'alice', 'phone');
  await call('delete_session', { sessionId: 'phone', ...credentials(alice) });
  expect(await isLive(server, phone)).toBe(true);
  await call('delete_session', { sessionId: 'phone', ...credentials(alice, PASSWORD) });
  await call('delete_session', { sessionId: 'laptop', ...credentials(alice) });
  expect([await isLive(server, phone), await isLive(server, alice)]).toEqual([false, false]);
});

test('0.9 stores, reads and deletes key material, under any profile', async () => {
  const { server, call, alice } = await setUp({});
  const keys = [keyMaterial(alice.serial), keyMaterial((await logIn(server, 'alice', 'phone')).serial)];
  const mine = { serials: [alice.serial], ...credentials(alice, PASSWORD) };
  expect(await call('get_pkm_upload_size_limit')).toBe(10_240);
  await expect(call('get_encrypted_pkm', { ...mine, serials: [] })).rejects.toThrow('EOF while parsing');
  await call('upload_encrypted_pkm', { keys, ...credentials(alice) });
  expect(await call('get_encrypted_pkm', mine)).toEqual([keys[0]]);
  await call('delete_encrypted_pkm', mine);
  expect(await call('get_encrypted_pkm', { ...mine, serials: [] })).toEqual([keys[1]]);
});

test('on another server, 0.9 gets a challenge that logs in, and tells of a new certificate', async () => {
  const env = { CANTUS_CERT_PROFILE: 'legacy' };
  const [home, host] = await federation(['home.test', 'host.test'], { start: spawnCantus, env });
  const alice = await signUp(home);
  const call = crate('alpha', host);
  const { challenge, expires } = await call('get_challenge_string');
  expect(expires).toBeGreaterThan(host.now());
  const login = await host.post(`${CORE}/session/auth`, { json: alice.complete(challenge) });
  const visitor = { token: expectStatus(login, 200).text };
  expect(await call('get_actor_id_certs', { fid: alice.fid })).toEqual([
    { id_cert: alice.pem, invalidated: false },
  ]);

  const { pem } = await alice.rotate();
  expect(await isLive(host, visitor)).toBe(true);
  await call('update_session_id_cert', { pem, ...credentials(visitor) });
  expect(await isLive(host, visitor)).toBe(false);
});

test('under the strict profile 0.9 reads no certificate, so a rotation loses the session', async () => {
  const { server, call, alice } = await setUp({});
  await expect(call('get_server_id_cert')).rejects.toThrow('Invalid OID');
  await expect(call('get_actor_id_certs', { fid: alice.fid })).rejects.toThrow('Invalid OID');
  const rotation = { ...csrArguments(alice.fid, 'laptop'), ...credentials(alice) };
  await expect(call('rotate_session_id_cert', rotation)).rejects.toThrow('Invalid OID');
  expect(await isLive(server, alice)).toBe(false);
});
