import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { TOTP } from 'otpauth';
import { format, resolveConfig } from 'prettier';
import { expect, onTestFinished, test } from 'vitest';
import { SCHEMA_VERSION } from '../../src/store/migrate.js';
import { VERSION } from '../../src/base/version.js';
import { csrFor, logIn, PASSWORD, signUp, signUpAdmin } from '../support/actors.js';
import { dump, SQLITE } from '../support/dump.js';
import { eventually } from '../support/gateway.js';
import { AUTH, CORE, EXT } from '../support/http.js';
import { folderOf, follow, KEYS, linkIn, startIdentity, V2 } from '../support/matrix.js';
import {
  allowResigning,
  deposit,
  offerRedirect,
  proven,
  publicKeyOf,
  redirect,
  resigned,
} from '../support/moving.js';
import { channelPath, CLIENT, gridId, gridLogIn, IDENTITY, startWithStandIn } from '../support/rooms.js';
import { startCantus, tempDir } from '../support/servers.js';
import { answerTo, DATA_SETS, migrationHashes } from './sets.js';

const ENV = {
  CANTUS_DOMAIN: 'localhost',
  CANTUS_PUBLIC_URL: 'https://upgrade.test',
  CANTUS_MASTER_SECRET: 'for the upgrade tests only, and known to all',
};
const POLICY_URL = 'https://upgrade.test/rules';
const TERMS = JSON.stringify({
  docs: { rules: { version: '1', langs: { en: { name: 'Rules', url: POLICY_URL } } } },
});

async function accepted(request) {
  const answer = await request;
  expect(answer.status, answer.text).toBeLessThan(300);
  return answer.json;
}

async function fillAccounts(server, ask) {
  const admin = await signUpAdmin(server);
  const alice = await (await signUp(server)).rotate();
  await logIn(server, 'alice', 'phone');
  const json = [{ serialNumber: alice.serial, keyData: 'sealed by its owner' }];
  await accepted(alice.post(`${CORE}/session/keymaterial`, { json }));
  await accepted(
    alice.post(`${CORE}/services`, { json: { name: 'chat', service: 'chat', url: 'https://chat.test' } }),
  );
  await accepted(admin.post(`${EXT}/admin/invites`, { json: {}, solution: PASSWORD }));
  const keyTrial = alice.complete((await alice.get(`${CORE}/challenge`)).json.trial);
  await accepted(
    alice.post(`${CORE}/abuse`, { json: { fid: admin.fid, reportText: 'Spam, ü 🎵', keyTrial } }),
  );
  const guess = { localName: 'alice', password: 'a wrong guess', csr: await csrFor(alice.fid, 'thief') };
  await server.post(`${AUTH}/login`, { json: guess });

  const firstRoot = server.now();
  server.advance(1);
  await accepted(admin.post(`${CORE}/key/server`, { solution: PASSWORD }));
  const careful = await signUp(server, 'careful');
  const { secret } = await accepted(careful.post(`${AUTH}/totp`, { solution: PASSWORD }));
  const code = new TOTP({ secret }).generate({ timestamp: server.now() * 1000 });
  await accepted(careful.post(`${AUTH}/totp/confirm`, { json: { code } }));

  ask(server, '/ca.pem', `${CORE}/idcert/server?timestamp=${firstRoot}`, `${CORE}/idcert/actor/${alice.fid}`);
  ask(alice, `${CORE}/session/keymaterial`, `${CORE}/services/discover/${alice.fid}`);
  ask(admin, ...['actors', 'invites', 'abuse-reports', 'audit'].map((name) => `${EXT}/admin/${name}`));
  return { alice, totp: { name: careful.name, secret } };
}

async function fillMoves(server, alice, ask) {
  const [old, heir] = [await signUp(server, 'old'), await signUp(server, 'heir')];
  const [id] = await deposit(old, ['one', 'zwei: ü 🎵']);
  await accepted(old.post(`${CORE}/resource/moved.txt?public=true`, { body: 'left behind' }));
  await accepted(allowResigning(old, heir));
  const batches = await accepted(heir.get(`${CORE}/messages`));
  await accepted(heir.post(`${CORE}/messages/commit`, { json: resigned(heir, batches) }));
  await redirect(old, heir);
  await accepted(old.delete(`${CORE}/data`, await proven(old)));

  // A move that is under way.
  const leaving = await signUp(server, 'leaving');
  await deposit(leaving, ['two']);
  await accepted(allowResigning(leaving, heir));
  await accepted(offerRedirect(leaving, heir));
  const json = { newActorFid: heir.fid, allowedResigningKeys: [publicKeyOf(heir)] };
  await accepted(leaving.post(`${CORE}/migration/messages`, { json }));
  await accepted(alice.post(`${CORE}/resource/note.txt`, { body: 'a private note' }));
  const body = new PassThrough();
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const unfinished = { body, headers: { 'content-length': 100 }, signal: stop.signal };
  alice.post(`${CORE}/resource/unfinished`, unfinished).catch(() => undefined);
  body.write('the first bytes');
  await eventually(async () => expect((await dump(server.env)).stages).not.toEqual([]));

  ask(server, `${EXT}/messages/${id}`);
  ask(server, `${CORE}/idcert/actor/${old.fid}`, `${CORE}/keytrial/${old.fid}`);
  ask(heir, `${CORE}/messages`, `${EXT}/messages`);
  ask(alice, `${CORE}/resource/note.txt`, `${CORE}/resource/note.txt/info`);
}

