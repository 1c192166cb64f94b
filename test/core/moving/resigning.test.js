import { expect, test } from 'vitest';
import { logIn, PASSWORD, signUp } from '../../support/actors.js';
import { CORE, EXT, outcome } from '../../support/http.js';
import { allowResigning, deposit, proven, publicKeyOf, resigned, signed } from '../../support/moving.js';
import { federation, startCantus } from '../../support/servers.js';

const pending = async (session, query) => (await session.get(`${CORE}/messages`, { query })).json;
const commit = (session, json, query) => session.post(`${CORE}/messages/commit`, { json, query });
const contents = (batches) => batches.flatMap(({ messages }) => messages.map(({ content }) => content));

/** Alice has signed with two keys, and Ally is her new account on the same server. */
async function setUp(env) {
  const server = await startCantus(env);
  const first = await signUp(server);
  const ids = await deposit(first, ['one', 'two']);
  const old = await first.rotate();
  await deposit(old, ['three']);
  return { server, first, old, ids, heir: await signUp(server, 'ally') };
}

test('a deposit is verified, all or nothing, and stored once', async () => {
  const { server, first, old, heir } = await setUp({ CANTUS_MESSAGE_QUOTA: '4KiB' });
  const post = (json) => old.post(`${EXT}/messages`, { json });
  const good = signed(old, 'ü\u{1F511}\r\n');
  expect(outcome(await post([good, signed(heir, 'x')]))).toEqual([400, 'P2_BAD_MESSAGE_SIGNATURE']);
  expect(outcome(await post([{ content: 'x', signature: old.sign('x') }]))).toEqual([
    400,
    'P2_BAD_MESSAGE_SIGNATURE',
  ]);
  expect(outcome(await post([{ ...signed(first, 'x'), serialNumber: first.serial }]))).toEqual([
    403,
    'P2_CERTIFICATE_NOT_VALID',
  ]);
  expect(outcome(await post([signed(old, 'x'.repeat(65_537))]))).toEqual([413, 'P2_MESSAGE_TOO_LARGE']);
  expect(outcome(await post([good, signed(old, 'x'.repeat(4000))]))).toEqual([413, 'P2_LEDGER_FULL']);
  const own = async (query) => (await old.get(`${EXT}/messages`, { query })).json;
  expect(await own()).toHaveLength(3);

  const [id, again] = (await post([good, good])).json.ids;
  expect(again).toBe(id);
  expect((await server.get(`${EXT}/messages/${id}`)).json).toMatchObject({
    ...good,
    fid: old.fid,
    idCert: old.pem,
    history: [],
  });
  expect(await own({ after: (await own({ limit: 3 }))[2].id })).toMatchObject([{ id }]);
  expect((await heir.get(`${EXT}/messages`)).json).toEqual([]);
});

test('only the messages of proven keys are handed over, and the old signature is kept', async () => {
  const { server, first, old, heir, ids } = await setUp();
  expect(outcome(await heir.get(`${CORE}/messages`))).toEqual([403, 'P2_RESIGNING_NOT_ALLOWED']);
  expect((await allowResigning(old, heir, [first])).status).toBe(200);
  const answer = await heir.get(`${CORE}/messages`, { query: { limit: 1 } });
  expect(answer.json).toMatchObject([{ idCert: first.pem, messages: [signed(first, 'one')] }]);
  expect(Number(answer.headers['x-p2-return-body-size-limit'])).toBe(4 * 1024 * 1024);
  expect(await pending(heir, { serialNumber: old.serial })).toEqual([]);
  expect(outcome(await commit(heir, [{ idCert: heir.pem, messages: [signed(heir, 'three')] }]))).toEqual([
    403,
    'P2_MESSAGE_NOT_RESIGNABLE',
  ]);

  const next = await commit(heir, resigned(heir, answer.json));
  expect([contents(next.json), next.headers['retry-after']]).toEqual([['two'], '0']);
  await server.restart();
  expect((await commit(heir, resigned(heir, await pending(heir)))).json).toEqual([]);
  const [{ keyTrial }] = (await server.get(`${CORE}/keytrial/${old.fid}`)).json;
  expect((await server.get(`${EXT}/messages/${ids[0]}`)).json).toMatchObject({
    ...signed(heir, 'one'),
    fid: heir.fid,
    history: [
      {
        fid: old.fid,
        idCert: first.pem,
        signature: signed(first, 'one').signature,
        trial: keyTrial.trial,
        verified: true,
      },
    ],
  });
});

