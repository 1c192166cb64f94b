import { expect, test } from 'vitest';
import { verifyMessage } from '../../src/client/index.js';
import { readActorCertificate } from '../../src/pki/certificate.js';
import { readDer, sequence } from '../../src/pki/der.js';
import { parseFid } from '../../src/pki/fid.js';
import { toPem } from '../../src/pki/pem.js';
import { csrFor, expectStatus, PASSWORD, signUp } from '../support/actors.js';
import { foreignHome } from '../support/foreign-home.js';
import { AUTH, CORE, EXT, outcome } from '../support/http.js';
import { deposit, signed } from '../support/moving.js';
import { startCantus } from '../support/servers.js';

async function setUp(env, domain = 'home.test') {
  const home = await foreignHome(domain);
  return { home, host: await startCantus({ CANTUS_DOMAIN: 'host.test', CANTUS_PEERS: home.peer, ...env }) };
}

test('every ID of the reference client can be looked up, visit, post and be verified', async () => {
  const { home, host } = await setUp({}, 'home-.test');
  const ids = [
    'a'.repeat(65),
    `${'a'.repeat(160)}@home-.test:65535`,
    'alice@home-.test:8443',
    '.a',
    '-a',
    '+a%',
  ];
  for (const id of ids) {
    const actor = await home.issue(id);
    const found = await host.get(`${CORE}/idcert/actor/${encodeURIComponent(actor.fid)}`);
    expect(found.json).toMatchObject([{ idCertPem: actor.pem }]);
    const [posted] = await deposit(await actor.visit(host), ['hello']);
    expect((await host.get(`${EXT}/messages/${posted}`)).json.fid).toBe(actor.fid);
    const message = { ...signed(actor, 'hello'), fid: actor.fid, time: host.now() };
    expect((await verifyMessage(message, { peers: { [home.domain]: home.url } })).fid).toBe(actor.fid);
  }
  for (const id of [`${'a'.repeat(161)}@a.test`, '..@a.test', 'a@a.test:', 'a@a.test:65536', 'a@a.test:1:2'])
    expect(() => parseFid(id), id).toThrow('not a federation ID');
  expect(parseFid('A@B.test:0443').text).toBe('a@b.test:443');
});

test("a port makes another actor, but gives no new quota and no way round a domain's denial", async () => {
  const { home, host } = await setUp({ CANTUS_MESSAGE_QUOTA: '4KiB' });
  const plain = await (await home.issue('alice')).visit(host);
  const ported = await (await home.issue('alice@home.test:8443')).visit(host);
  await deposit(plain, ['x'.repeat(3000)]);
  expect((await ported.get(`${EXT}/messages`)).json).toEqual([]);
  const json = [signed(ported, 'y'.repeat(3000))];
  expect(outcome(await ported.post(`${EXT}/messages`, { json }))).toEqual([413, 'P2_LEDGER_FULL']);

  const owner = await signUp(host);
  expectStatus(await owner.post(`${CORE}/resource/note`, { body: 'text' }), 204);
  const deny = (denylist) =>
    owner.put(`${CORE}/resource/note`, { json: { private: false, public: false, denylist } });
  expectStatus(await deny([]), 204);
  expectStatus(await ported.get(`${CORE}/resource/note`), 200);
  expectStatus(await deny(['home.test']), 204);
  expectStatus(await ported.get(`${CORE}/resource/note`), 404);
});

test('local actors keep their short names, and none has a port', async () => {
  const { host } = await setUp();
  await signUp(host);
  const long = { localName: 'a'.repeat(65), password: PASSWORD };
  expect(outcome(await host.post(`${AUTH}/register`, { json: long }))).toEqual([400, 'P2_INVALID_NAME']);
  const login = {
    localName: 'alice',
    password: PASSWORD,
    csr: await csrFor('alice@host.test:8443', 'phone'),
  };
  expect(outcome(await host.post(`${AUTH}/login`, { json: login }))).toEqual([400, 'P2_WRONG_DOMAIN']);
  expect(outcome(await host.get(`${CORE}/idcert/actor/alice@host.test:8443`))).toEqual([
    404,
    'P2_UNKNOWN_ACTOR',
  ]);
});

test("a certificate whose subject has its issuer's DCs in reverse is refused", async () => {
  const { pem } = await (await foreignHome('home.test')).issue('alice');
  const [body, ...signature] = readDer(Buffer.from(pem.replace(/-----.*-----/g, ''), 'base64')).children;
  const [top, second, ...rest] = body.children[5].children.map(({ raw }) => raw);
  const withSubject = (...names) => {
    const fields = body.children.map(({ raw }) => raw).with(5, sequence(...names));
    return toPem('CERTIFICATE', sequence(sequence(...fields), ...signature.map(({ raw }) => raw)));
  };
  expect(readActorCertificate(withSubject(top, second, ...rest)).fid.text).toBe('alice@home.test');
  expect(() => readActorCertificate(withSubject(second, top, ...rest))).toThrow(
    'name the domain "test.home"',
  );
});
