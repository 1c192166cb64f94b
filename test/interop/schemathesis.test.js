import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { nativeClient } from '../openid/support.js';
import { expectStatus, logIn, PASSWORD, signUp } from '../support/actors.js';
import { operations } from '../support/contract.js';
import { CORE } from '../support/http.js';
import { linkIn, startIdentity, startRecorder, V2 } from '../support/matrix.js';
import { deposit } from '../support/moving.js';
import { gridId, gridLogIn, startWithStandIn } from '../support/rooms.js';
import { spawnCantus, tempDir } from '../support/servers.js';
import { checker, offline } from './checkers.js';

const FOLDER = path.join(import.meta.dirname, 'checkers');
const METRICS_TOKEN = 'a-metrics-token-for-tests';
const ROOM = '!room:localhost';

/** A server with every part switched on. It can reach its stand-ins for mail, SMS and Matrix, and no more. */
async function startEverything() {
  const sms = await startRecorder(() => [200]);
  const { upstream } = await startWithStandIn();
  // Enough for any call that a Grid route makes.
  const answer = {
    room_id: ROOM,
    event_id: '$event',
    servers: ['localhost'],
    history_visibility: 'world_readable',
    next_batch: 'next',
    start: 'start',
    chunk: [],
  };
  upstream.answer = ({ url }) => [200, /\/state(\?|$)/.test(url) ? [] : answer];
  const env = {
    CANTUS_MATRIX_UPSTREAM: upstream.url,
    CANTUS_LOG_LEVEL: 'error',
    CANTUS_MATRIX_IDENTITY_FULL_V1: 'on',
    CANTUS_METRICS_TOKEN: METRICS_TOKEN,
    CANTUS_RESET_BY_MAIL: 'on',
    CANTUS_SMS_URL: sms.url,
  };
  return startIdentity(env, (all) => {
    const own = [sms.url, upstream.url, all.CANTUS_SMTP_URL, all.CANTUS_PEERS.split('=')[1]];
    return spawnCantus({ ...all, ...offline(own) });
  });
}

/** What checkers/hooks.py puts into the generated requests. */
async function planFor({ server, smtp, homeserver, user }) {
  const admin = await signUp(server, 'the.caller', 'its own session');
  expect((await server.cli(['actor', 'promote', admin.name])).code).toBe(0);
  const spare = await logIn(server, admin.name, 'spare');
  // Not alice, whom the contract's examples suspend.
  const [neighbour, victim] = [await signUp(server, 'neighbour'), await signUp(server, 'victim')];
  const [message] = await deposit(neighbour, ['hello']);
  expectStatus(await admin.post(`${CORE}/resource/note`, { body: 'a note' }), 204);
  const bob = await user('bob');
  const { sid, client_secret } = await bob.validate('bob@mail.test');
  const token = linkIn(smtp.mails.at(-1)).searchParams.get('token');

  const byScheme = {
    sessionToken: admin.token,
    actorToken: admin.token,
    openingToken: admin.token,
    adminToken: admin.token,
    gridToken: admin.token,
    roomToken: admin.token,
    metricsToken: METRICS_TOKEN,
    identityToken: bob.token,
    identityTokenBeforeTerms: bob.token,
  };
  const tokens = {};
  for (const { operationId, security } of operations.filter((operation) => operation.security?.length)) {
    const [scheme] = Object.keys(security[0]);
    tokens[operationId] = byScheme[scheme];
    expect(tokens[operationId], `This test needs a ${scheme}.`).toBeDefined();
  }
  const { access_token: access } = await (await nativeClient(server)).logIn({ name: neighbour.name });
  Object.assign(tokens, { oidcGetUserInfo: access, oidcPostUserInfo: access });
  tokens.identityV2Logout = (await user('leaver')).token;
  tokens.gridLogout = (await gridLogIn(server, 'neighbour')).token;

  const fids = [neighbour.fid, 'nobody@localhost', 'bob@unreachable.test', admin.fid];
  const known = {
    ...Object.fromEntries(
      ['fid', 'newActorFid', 'removeActorFid', 'redirectSourceFid'].map((name) => [name, fids]),
    ),
    sessionId: [spare.sessionId],
    serial: [victim.serial, spare.serial],
    serialNumber: [admin.serial],
    name: [victim.name, 'chat'],
    service: ['chat'],
    url: ['https://one.test/', 'https://two.test/'],
    id: [message, 1, gridId('@', neighbour.fid)],
    rid: ['note', 'another'],
    serverName: [homeserver.name, 'localhost'],
    matrix_server_name: [homeserver.name],
    access_token: [bob.id],
    mxid: [bob.id],
    sender: [bob.id],
    room_id: [ROOM],
    channel: [encodeURIComponent(gridId('#', 'room@localhost'))],
    user_id: [gridId('@', neighbour.fid)],
    path: ['v3/sync', `v3/rooms/${ROOM}/send/m.room.message/1`, 'v3/login', 'v1/version'],
    algorithm: ['sha256'],
    localName: [neighbour.name, 'newcomer'],
    account: [neighbour.name, 'bob@mail.test'],
    password: [PASSWORD],
    medium: ['email'],
    address: ['carol@mail.test', 'bob@mail.test'],
    email: ['carol@mail.test'],
    country: ['GB'],
    phone_number: ['07400123456'],
    pepper: [(await bob.get(`${V2}/hash_details`)).json.lookup_pepper],
    sid: [sid],
    client_secret: [client_secret],
    token: [token],
  };
  // Other values would end the caller's session, change its password, or delete an actor whom other routes need.
  const fixed = {
    adminDeleteActor: { name: (await signUp(server, 'departing')).name },
    changePassword: { newPassword: PASSWORD },
    rotateServerKey: { compromised: false },
    rotateServerKeyAlpha: { compromised: false },
  };
  return { port: Number(new URL(server.url).port), password: PASSWORD, tokens, known, fixed };
}

test('generated requests meet no 500, and no answer outside the contract', { timeout: 900_000 }, async () => {
  const everything = await startEverything();
  const { server } = everything;
  const plan = await planFor(everything);
  const cwd = tempDir();
  // From a file, because schemathesis leaves out the operation that it read the contract from.
  writeFileSync(path.join(cwd, 'openapi.json'), (await server.get('/openapi.json')).text);
  const { code, stdout, stderr } = await checker(
    'schemathesis',
    [`--config-file=${FOLDER}/schemathesis.toml`, 'run', 'openapi.json', `--url=${server.url}`, '--no-color'],
    {
      cwd,
      env: { SCHEMATHESIS_HOOKS: `${FOLDER}/hooks.py`, PYTHONHASHSEED: '0', PLAN: JSON.stringify(plan) },
    },
  );
  expect(code, `${stdout}${stderr}${server.log.slice(-4000)}`).toBe(0);

  // Every operation was tried, and with a token that still worked.
  const answers = readFileSync(path.join(cwd, 'answers'), 'utf8').split('\n');
  const pastTheToken = new Set(
    answers.filter((line) => !line.endsWith(' 401')).map((line) => line.split(' ')[0]),
  );
  expect(operations.map(({ operationId }) => operationId).filter((id) => !pastTheToken.has(id))).toEqual([]);
});
