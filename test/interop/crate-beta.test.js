import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { logIn, PASSWORD, signUp, signUpAdmin } from '../support/actors.js';
import { AUTH, CORE } from '../support/http.js';
import { federation, spawnCantus } from '../support/servers.js';
import { crate, credentials, csrArguments, isLive, keyMaterial, rootOf, signUpWithCrate } from './crate.js';

const COMPATIBLE = { CANTUS_CERT_PROFILE: 'compatible' };

async function setUp(env = COMPATIBLE) {
  const server = await spawnCantus({ CANTUS_DOMAIN: 'home.test', ...env });
  const call = crate('beta', server);
  const alice = await signUpWithCrate(call, server);
  return { server, call, alice, own: { token: alice.token, solution: PASSWORD } };
}

test('the crate discovers the API, and the OpenID provider unless it is switched off', async () => {
  const { server, call } = await setUp({ CANTUS_PUBLIC_URL: 'https://id.home.test' });
  expect((await call('get_well_known')).oidc_issuer).toBe('https://id.home.test/oidc');
  await server.restart({ CANTUS_OIDC: 'off' });
  expect(await call('get_well_known')).toEqual({
    api: 'https://id.home.test/.p2/core/',
    oidc_issuer: 'about:blank',
  });
  expect((await server.get('/.well-known/polyproto-core')).json).not.toHaveProperty('oidc_issuer');
});

test.each(['strict', 'compatible'])(
  'the crate verifies cache signatures in the %s profile',
  async (profile) => {
    const { server, call, alice, own } = await setUp({ CANTUS_CERT_PROFILE: profile });
    const phone = await logIn(server, 'alice', 'phone');
    await call('delete_session', { ...own, sessionId: 'phone' });
    expect(await isLive(server, phone)).toBe(false);

    const root = await rootOf(server);
    const lookUp = (filter) => call('get_actor_id_certs', { fid: alice.fid, ...filter });
    const [revoked, live] = await lookUp();
    const entries = [revoked, live, await call('get_server_id_cert')];
    expect(entries.map((entry) => [entry.idCertPem, 'invalidatedAt' in entry])).toEqual([
      [phone.pem, true],
      [alice.pem, false],
      [root, false],
    ]);
    for (const entry of entries) await call('verify_cache_signature', { root, entry });
    const hidden = { ...revoked, invalidatedAt: undefined };
    await expect(call('verify_cache_signature', { root, entry: hidden })).rejects.toThrow('BadSignature');

    const filtered = await lookUp({ sessionId: 'laptop', notBefore: 1, notAfter: server.now() });
    expect(filtered.map((entry) => entry.idCertPem)).toEqual([alice.pem]);
    expect(await lookUp({ notAfter: 1 })).toEqual([]);
  },
);

test('the crate gets a certificate for a further session, and only with the second factor', async () => {
  const { server, call, alice, own } = await setUp();
  const request = (method, sessionId) => call(method, { ...own, ...csrArguments(alice.fid, sessionId) });
  await expect(request('request_initial_id_cert', 'phone')).rejects.toThrow('received: 403');
  await expect(request('request_follow_up_id_cert', 'laptop')).rejects.toThrow('received: 409');
  const pem = await request('request_follow_up_id_cert', 'phone');
  expect(await call('verify', { root: await rootOf(server), pem })).toBe(pem);
  expect(await call('get_actor_id_certs', { fid: alice.fid, sessionId: 'phone' })).toMatchObject([
    { idCertPem: pem },
  ]);
});

test("the crate rotates the server's key, and gets the old root by its time", async () => {
  const { server, call } = await setUp();
  const { token } = await signUpAdmin(server);
  const [old, time] = [await rootOf(server), server.now()];
  // Roots are told apart by the second.
  await sleep(1100);
  const root = await call('rotate_server_identity_key', { token, solution: PASSWORD });
  expect([root === old, root]).toEqual([false, await rootOf(server)]);
  const entry = await call('get_server_id_cert', { time });
  expect(entry.idCertPem).toBe(old);
  await call('verify_cache_signature', { root, entry });
});

test('under the strict profile the crate reports a failure for a rotation that took place', async () => {
  const { server, call } = await setUp({});
  const { token } = await signUpAdmin(server);
  const old = await rootOf(server);
  const rotation = call('rotate_server_identity_key', { token, solution: PASSWORD });
  await expect(rotation).rejects.toThrow('BadSignature');
  expect(await rootOf(server)).not.toBe(old);
});

