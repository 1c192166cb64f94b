import { expect, onTestFinished, test } from 'vitest';
import { OPERATOR } from '../../src/core/administration/administrator.js';
import { emit } from '../../src/core/events/events.js';
import * as audit from '../../src/store/administration/audit.js';
import { byName } from '../../src/store/accounts/actors.js';
import { prepared } from '../../src/store/engines/prepared.js';
import { readMeta } from '../../src/store/meta.js';
import { expectStatus, logIn, signUp } from '../support/actors.js';
import { eventually, identify } from '../support/gateway.js';
import { CORE } from '../support/http.js';
import { deposit } from '../support/moving.js';
import { federation, freshEnv, startCantus } from '../support/servers.js';
import { relayTo, twoNodes } from './support.js';

const NEW_SESSION = 3;
const storeOf = (server) => server.home.context.store;

/** Does `work` in a transaction about `subject`, and keeps that open until the function that it gives is called. */
async function holdOpen(server, subject, work = () => undefined) {
  let [open, held] = [true, false];
  const written = storeOf(server).writeAbout([subject], async (tx) => {
    await work(tx);
    while (open) held = Boolean(await readMeta(tx, 'domain'));
  });
  const release = () => ((open = false), written);
  onTestFinished(release);
  await eventually(() => expect(held).toBe(true));
  return release;
}

test("while one actor's write is under way, others log in, rotate, visit, deposit and upload", async () => {
  const [home, a] = await federation(['home.test', 'host.test']);
  const b = await startCantus({ ...a.env, CANTUS_PORT: '0' });
  const [alice, carol] = [await signUp(a), await signUp(home, 'carol')];
  await Promise.all([a, b].map(({ home }) => home.upkeep.run()));
  const release = await holdOpen(a, alice.fid);
  // More than a node has connections.
  let done = 0;
  const waiting = Array.from({ length: 30 }, (_, n) => deposit(alice, [`${n}`]).then(() => done++));
  for (const [index, node] of [a, b].entries()) {
    const bob = await (await signUp(node, `bob${index}`)).rotate();
    await deposit(bob, ['hello']);
    expectStatus(await bob.post(`${CORE}/resource/file${index}`, { body: 'bytes' }), 204);
    await deposit(await carol.visit(node), [`hello ${index}`]);
  }
  expect(done).toBe(0);
  await release();
  await Promise.all(waiting);
});

test('a lone rotation takes three round trips and its announcement, and a look-up one', async () => {
  const env = await freshEnv();
  const relay = await relayTo(env.CANTUS_DATABASE_URL);
  const server = await startCantus({ ...env, CANTUS_DATABASE_URL: relay.url });
  let alice = await (await signUp(server)).rotate();
  // The monitor and the log make trips of their own now and then, so the fewest of some tries counts.
  async function fewestTrips(act) {
    const counts = [];
    for (let tries = 0; tries < 20; tries++) {
      let trips = 0;
      relay.onTrip = (data) => data.includes('notify') || trips++;
      await act();
      counts.push(trips);
    }
    return Math.min(...counts);
  }
  expect(await fewestTrips(async () => (alice = await alice.rotate()))).toBe(3);
  expect(await fewestTrips(() => server.get(`${CORE}/idcert/actor/${alice.fid}`))).toBe(1);
});

test('an event that commits after one with a higher ID is delivered', async () => {
  const [a, b] = await twoNodes();
  const [alice, bob] = [await signUp(b), await signUp(b, 'bob')];
  const [slow, quick] = [await identify(alice), await identify(bob)];
  const release = await holdOpen(a, alice.fid, (tx) =>
    emit(tx, a.now(), alice.fid, { type: 'newSession', cert: 'late' }),
  );
  await logIn(a, 'bob', 'phone');
  await quick.next(NEW_SESSION);
  await release();
  expect((await slow.next(NEW_SESSION)).d.cert).toBe('late');
});

test('a page of the audit trail passes over no record that is still on its way', async () => {
  const server = await startCantus();
  const record = (action) => (tx) =>
    audit.record(tx, { at: 1, action, agent: OPERATOR.agent, subject: action });
  const release = await holdOpen(server, 'slow', record('slow'));
  await storeOf(server).writeAbout(['quick'], record('quick'));
  const page = server.home.administration.listAudit({ limit: 2 });
  // Its turn among the readers comes after the listing's, had that not waited.
  await readMeta(storeOf(server).read, 'domain');
  await release();
  expect((await page).map(({ action }) => action)).toEqual(['quick', 'slow']);
});

test('a blind write that fails takes its whole transaction with it', async () => {
  const store = storeOf(await startCantus());
  const insert = prepared((tx, { name }) => tx.insertInto('meta').values({ name, value: '' }));
  const write = store.writeAbout([], async (tx) => {
    for (const name of ['before', 'domain', 'after']) await insert(tx, { name });
  });
  await expect(write).rejects.toMatchObject({ code: '23505' });
  expect([await readMeta(store.read, 'before'), await readMeta(store.read, 'after')]).toEqual([
    undefined,
    undefined,
  ]);
  await store.writeAbout([], (tx) => insert(tx, { name: 'later' }));
  expect(await readMeta(store.read, 'later')).toBe('');
});

test("of reads that share a round trip, one caller's bad value fails that one alone", async () => {
  const server = await startCantus();
  await signUp(server);
  const { read } = storeOf(server);
  const byId = prepared((db, { id }) => db.selectFrom('actors').select('id').where('id', '=', id));
  const outcomes = await Promise.allSettled([
    byName(read, 'alice'),
    byId(read, { id: '9'.repeat(30) }),
    byId(read, { id: 1 }),
  ]);
  expect(outcomes).toMatchObject([
    { value: { id: 1 } },
    { reason: { code: 'OUT_OF_RANGE' } },
    { value: [{ id: 1 }] },
  ]);
});
