import { readdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { expect, test } from 'vitest';
import { eventually, follow, hashOf, linkIn, startSmtp, V1, V2 } from '../support/matrix.js';
import { listenTls } from '../support/matrix-tls.js';
import { freePorts, spawnCantus } from '../support/servers.js';
import { startSynapse } from '../support/synapse.js';
import { startSydent, TERMS_URL } from './sydent.js';

const CLIENT = '/_matrix/client/v3';

/** Both Synapse and Sydent call each other only by HTTPS. */
async function tlsBefore(target) {
  const { port } = await listenTls('IP:127.0.0.1', (req, res) => {
    const { url: path, method, headers } = req;
    const relay = (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers));
    req.pipe(http.request(target(), { path, method, headers }, relay).on('error', () => res.destroy()));
  });
  return `127.0.0.1:${port}`;
}

async function call(url, json, token) {
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: json ? 'POST' : 'GET', headers, body: JSON.stringify(json) });
  return response.json();
}

const filesOf = (dir) =>
  readdirSync(dir, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => [name, readFileSync(path.join(dir, name), 'base64')]);

test('Cantus takes over a Sydent: its answers, its accounts and its pending invites', async () => {
  const [[port], smtp] = await Promise.all([freePorts(1), startSmtp()]);
  let serving;
  const idServer = await tlsBefore(() => serving.url);
  const name = await tlsBefore(() => `http://127.0.0.1:${port}`);
  const config = { use_insecure_ssl_client_just_for_testing_do_not_use: true };
  const [sydent, synapse] = await Promise.all([
    startSydent({ publicUrl: `https://${idServer}`, smtp }),
    startSynapse(name, { port, config }),
  ]);
  serving = sydent;

  const user = async (localpart, acceptsTerms = true) => {
    const { userId, request } = await synapse.register(localpart);
    const ask = async (method, route, json) => {
      const answer = await request(method, CLIENT + route, json);
      expect(answer.status, JSON.stringify(answer.json)).toBe(200);
      return answer.json;
    };
    const openId = await ask('POST', `/user/${userId}/openid/request_token`, {});
    const { token } = await call(`${sydent.url}${V2}/account/register`, openId);
    const identity = (route, json) => call(serving.url + V2 + route, json, token);
    if (acceptsTerms) expect(await identity('/terms', { user_accepts: [TERMS_URL] })).toEqual({});
    const via = { id_server: idServer, id_access_token: token };
    const session = async (email) => {
      const json = { email, client_secret: 'secret', send_attempt: 1 };
      return { sid: (await identity('/validate/email/requestToken', json)).sid, client_secret: 'secret' };
    };
    return { userId, request, ask, identity, via, session };
  };
  const [alice, bob, carol, dave] = await Promise.all([
    user('alice'),
    user('bob'),
    user('carol'),
    user('dave', false),
  ]);

  const session = await alice.session('Alice@Example.org');
  await alice.identity('/validate/email/submitToken', { ...session, token: smtp.mails.at(-1).text.trim() });
  await alice.ask('POST', '/account/3pid/bind', { ...alice.via, ...session });
  const bind = (medium, address, { userId }) =>
    call(`${sydent.admin}/bind`, { medium, address, mxid: userId });
  const unbind = (address, { userId }) =>
    call(`${sydent.admin}/unbind`, { medium: 'email', address, mxid: userId });
  await bind('msisdn', '447700900123', bob);
  for (const address of ['Strauß@example.org', 'gone@example.org', 'late@example.org', 'moved@example.org'])
    await bind('email', address, bob);
  await bind('email', 'moved@example.org', carol);
  await unbind('gone@example.org', bob);
  const { room_id: room } = await alice.ask('POST', '/createRoom', {});
  for (const address of ['bob@example.org', 'carol@example.org'])
    await alice.ask('POST', `/rooms/${room}/invite`, { ...alice.via, medium: 'email', address });
  const [token, private_key] = smtp.mails.at(-1).text.trim().split(' ');

  const cantus = await spawnCantus({
    CANTUS_DOMAIN: 'id.test',
    CANTUS_PUBLIC_URL: `https://${idServer}`,
    CANTUS_SMTP_URL: smtp.url,
    CANTUS_PEERS: `${name}=http://127.0.0.1:${port}`,
    CANTUS_MATRIX_TERMS: path.join(sydent.dir, 'terms.yaml'),
  });
  const importIt = async () => {
    const { stdout, stderr, code } = await cantus.cli([
      'matrix',
      'import-sydent',
      path.join(sydent.dir, 'sydent.conf'),
      '--json',
    ]);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  // Once while Sydent still serves, and again when it has stopped.
  expect(await importIt()).toMatchObject({
    imported: { invites: 2, 'ephemeral keys': 2, 'account tokens': 4, 'accepted terms': 3 },
    leftOut: [],
  });
  await unbind('late@example.org', bob);
  await bind('email', 'new@example.org', dave);

  const answers = async () => {
    const { lookup_pepper: pepper } = await alice.identity('/hash_details');
    const emails = ['alice', 'strauss', 'gone', 'late', 'moved', 'new', 'nobody'].map((part) => [
      `${part}@example.org`,
      'email',
    ]);
    const asked = [...emails, ['447700900123', 'msisdn']];
    return {
      pepper,
      hashed: await alice.identity('/lookup', {
        algorithm: 'sha256',
        pepper,
        addresses: asked.map((pair) => hashOf(...pair, pepper)),
      }),
      plain: await alice.identity('/lookup', {
        algorithm: 'none',
        pepper,
        addresses: asked.map((pair) => pair.join(' ')),
      }),
      key: await alice.identity('/pubkey/ed25519:0'),
      account: await bob.identity('/account'),
      withoutTerms: (await dave.identity('/hash_details')).errcode,
    };
  };
  const before = await answers();
  expect(Object.keys(before.hashed.mappings)).toHaveLength(5);
  expect(before.withoutTerms).toBe('M_TERMS_NOT_SIGNED');
  await sydent.stop();
  const files = filesOf(sydent.dir);
  expect(await importIt()).toMatchObject({ imported: { bindings: 1, invites: 0 }, ended: { bindings: 1 } });
  expect(filesOf(sydent.dir)).toEqual(files);
  serving = cantus;
  expect(await answers()).toEqual(before);

  const membershipOf = async ({ userId }) =>
    (await alice.request('GET', `${CLIENT}/rooms/${room}/state/m.room.member/${userId}`)).json.membership;
  const bobs = await bob.session('bob@example.org');
  await follow(cantus, linkIn(smtp.mails.at(-1)));
  await bob.ask('POST', '/account/3pid/bind', { ...bob.via, ...bobs });
  await eventually(async () => expect(await membershipOf(bob)).toBe('invite'));

  // The link that Sydent mailed works too.
  const signed = await call(`${cantus.url}${V1}/sign-ed25519`, { token, private_key, mxid: carol.userId });
  await carol.ask('POST', `/join/${room}`, { third_party_signed: signed });
  expect(await membershipOf(carol)).toBe('join');
});