test('an altered message, another key or another actor fails the whole commit', async () => {
  const { server, first, old, heir, ids } = await setUp();
  await allowResigning(old, heir, [first, old]);
  const otherKey = await logIn(server, 'ally', 'phone');
  const stranger = await signUp(server, 'mallory');
  const withGood = (signer, message) => [
    { idCert: heir.pem, messages: [signed(heir, 'one')] },
    { idCert: signer.pem, messages: [message] },
  ];
  const refusals = [
    [withGood(heir, signed(heir, 'two!')), 'MESSAGE_NOT_RESIGNABLE'],
    [withGood(heir, { ...signed(heir, 'three'), id: ids[1] }), 'MESSAGE_NOT_RESIGNABLE'],
    [withGood(heir, signed(heir, 'one')), 'MESSAGE_NOT_RESIGNABLE'],
    [withGood(heir, signed(otherKey, 'two')), 'BAD_MESSAGE_SIGNATURE'],
    [withGood(otherKey, signed(otherKey, 'two')), 'KEY_NOT_ALLOWED'],
    [withGood(stranger, signed(stranger, 'two')), 'WRONG_ACTOR'],
  ];
  for (const [json, code] of refusals) expect(outcome(await commit(heir, json))).toEqual([403, `P2_${code}`]);
  expect((await commit(stranger, resigned(stranger, await pending(heir)))).status).toBe(403);
  expect(contents(await pending(heir))).toEqual(['one', 'two', 'three']);
});

test("a stranger's grant is never mixed with the old actor's", async () => {
  const { server, old, heir } = await setUp();
  await allowResigning(old, heir);
  const stranger = await signUp(server, 'mallory');
  await deposit(stranger, ['I owe Mallory 100', 'three']);
  await allowResigning(stranger, heir);
  const owing = [{ idCert: heir.pem, messages: [signed(heir, 'I owe Mallory 100')] }];
  for (const answer of [await heir.get(`${CORE}/messages`), await commit(heir, owing)])
    expect([...outcome(answer), answer.json.oldActorFids]).toEqual([
      409,
      'P2_OLD_ACTOR_REQUIRED',
      [old.fid, stranger.fid],
    ]);

  const query = { oldActorFid: old.fid };
  expect(outcome(await commit(heir, owing, query))).toEqual([403, 'P2_MESSAGE_NOT_RESIGNABLE']);
  const batches = await pending(heir, query);
  expect(contents(batches)).toEqual(['three']);
  expect((await commit(heir, resigned(heir, batches), query)).json).toEqual([]);
  expect((await stranger.get(`${EXT}/messages`)).json).toHaveLength(2);
  expect((await pending(heir, { oldActorFid: 'nobody@localhost' })).errcode).toBe('P2_RESIGNING_NOT_ALLOWED');
  await heir.delete(`${CORE}/messages`, { query: { removeActorFid: stranger.fid } });
  expect(await pending(heir)).toEqual([]);
});

test("grants add up, and a key's newest one says who may re-sign for it", async () => {
  const { server, first, old, heir } = await setUp();
  await allowResigning(old, heir, [first]);
  await allowResigning(old, heir, [old]);
  const batches = await pending(heir);
  expect(contents(batches)).toEqual(['one', 'two', 'three']);

  const phone = await logIn(server, 'ally', 'phone');
  await allowResigning(old, phone, [old]);
  expect((await commit(heir, resigned(heir, batches))).status).toBe(403);
  const json = [...resigned(heir, batches.slice(0, 1)), ...resigned(phone, batches.slice(1))];
  expect((await commit(heir, json)).json).toEqual([]);
  const trials = (await server.get(`${CORE}/keytrial/${old.fid}`)).json.map(({ keyTrial }) => keyTrial.trial);
  const moved = (await heir.get(`${EXT}/messages`)).json;
  expect(moved.map(({ history }) => trials.indexOf(history[0].trial))).toEqual([2, 2, 0]);
  const signers = await server.home.context.store.read.selectFrom('signers').select('fid').execute();
  expect(signers).toEqual(Array(2).fill({ fid: heir.fid }));
});