test('the crate stores, reads and deletes key material', async () => {
  const { server, call, alice, own } = await setUp({});
  const keys = [keyMaterial(alice.serial), keyMaterial((await logIn(server, 'alice', 'phone')).serial)];
  const get = (...serials) => call('get_encrypted_pkm', { ...own, serials });
  expect(await call('get_pkm_upload_size_limit')).toBe(10_240);
  expect(await get()).toEqual([]);
  await call('upload_encrypted_pkm', { ...own, keys });
  expect(await get(alice.serial)).toEqual([keys[0]]);
  await call('delete_encrypted_pkm', { ...own, serials: [alice.serial] });
  expect(await get()).toEqual([keys[1]]);
});

test('the crate adds, finds, promotes and deletes providers of services', async () => {
  const { server, call, alice, own } = await setUp({});
  const [first, second] = ['https://one.example/', 'https://two.example/'];
  const chat = (url, primary) => ({ service: { inner: 'chat' }, url, primary });
  const change = (method, url, rest) => call(method, { ...own, service: 'chat', url, ...rest });
  const { fid } = alice;

  expect(await call('discover_services', { fid })).toEqual([]);
  expect(await change('add_discoverable_service', first, { primary: true })).toEqual(chat(first, true));
  expect(await change('add_discoverable_service', second, { primary: false })).toEqual(chat(second, false));
  const promoted = [chat(second, true), chat(first, false)];
  expect(await change('set_primary_service_provider', second)).toEqual(promoted);
  expect(await call('discover_services', { fid })).toEqual(promoted);
  expect(await call('discover_service', { fid, service: 'chat', limit: 1 })).toEqual([chat(second, true)]);
  expect(await change('delete_discoverable_service', second)).toEqual([
    { service: 'chat', newPrimary: first },
  ]);
  expect((await server.get(`${CORE}/services/discover/${fid}`)).json).toEqual([
    { service: 'chat', url: first, primary: true },
  ]);
});

test('the routes that the crate only names renew, list and end sessions', async () => {
  const { server, call, alice } = await setUp();
  const phone = await logIn(server, 'alice', 'phone');
  const body = await call('csr', csrArguments(alice.fid, 'laptop'));
  const renewed = JSON.parse(
    (await call('request', { route: 'RENEW_IDCERT', body, ...credentials(alice) })).text,
  );
  expect([await isLive(server, alice), await isLive(server, renewed)]).toEqual([false, true]);

  const request = (route, rest) => call('request', { route, ...credentials(renewed, PASSWORD), ...rest });
  expect(JSON.parse((await request('GET_SESSIONS')).text)).toMatchObject([
    { sessionId: 'laptop', current: true },
    { sessionId: 'phone', current: false },
  ]);
  expect((await request('DELETE_SESSION_BY_ID', { sessionId: 'phone' })).status).toBe(204);
  expect(await isLive(server, phone)).toBe(false);
  expect(JSON.parse((await request('GET_CONTACT_INFO')).text)).toEqual({ mail: 'abuse@home.test' });
  expect(JSON.parse((await request('GET_STORAGE_LIMIT_INFO')).text)).toMatchObject({ used: '0' });
  expect(JSON.parse((await request('GET_CAPABILITIES')).text).capabilities).toContain('core');
});

test('on another server the crate logs in, verifies a relayed answer, reports, and tells of a new certificate', async () => {
  const [home, host] = await federation(['home.test', 'host.test'], { start: spawnCantus, env: COMPATIBLE });
  const alice = await signUp(home);
  const call = crate('beta', host);
  const { fid } = alice;
  async function passTrial() {
    const trial = JSON.parse((await call('request', { route: 'GET_SESSION_CHALLENGE' })).text);
    const seed = alice.key.seed.toString('hex');
    return { fid, ...(await call('into_response', { trial, seed, pem: alice.pem })) };
  }
  const post = (route, json) => call('request', { route, body: JSON.stringify(json) });

  const visitor = { token: (await post('REQUEST_SESSION_TOKEN', await passTrial())).text };
  expect((await host.get(`${AUTH}/whoami`, visitor)).json).toMatchObject({ fid, local: false });
  const [entry] = await call('get_actor_id_certs', { fid });
  await call('verify_cache_signature', { root: await rootOf(home), entry });

  const report = { fid: (await signUp(host, 'bob')).fid, reportText: 'Spam', keyTrial: await passTrial() };
  expect((await post('REPORT_ABUSE', report)).status).toBe(200);

  const { pem } = await alice.rotate();
  expect(await isLive(host, visitor)).toBe(true);
  await call('update_session_id_cert', { pem, ...visitor });
  expect(await isLive(host, visitor)).toBe(false);
});

test('the crate alters a strict certificate when it sends it, so that is refused', async () => {
  const { call, alice } = await setUp({});
  await expect(call('update_session_id_cert', alice)).rejects.toThrow('received: 400');
});
