import { expect, test } from 'vitest';
import { actorByAddress } from '../../../src/store/accounts/actor-addresses.js';
import { expectStatus, signUp } from '../../support/actors.js';
import { CORE, EXT, outcome } from '../../support/http.js';
import { follow, linkIn, startIdentity, startRecorder } from '../../support/matrix.js';
import { proven } from '../../support/moving.js';

const ADDRESSES = `${EXT}/addresses`;
const EMAIL = 'alice@example.org';

const begin = async (actor, address, medium = 'email') =>
  expectStatus(await actor.post(`${ADDRESSES}/validations`, { json: { medium, address } }), 201).json;
const attach = (actor, json) => actor.post(ADDRESSES, { json });
const listed = async (actor) => (await actor.get(ADDRESSES)).json.map(({ address }) => address);

async function start(env) {
  const identity = await startIdentity(env);
  const { server, smtp } = identity;
  const add = async (actor, address) => {
    const session = await begin(actor, address);
    await follow(server, linkIn(smtp.mails.at(-1)));
    return attach(actor, session);
  };
  return { ...identity, add, alice: await signUp(server) };
}

test('an actor attaches an address after following its link, and nobody else can use that session', async () => {
  const { server, smtp, user, alice } = await start();
  const bob = await signUp(server, 'bob');
  const session = await begin(alice, 'Alice@Example.org');
  expect(outcome(await attach(alice, session))).toEqual([400, 'P2_SESSION_NOT_VALIDATED']);
  await follow(server, linkIn(smtp.mails[0]));
  expect(outcome(await attach(bob, session))).toEqual([404, 'P2_NO_VALID_SESSION']);
  expect((await attach(alice, session)).json).toMatchObject({ medium: 'email', address: EMAIL });
  expect((await attach(alice, session)).status).toBe(404);
  expect([await listed(alice), await listed(bob)]).toEqual([[EMAIL], []]);
  expect(await (await user('carol')).lookUp(EMAIL)).toBeUndefined();
  expect((await server.get(ADDRESSES)).status).toBe(401);
});

test('an actor attaches a phone number with its code, and detaches it in any spelling', async () => {
  const gateway = await startRecorder(() => [200]);
  const { alice } = await start({ CANTUS_SMS_URL: gateway.url });
  const session = await begin(alice, '+44 7700 900123', 'msisdn');
  expect(outcome(await attach(alice, { ...session, token: 'wrong' }))).toEqual([400, 'P2_TOKEN_INCORRECT']);
  await attach(alice, { ...session, token: JSON.parse(gateway.requests[0].text).text.slice(-6) });
  expect(await listed(alice)).toEqual(['447700900123']);
  expectStatus(
    await alice.delete(ADDRESSES, { query: { medium: 'msisdn', address: '+44 7700-900123' } }),
    204,
  );
  expect(await listed(alice)).toEqual([]);
});

test('an address goes to whoever validated it last, and its owner hears of each removal', async () => {
  const { server, smtp, alice, add } = await start();
  const bob = await signUp(server, 'bob');
  const detach = (actor) => actor.delete(ADDRESSES, { query: { medium: 'email', address: EMAIL } });
  await add(alice, EMAIL);
  await add(bob, EMAIL);
  expect(smtp.mails.at(-1).text).toContain('alice@localhost');
  expect(outcome(await detach(alice))).toEqual([404, 'P2_UNKNOWN_ADDRESS']);
  expect([await listed(alice), await listed(bob)]).toEqual([[], [EMAIL]]);
  await detach(bob);
  expect(smtp.mails.at(-1).text).toContain('bob@localhost');
});

test('an actor has at most 20 addresses', async () => {
  const { server, smtp, alice } = await start();
  const sessions = await Promise.all(
    Array.from({ length: 21 }, (_, index) => begin(alice, `${index}@example.org`)),
  );
  await Promise.all(smtp.mails.map((mail) => follow(server, linkIn(mail))));
  const answers = await Promise.all(sessions.map((session) => attach(alice, session)));
  expect(answers.map(outcome).filter(([status]) => status !== 201)).toEqual([[409, 'P2_TOO_MANY_ADDRESSES']]);
});

test('deleting the account erases its addresses and open sessions', async () => {
  const { server, smtp, alice, add } = await start();
  const holder = () => actorByAddress(server.home.context.store.read, 'email', EMAIL);
  await add(alice, EMAIL);
  await begin(alice, 'second@example.org');
  expect(await holder()).toBeDefined();
  expectStatus(await alice.delete(`${CORE}/data`, await proven(alice)), 204);
  expect(await holder()).toBeUndefined();
  expect((await follow(server, linkIn(smtp.mails[1]))).status).toBe(404);
});