test('either side aborts, and permission runs out', async () => {
  const { server, old, heir } = await setUp();
  const abort = async (session, other) =>
    (await session.delete(`${CORE}/messages`, { query: { removeActorFid: other.fid } })).status;
  for (const [session, other] of [
    [old, heir],
    [heir, old],
  ]) {
    await allowResigning(old, heir);
    const batches = await pending(heir);
    expect([await abort(session, other), await abort(session, other)]).toEqual([204, 404]);
    expect((await commit(heir, resigned(heir, batches))).status).toBe(403);
  }
  const { expires } = (await allowResigning(old, heir)).json;
  server.advance(expires - server.now());
  expect((await heir.get(`${CORE}/messages`)).status).toBe(403);
});

test("alpha's steps gather an actor's own messages under one key, each once", async () => {
  const { first, old } = await setUp();
  await deposit(old, ['one']);
  const json = { new_actor_fid: old.fid, allowed_resigning_keys: [publicKeyOf(old)] };
  const { challenge, serials } = (await old.post(`${CORE}/migration/messages`, { json, solution: PASSWORD }))
    .json;
  expect(serials).toEqual([first.serial, old.serial]);
  const complete = (trial) =>
    old.post(`${CORE}/migration/messages/keys`, { json: [first.complete(trial), old.complete(trial)] });
  expect((await complete((await old.get(`${CORE}/challenge`)).json.trial)).status).toBe(403);
  expect((await complete(challenge)).status).toBe(200);
  const batches = (await old.get(`${CORE}/migration/messages/extern`)).json;
  expect(
    (await old.post(`${CORE}/migration/messages/extern`, { json: resigned(old, batches) })).json,
  ).toEqual([]);
  expect(
    (await old.get(`${EXT}/messages`)).json.map(({ serial, history }) => [serial, history.length]),
  ).toEqual(Array(4).fill([old.serial, 1]));
});

test('a batch of large messages always fits a commit', async () => {
  const { old, heir } = await setUp();
  for (const half of 'ab')
    await deposit(
      old,
      Array.from({ length: 8 }, (_, n) => `${half}${n}${'\u0001'.repeat(65_000)}`),
    );
  await allowResigning(old, heir);
  let [batches, count] = [await pending(heir), 0];
  while (batches.length > 0) {
    count += contents(batches).length;
    const answer = await commit(heir, resigned(heir, batches));
    expect(answer.status).toBe(200);
    batches = answer.json;
  }
  expect(count).toBe(17);
});

test('on a third server, a thief reaches only what their own key signed, and a leaked key stops counting', async () => {
  const [home, third] = await federation(['home.test', 'third.test']);
  const owner = await signUp(home);
  const phone = await logIn(home, 'alice', 'phone');
  const mallory = await signUp(third, 'mallory');
  const [id] = await deposit(await owner.visit(third), ['mine']);
  const thief = await (await owner.rotate()).visit(third);
  expect((await allowResigning(thief, mallory, [thief], { solution: undefined })).status).toBe(200);
  expect(await pending(mallory)).toEqual([]);

  await allowResigning(thief, mallory, [owner]);
  const batches = await pending(mallory);
  expect(contents(batches)).toEqual(['mine']);
  await phone.post(`${EXT}/certificates/${owner.serial}/revoke?compromised=true`, { solution: PASSWORD });
  expect((await commit(mallory, resigned(mallory, batches))).status).toBe(403);
  expect(outcome(await allowResigning(thief, mallory, [owner]))).toEqual([403, 'P2_KEY_COMPROMISED']);
  expect((await thief.delete(`${CORE}/data`, await proven(thief))).status).toBe(204);
  expect((await third.get(`${EXT}/messages/${id}`)).json.fid).toBe(owner.fid);
});

test('re-signing goes on after the old home server has shut down', async () => {
  const [home, third] = await federation(['home.test', 'third.test']);
  const old = await (await signUp(home)).visit(third);
  const heir = await signUp(third, 'ally');
  await deposit(old, ['mine']);
  await allowResigning(old, heir);
  await home.stop();
  expect((await commit(heir, resigned(heir, await pending(heir)))).status).toBe(200);
  expect((await heir.get(`${EXT}/messages`)).json).toHaveLength(1);
});
