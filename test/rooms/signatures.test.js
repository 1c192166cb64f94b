import { expect, test } from 'vitest';
import { canonicalJson } from '../../src/base/json.js';
import { expectStatus, signUp } from '../support/actors.js';
import { CORE, EXT, outcome } from '../support/http.js';
import {
  allowResigning,
  exportOf,
  importInto,
  resigned,
  resignedArchive,
  signed,
} from '../support/moving.js';
import {
  channelPath,
  gridId,
  gridLogIn,
  ok,
  roomPath,
  signedContent,
  startWithStandIn,
} from '../support/rooms.js';
import { startCantus } from '../support/servers.js';

const ROOM = '!r:far.test';
const CHANNEL = gridId('#', 'r@far.test');
const SEND = `${roomPath(ROOM)}/send/m.room.message/1`;
const GRID_SEND = `${channelPath(CHANNEL)}/timelines/events/1`;
const MESSAGE = { room_id: ROOM, type: 'm.room.message', content: { msgtype: 'm.text', body: 'héllo' } };
const GRID_MESSAGE = { channel: CHANNEL, type: 'g.c.message', content: { body: { 'text/plain': 'hello' } } };

async function start(env) {
  const { server, upstream } = await startWithStandIn(env);
  upstream.answer = () => ({ event_id: '$e' });
  const alice = await signUp(server);
  const ledger = async () => (await ok(alice.get(`${EXT}/messages`))).map(({ content }) => content);
  return { server, upstream, alice, ledger };
}

test('a signed event reaches the room with its signer named, and the ledger once', async () => {
  const { upstream, alice, ledger } = await start();
  const json = signedContent(alice, MESSAGE, { fid: 'someone@else.test' });
  for (let attempt = 0; attempt < 2; attempt++)
    expect(await ok(alice.put(SEND, { json }))).toEqual({ event_id: '$e' });
  const { signature } = json['p2.signature'];
  expect(upstream.calls[0].json).toEqual({
    ...MESSAGE.content,
    'p2.signature': { api: 'matrix', fid: alice.fid, serial: alice.serial, signature },
  });
  const topic = { room_id: ROOM, type: 'm.room.topic', state_key: '', content: { topic: 'a' } };
  await ok(alice.put(`${roomPath(ROOM)}/state/m.room.topic`, { json: signedContent(alice, topic) }));
  expect(await ledger()).toEqual([MESSAGE, topic].map(canonicalJson));
});

test('a Grid token sends a signed event by naming the certificate', async () => {
  const { server, alice, ledger } = await start();
  const grid = await gridLogIn(server, 'alice');
  const send = (signer, extra) =>
    grid.post(GRID_SEND, {
      json: { type: 'g.c.message', content: signedContent(signer, GRID_MESSAGE, extra) },
    });
  expect((await send(alice)).json.error).toContain('serial');
  const bob = await signUp(server, 'bob');
  expect((await send(bob, { serial: bob.serial })).status).toBe(403);
  await ok(send(alice, { serial: Number(alice.serial) }));
  expect(await ledger()).toEqual([canonicalJson(GRID_MESSAGE)]);
});

test('a signature that does not fit the event, its room or its type stops the event', async () => {
  const { server, upstream, alice, ledger } = await start();
  const json = signedContent(alice, MESSAGE);
  const bare = { ...GRID_MESSAGE, content: { body: 'readers get this as text/plain' } };
  for (const answer of [
    await alice.put(SEND, { json: { ...json, body: 'changed' } }),
    await alice.put(SEND, { json: signedContent(await signUp(server, 'bob'), MESSAGE) }),
    await alice.put(SEND, { body: '{"p2.sign\\u0061ture":null}' }),
    await alice.put(SEND.replace('far.test', 'near.test'), { json }),
    await alice.put(SEND.replace('/send/m.room.message', '/%73end/other'), { json }),
    await alice.put(SEND.replace('/send/', '/state/'), { json }),
    await alice.post(GRID_SEND, { json: { type: bare.type, content: signedContent(alice, bare) } }),
  ])
    expect([answer.status, answer.json.error]).toEqual([400, expect.stringContaining('signature')]);
  expect([upstream.calls, await ledger()]).toEqual([[], []]);
});

test('an event that the room refuses stays out of the ledger', async () => {
  const { upstream, alice, ledger } = await start();
  upstream.answer = () => [403, { errcode: 'M_FORBIDDEN' }];
  expect((await alice.put(SEND, { json: signedContent(alice, MESSAGE) })).status).toBe(403);
  const content = signedContent(alice, GRID_MESSAGE);
  expect((await alice.post(GRID_SEND, { json: { type: 'g.c.message', content } })).status).toBe(403);
  expect(await ledger()).toEqual([]);
});

test('an event that the ledger has no room for stays out of the room, and one that it holds can be repeated', async () => {
  const { upstream, alice, ledger } = await start({ CANTUS_MESSAGE_QUOTA: '4KiB' });
  const long = { ...MESSAGE, content: { body: 'x'.repeat(3600) } };
  for (let attempt = 0; attempt < 2; attempt++)
    await ok(alice.put(SEND, { json: signedContent(alice, long) }));
  expect(outcome(await alice.put(SEND, { json: signedContent(alice, MESSAGE) }))).toEqual([
    413,
    'M_TOO_LARGE',
  ]);
  const json = { type: 'g.c.message', content: signedContent(alice, GRID_MESSAGE) };
  expect(outcome(await alice.post(GRID_SEND, { json }))).toEqual([413, 'G_TOO_LARGE']);
  expect([upstream.calls.length, await ledger()]).toEqual([2, [canonicalJson(long)]]);
});

test('signed events of both APIs move with their author, by export and by re-signing in place', async () => {
  const { server, upstream, alice } = await start();
  await ok(alice.put(SEND, { json: signedContent(alice, MESSAGE) }));
  const content = signedContent(alice, GRID_MESSAGE, { serial: alice.serial });
  await ok((await gridLogIn(server, 'alice')).post(GRID_SEND, { json: { type: 'g.c.message', content } }));
  const inRoom = upstream.calls.map(({ json }) => json['p2.signature']);
  const expectHeldBy = async (heir, verified) =>
    expect(await ok(heir.get(`${EXT}/messages`))).toMatchObject(
      [MESSAGE, GRID_MESSAGE].map((event, index) => {
        const { fid, serial, signature } = inRoom[index];
        const history = [{ fid, serial, signature, verified }];
        return { ...signed(heir, canonicalJson(event)), fid: heir.fid, history };
      }),
    );

  const abroad = await signUp(
    await startCantus({ CANTUS_DOMAIN: 'new.test', CANTUS_REGISTRATION: 'open' }),
    'ally',
  );
  expect((await importInto(abroad, resignedArchive(await exportOf(alice), abroad))).json).toMatchObject({
    messages: 2,
  });
  await expectHeldBy(abroad, false);

  const neighbour = await signUp(server, 'ally');
  expectStatus(await allowResigning(alice, neighbour), 200);
  const json = resigned(neighbour, await ok(neighbour.get(`${CORE}/messages`)));
  await ok(neighbour.post(`${CORE}/messages/commit`, { json }));
  await expectHeldBy(neighbour, true);
});
