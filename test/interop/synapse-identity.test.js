import http from 'node:http';
import { expect, test } from 'vitest';
import { expectStatus } from '../support/actors.js';
import {
  eventually,
  follow,
  isSignedBy,
  KEYS,
  linkIn,
  publicKeyOf,
  startSmtp,
  V2,
} from '../support/matrix.js';
import { listenTls } from '../support/matrix-tls.js';
import { freePorts, spawnCantus } from '../support/servers.js';
import { startSynapse } from '../support/synapse.js';

const CLIENT = '/_matrix/client/v3';

/** Synapse reaches an identity server only by HTTPS, so Cantus stands behind a TLS proxy. */
async function start() {
  const [port] = await freePorts(1);
  const smtp = await startSmtp();
  const proxy = await listenTls('IP:127.0.0.1', (req, res) => {
    const { url: path, method, headers } = req;
    const relay = (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers));
    req.pipe(http.request(cantus.url, { path, method, headers }, relay).on('error', () => res.destroy()));
  });
  const idServer = `127.0.0.1:${proxy.port}`;
  const cantus = await spawnCantus({
    CANTUS_DOMAIN: 'id.test',
    CANTUS_PUBLIC_URL: `https://${idServer}`,
    CANTUS_SMTP_URL: smtp.url,
    CANTUS_PEERS: `hs.test=http://127.0.0.1:${port}`,
  });
  const config = { use_insecure_ssl_client_just_for_testing_do_not_use: true };
  const synapse = await startSynapse('hs.test', { port, config });

  const user = async (name) => {
    const { userId, request } = await synapse.register(name);
    const ask = async (method, route, json) => {
      const answer = await request(method, CLIENT + route, json);
      expect(answer.status, JSON.stringify(answer.json)).toBe(200);
      return answer.json;
    };
    const openId = await ask('POST', `/user/${userId}/openid/request_token`, {});
    const { token } = expectStatus(await cantus.post(`${V2}/account/register`, { json: openId }), 200).json;
    const identity = { id_server: idServer, id_access_token: token };
    return {
      userId,
      ask,
      async inviteToNewRoom(address) {
        const { room_id } = await ask('POST', '/createRoom', { name: 'Choir' });
        await ask('POST', `/rooms/${room_id}/invite`, { ...identity, medium: 'email', address });
        return room_id;
      },
      async bind(email) {
        const json = { email, client_secret: 'secret', send_attempt: 1 };
        const { sid } = (await cantus.post(`${V2}/validate/email/requestToken`, { token, json })).json;
        await follow(cantus, linkIn(smtp.mails.at(-1)));
        await ask('POST', '/account/3pid/bind', { ...identity, sid, client_secret: 'secret' });
      },
      unbind: (address) =>
        ask('POST', '/account/3pid/unbind', { id_server: idServer, medium: 'email', address }),
      async membershipIn(room, member) {
        return (await request('GET', `${CLIENT}/rooms/${room}/state/m.room.member/${member.userId}`)).json
          .membership;
      },
    };
  };
  return { cantus, synapse, smtp, user };
}

test('Synapse invites an address through Cantus, and binding it makes that a room invite', async () => {
  const { cantus, smtp, user } = await start();
  const [alice, bob, carol, dave] = await Promise.all(['alice', 'bob', 'carol', 'dave'].map(user));

  const room = await alice.inviteToNewRoom('bob@example.org');
  expect(smtp.mails[0]).toMatchObject({
    recipients: ['bob@example.org'],
    text: expect.stringContaining('Choir'),
  });
  expect(await alice.membershipIn(room, bob)).toBeUndefined();
  await bob.bind('bob@example.org');
  await eventually(async () => expect(await alice.membershipIn(room, bob)).toBe('invite'));
  await bob.ask('POST', `/join/${room}`, {});

  // A bound address is found by its hash, and an unbound one is mailed again.
  expect(await alice.membershipIn(await alice.inviteToNewRoom('bob@example.org'), bob)).toBe('invite');
  expect(await bob.unbind('bob@example.org')).toEqual({ id_server_unbind_result: 'success' });
  expect(await alice.membershipIn(await alice.inviteToNewRoom('bob@example.org'), bob)).toBeUndefined();

  // The link in the mail lets its reader in without a binding.
  const linkedRoom = await alice.inviteToNewRoom('carol@example.org');
  const signUrl = new URL(new URLSearchParams(linkIn(smtp.mails.at(-1)).hash.split('?')[1]).get('signurl'));
  const { json: signed } = await cantus.post(`${signUrl.pathname}${signUrl.search}&mxid=${carol.userId}`);
  await carol.ask('POST', `/join/${linkedRoom}`, { third_party_signed: signed });
  expect(await alice.membershipIn(linkedRoom, carol)).toBe('join');

  // An invite outlives the key under which it was stored.
  const earlierRoom = await alice.inviteToNewRoom('dave@example.org');
  expect((await cantus.cli(['matrix', 'key', 'rotate'])).code).toBe(0);
  await dave.bind('dave@example.org');
  await eventually(async () => expect(await alice.membershipIn(earlierRoom, dave)).toBe('invite'));
});

test('Synapse runs on an exported key, and Cantus notarises it and imports its file', async () => {
  const [port] = await freePorts(1);
  const owner = await spawnCantus({ CANTUS_DOMAIN: 'hs.test' });
  const notary = await spawnCantus({ CANTUS_PEERS: `hs.test=http://127.0.0.1:${port}` });
  const { stdout: signingKey } = await owner.cli(['matrix', 'key', 'export']);
  const synapse = await startSynapse('hs.test', { port, signingKey });

  const [keys] = (await notary.get(`${KEYS}/query/hs.test`)).json.server_keys;
  expect(isSignedBy(keys, 'hs.test', await publicKeyOf(owner))).toBe(true);
  expect(isSignedBy(keys, 'localhost', await publicKeyOf(notary))).toBe(true);
  expect((await notary.cli(['matrix', 'key', 'import', synapse.keyFile])).code).toBe(0);
  expect((await notary.get(`${KEYS}/server`)).json.verify_keys).toEqual(keys.verify_keys);
});
