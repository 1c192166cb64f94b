import { describe, expect, test } from 'vitest';
import { outcome } from '../support/http.js';
import {
  eventually,
  hashOf,
  isSignedBy,
  publicKeyOf,
  startHomeserver,
  startIdentity,
  V1,
  V2,
} from '../support/matrix.js';

const EMAIL = 'alice@example.org';
const threepid = { medium: 'email', address: EMAIL };

describe('binding', () => {
  test('needs a validated session and your own user ID, and gives a signed association', async () => {
    const { server, user } = await startIdentity();
    const alice = await user('alice');
    const bind = async (session, mxid = alice.id) =>
      outcome(await alice.post(`${V2}/3pid/bind`, { json: { ...session, mxid } }));
    const pending = { sid: (await alice.requestToken(EMAIL)).json.sid, client_secret: 'secret' };
    expect(await bind(pending)).toEqual([400, 'M_SESSION_NOT_VALIDATED']);
    expect(await bind({ ...pending, sid: 'none' })).toEqual([404, 'M_NO_VALID_SESSION']);
    expect(await bind(await alice.validate(EMAIL), '@bob:hs.test')).toEqual([403, 'M_UNAUTHORIZED']);
    expect(await alice.lookUp(EMAIL)).toBeUndefined();

    const { association } = await alice.bind('Alice@Example.org');
    expect(association).toMatchObject({ ...threepid, mxid: alice.id, not_before: association.ts });
    expect(isSignedBy(association, 'localhost', await publicKeyOf(server))).toBe(true);
    await server.restart();
    expect(await alice.lookUp(EMAIL)).toBe(alice.id);
  });

  test("reaches the upstream homeserver directly for users of this server's own name", async () => {
    const { server, homeserver, user } = await startIdentity({ CANTUS_DOMAIN: 'hs.test' });
    // The peer is a server of the test's own that knows no user.
    const { peer } = await startHomeserver();
    await server.restart({ CANTUS_PEERS: `${peer}/nothing`, CANTUS_MATRIX_UPSTREAM: homeserver.url });
    await (await user('alice')).bind(EMAIL);
    await eventually(() => expect(homeserver.onbinds).toHaveLength(1));
  });

  test('takes the address from an earlier user, and tells its owner', async () => {
    const { smtp, user } = await startIdentity();
    const [alice, bob] = [await user('alice'), await user('bob')];
    await alice.bind(EMAIL);
    await alice.bind(EMAIL);
    expect(smtp.mails).toHaveLength(2);
    await bob.bind(EMAIL);
    expect(await bob.lookUp(EMAIL)).toBe(bob.id);
    expect(smtp.mails.at(-1)).toMatchObject({
      recipients: [EMAIL],
      subject: expect.stringContaining('taken off'),
      text: expect.stringContaining(alice.id),
    });
  });
});

describe('unbinding', () => {
  test('works with a session for that very address, even when no notice can be sent', async () => {
    const { server, smtp, user } = await startIdentity();
    const alice = await user('alice');
    const { session } = await alice.bind(EMAIL);
    const unbind = async (proof, mxid = alice.id) =>
      outcome(await server.post(`${V2}/3pid/unbind`, { json: { threepid, mxid, ...proof } }));
    for (const proof of [{}, { ...session, client_secret: 'x' }, await alice.validate('other@example.org')])
      expect(await unbind(proof)).toEqual([403, 'M_FORBIDDEN']);
    await unbind(session, '@bob:hs.test');
    expect(await alice.lookUp(EMAIL)).toBe(alice.id);
    smtp.refusing = true;
    expect(await unbind(session)).toEqual([200, undefined]);
    expect(await alice.lookUp(EMAIL)).toBeUndefined();
  });

  test("works with the signature of the user's homeserver, and of no other", async () => {
    const { server, smtp, homeserver, user } = await startIdentity({ CANTUS_PUBLIC_URL: 'https://id.test' });
    const stranger = await startHomeserver('stranger.test');
    await server.restart({ CANTUS_PEERS: `${homeserver.peer},${stranger.peer}` });
    const alice = await user('alice');
    await alice.bind(EMAIL);
    const unbind = async (signer, audience) => {
      const [uri, content] = [`${V2}/3pid/unbind`, { threepid, mxid: alice.id, more: 1 }];
      const authorization = signer.authorization({ method: 'POST', uri, content, ...audience });
      return outcome(await server.post(uri, { json: content, headers: { authorization } }));
    };
    expect(await unbind(stranger, { destination: 'localhost' })).toEqual([403, 'M_FORBIDDEN']);
    expect(await unbind(homeserver, { destination: 'other.test' })).toEqual([403, 'M_FORBIDDEN']);
    expect(await alice.lookUp(EMAIL)).toBe(alice.id);
    expect(await unbind(homeserver, { destination_is: 'id.test' })).toEqual([200, undefined]);
    expect(await alice.lookUp(EMAIL)).toBeUndefined();
    expect(smtp.mails.at(-1).subject).toContain('taken off');
  });

  test('is limited by network address', async () => {
    const { server } = await startIdentity({ CANTUS_RATE_LIMIT: 'on' });
    const unbind = () => server.post(`${V2}/3pid/unbind`, { json: { threepid, mxid: '@alice:hs.test' } });
    const answers = await Promise.all(Array.from({ length: 130 }, unbind));
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([403, 429]));
  });
});

