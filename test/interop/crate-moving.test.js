import { expect, test } from 'vitest';
import { PASSWORD, signUp } from '../support/actors.js';
import { CORE, EXT } from '../support/http.js';
import { deposit, publicKeyOf, resigned, unpack } from '../support/moving.js';
import { federation, spawnCantus } from '../support/servers.js';
import { crate, isLive } from './crate.js';

/** An actor on the old server, and the actor that they become as a visitor there. */
async function setUp() {
  const [old, fresh] = await federation(['old.test', 'new.test'], { start: spawnCantus });
  const alice = await signUp(old);
  const heir = await (await signUp(fresh, 'alicia')).visit(old);
  const call = crate('beta', old);
  /** A fresh key trial. These methods have no parameter for the second factor. */
  async function proof(headers = { 'x-p2-sensitive-solution': PASSWORD }) {
    const trial = JSON.parse((await call('request', { route: 'GET_SESSION_CHALLENGE' })).text);
    const seed = alice.key.seed.toString('hex');
    const trials = [await call('into_response', { trial, seed, pem: alice.pem })];
    return { token: alice.token, trials, headers };
  }
  return { old, alice, heir, call, proof, asHeir: { token: heir.token, fid: alice.fid } };
}

test('the crate sets up a redirect, follows it, and withdraws from either side', async () => {
  const { old, alice, heir, call, proof, asHeir } = await setUp();
  const found = async () => (await call('get_actor_id_certs', { fid: alice.fid }))[0].idCertPem;
  const offer = async (headers) => call('set_up_redirect', { ...(await proof(headers)), fid: heir.fid });
  await expect(offer({})).rejects.toThrow('received: 403');

  await offer();
  expect(await found()).toBe(alice.pem);
  await call('set_up_redirect_extern', asHeir);
  expect(await found()).toBe(heir.pem);
  await call('remove_redirect', {
    token: alice.token,
    fid: heir.fid,
    headers: { 'x-p2-sensitive-solution': PASSWORD },
  });
  expect(await found()).toBe(alice.pem);

  await call('set_up_redirect_extern', asHeir);
  await offer();
  expect(await found()).toBe(heir.pem);
  await call('remove_redirect_extern', asHeir);
  expect(await found()).toBe(alice.pem);

  expect((await old.get(`${CORE}/keytrial/${alice.fid}`)).json).toHaveLength(2);
  await expect(call('get_actor_key_trial_responses', asHeir)).rejects.toThrow(
    'forgot to set a homeserver URL',
  );
});

test('the crate allows re-signing, fetches and commits batches, and aborts', async () => {
  const { old, alice, heir, call, proof, asHeir } = await setUp();
  const ids = await deposit(alice, ['one', 'zwei \u2028 "ü" 🎵', 'three']);
  await call('request_message_resigning', { ...(await proof()), fid: heir.fid, keys: [publicKeyOf(heir)] });
  const fetch = () => call('get_messages_to_be_resigned', { ...asHeir, limit: 2, serials: [alice.serial] });
  const [batches, sizeLimit] = await fetch();
  expect([batches[0].messages.length, sizeLimit]).toEqual([2, 4 * 2 ** 20]);

  const next = await call('commit_resigned_messages', { ...asHeir, batches: resigned(heir, batches) });
  expect(next).toMatchObject([{ idCert: alice.pem, messages: [{ content: 'three' }] }]);
  const authors = ids.map(async (id) => (await old.get(`${EXT}/messages/${id}`)).json.fid);
  expect(await Promise.all(authors)).toEqual([heir.fid, heir.fid, alice.fid]);

  await call('abort_message_resigning', { token: alice.token, fid: heir.fid });
  await expect(fetch()).rejects.toThrow('received: 403');

  await call('request_message_resigning', { ...(await proof()), fid: heir.fid, keys: [publicKeyOf(heir)] });
  expect(await call('commit_resigned_messages', { ...asHeir, batches: resigned(heir, next) })).toEqual([]);
});

test('the crate exports an account and deletes it', async () => {
  const { old, alice, call, proof } = await setUp();
  await deposit(alice, ['hello']);
  const archive = Buffer.from(await call('export_all_data', await proof()), 'hex');
  expect(unpack(archive).read('messages.p2mb')).toMatchObject([{ messages: [{ content: 'hello' }] }]);
  await call('delete_data_from_server', { ...(await proof()), breakRedirect: false });
  expect(await isLive(old, alice)).toBe(false);
});

test('the crate uploads, lists, reads, restricts and deletes resources', async () => {
  const { alice, heir, call } = await setUp();
  const { token } = alice;
  const open = { private: false, public: true, allowlist: [], denylist: [] };
  const shared = { private: true, public: false, allowlist: [heir.fid, 'friends.test'], denylist: [] };
  const list = (sort) => call('list_uploaded_rawr_resources', { token, sort, limit: 10 });
  const read = (rid, reader) => call('get_rawr_resource_by_id', { rid, token: reader?.token });

  expect(await list()).toEqual([]);
  await call('upload_rawr_resource', { token, rid: 'large.bin', hex: '00ff80', access: open });
  await call('upload_rawr_resource', { token, rid: 'small.bin', hex: 'fe', access: shared });
  const small = { resourceId: 'small.bin', size: '1', access: shared };
  expect(await list('SizeDesc')).toEqual([{ resourceId: 'large.bin', size: '3', access: open }, small]);
  expect(await call('get_rawr_resource_info_by_id', { token, rid: 'small.bin' })).toEqual([small]);
  expect([await read('large.bin'), await read('small.bin', heir)]).toEqual(['00ff80', 'fe']);

  await call('update_rawr_resource_access', {
    token,
    rid: 'small.bin',
    access: { ...shared, allowlist: [] },
  });
  await expect(read('small.bin', heir)).rejects.toThrow(/received: 40[34]/);
  await call('delete_rawr_resource', { token, rid: 'large.bin' });
  await expect(read('large.bin')).rejects.toThrow('received: 404');
});