async function fillMatrix({ server, smtp, user }, alice, ask) {
  const bob = await user('bob');
  await accepted(bob.post(`${V2}/terms`, { json: { user_accepts: [POLICY_URL] } }));
  await bob.bind('bob@mail.test');
  const invite = await accepted(bob.invite('carol@mail.test'));
  await accepted(server.get(`${KEYS}/query/hs.test`));
  const address = { medium: 'email', address: 'alice@mail.test' };
  const json = await accepted(alice.post(`${EXT}/addresses/validations`, { json: address }));
  await follow(server, linkIn(smtp.mails.at(-1)));
  await accepted(alice.post(`${EXT}/addresses`, { json }));

  const ephemeral = encodeURIComponent(invite.public_keys[1].public_key);
  ask(server, `${KEYS}/server`, `${V2}/pubkey/ephemeral/isvalid?public_key=${ephemeral}`);
  ask(bob, `${V2}/account`, `${V2}/hash_details`);
  ask(alice, `${EXT}/addresses`);
}

async function fillRooms(server, alice, ask) {
  const grid = await gridLogIn(server, 'alice');
  await accepted(alice.put(`${CLIENT}/rooms/!r:localhost/send/m.room.message/1`, { json: {} }));
  const state = { type: 'test.state', scope: '', content: {} };
  await accepted(grid.post(`${channelPath(gridId('#', 'r@localhost'))}/timelines/events/1`, { json: state }));
  ask(grid, `${IDENTITY}/identifier/`);
}

test(`make the data set of ${VERSION}`, async () => {
  const { upstream } = await startWithStandIn();
  upstream.answer = () => ({ event_id: '$event', room_id: '!r:localhost', servers: ['localhost'] });
  const env = {
    ...ENV,
    ...SQLITE,
    CANTUS_RATE_LIMIT: 'on',
    CANTUS_MATRIX_UPSTREAM: upstream.url,
    CANTUS_MATRIX_TERMS: path.join(folderOf({ 'terms.yaml': TERMS }), 'terms.yaml'),
  };
  const time = { fixed: Math.floor(Date.now() / 1000), offset: 0 };
  const identity = await startIdentity(env, (all) => startCantus(all, { time }));
  const { server } = identity;
  const questions = [];
  const ask = ({ token }, ...paths) => questions.push(...paths.map((path) => ({ path, token })));
  const { alice, totp } = await fillAccounts(server, ask);
  await fillMoves(server, alice, ask);
  await fillMatrix(identity, alice, ask);
  await fillRooms(server, alice, ask);
  for (const question of questions) {
    question.answer = await answerTo(server, question);
    expect.soft(question.answer.status, question.path).toBeLessThan(400);
  }

  const tables = Object.entries(await dump(server.env));
  const empty = tables.filter(([, rows]) => rows.length === 0).map(([name]) => name);
  expect
    .soft(empty, 'The set is written, but these tables have no row. Add requests that make one.')
    .toEqual([]);
  const backup = readFileSync((await server.cli(['backup', tempDir()])).stdout.trim());
  const folder = path.join(DATA_SETS, VERSION);
  const expected = {
    env: ENV,
    time: server.now(),
    migrations: migrationHashes(SCHEMA_VERSION),
    rows: Object.fromEntries(tables.map(([name, rows]) => [name, rows.length])),
    session: { fid: alice.fid, sessionId: alice.sessionId, token: alice.token },
    totp,
    questions,
  };
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, 'cantus.backup.gz'), gzipSync(backup, { level: 9 }));
  const file = path.join(folder, 'expected.json');
  const style = { ...(await resolveConfig(file)), filepath: file };
  writeFileSync(file, await format(JSON.stringify(expected), style));
});