describe('a look-up', () => {
  async function start(env) {
    const { server, user } = await startIdentity(env);
    const alice = await user('alice');
    await alice.bind(EMAIL);
    const pepper = (await alice.get(`${V2}/hash_details`)).json.lookup_pepper;
    const lookUp = (addresses, more) =>
      alice.post(`${V2}/lookup`, { json: { algorithm: 'sha256', pepper, addresses, ...more } });
    return { server, alice, pepper, lookUp };
  }

  test('finds an address at the end of a list of any allowed length', async () => {
    const { alice, pepper, lookUp } = await start();
    const hash = hashOf(EMAIL, 'email', pepper);
    for (const others of [0, 1, 10, 50, 249, 250, 9999])
      expect((await lookUp([...Array(others).fill('x'.repeat(43)), hash])).json.mappings).toEqual({
        [hash]: alice.id,
      });
    expect((await lookUp([])).json.mappings).toEqual({});
    expect((await lookUp(Array(10_001).fill('x'))).status).toBe(400);
  });

  test('needs a token, the pepper and a known algorithm', async () => {
    const { server, alice, pepper, lookUp } = await start();
    expect(outcome(await server.post(`${V2}/lookup`))).toEqual([401, 'M_UNAUTHORIZED']);
    expect((await lookUp([], { pepper: 'old' })).json).toMatchObject({
      errcode: 'M_INVALID_PEPPER',
      lookup_pepper: pepper,
    });
    expect(outcome(await lookUp([], { algorithm: 'md5' }))).toEqual([400, 'M_INVALID_PARAM']);
    expect(outcome(await lookUp([EMAIL], { algorithm: 'none' }))).toEqual([400, 'M_INVALID_PARAM']);
    expect(
      (await lookUp(['Alice@example.org email', `${EMAIL} msisdn`], { algorithm: 'none' })).json.mappings,
    ).toEqual({
      'Alice@example.org email': alice.id,
    });
  });

  test('is limited by the number of addresses', async () => {
    const { lookUp } = await start({ CANTUS_RATE_LIMIT: 'on' });
    const statuses = [];
    for (let count = 0; count < 6; count++) statuses.push((await lookUp(Array(10_000).fill('x'))).status);
    expect(statuses).toEqual([200, 200, 200, 200, 200, 429]);
  });
});

test('v1 binds, looks up and invites only once the setting that its refusal names is on', async () => {
  const { server, anyone } = await startIdentity();
  const session = await anyone.validate(EMAIL);
  const bind = () => server.post(`${V1}/3pid/bind`, { json: { ...session, mxid: anyone.id } });
  const lookUp = (address) => server.get(`${V1}/lookup`, { query: { medium: 'email', address } });
  const threepids = [
    ['email', EMAIL],
    ['email', 'none@example.org'],
  ];
  const bulk = () => server.post(`${V1}/bulk_lookup`, { json: { threepids } });
  for (const answer of [await bind(), await lookUp(EMAIL), await bulk(), await anyone.invite(EMAIL)]) {
    expect(outcome(answer)).toEqual([403, 'M_FORBIDDEN']);
    expect(answer.json.error).toContain('CANTUS_MATRIX_IDENTITY_FULL_V1');
  }

  await server.restart({ CANTUS_MATRIX_IDENTITY_FULL_V1: 'on' });
  const { json: association } = await bind();
  expect(association.mxid).toBe(anyone.id);
  expect((await lookUp('ALICE@example.org')).json).toEqual(association);
  expect((await lookUp('none@example.org')).json).toEqual({});
  expect((await bulk()).json.threepids).toEqual([['email', EMAIL, anyone.id]]);
  expect((await anyone.invite('bob@example.org')).json.public_keys[0].key_validity_url).toContain(V1);
});
