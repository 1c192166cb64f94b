import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Certificate } from 'pkijs';
import { expect, test } from 'vitest';
import { SigningKey } from '../../../src/pki/signing-key.js';
import { fromHex } from '../../../src/pki/bytes.js';
import { encode, encodeOid, readDer, sequence, Tag } from '../../../src/pki/der.js';
import { encodeSigned } from '../../../src/pki/signed.js';
import { csrFor, PASSWORD, signUp } from '../../support/actors.js';
import { AUTH, CORE, outcome } from '../../support/http.js';
import { openssl, opensslCsr, opensslKey, opensslVerify, subjectOf } from '../../support/openssl.js';
import { ROOT, startCantus } from '../../support/servers.js';

const FID = 'alice@id.home.test';
const SUBJECT = subjectOf(FID, 'laptop');
const derOf = (pem) => Buffer.from(pem.replace(/-----.*-----/g, ''), 'base64');

async function setUp(env) {
  const server = await startCantus({ CANTUS_DOMAIN: 'id.home.test', ...env });
  const alice = await signUp(server);
  async function rotate(body) {
    const answer = await alice.post(`${CORE}/session/idcert`, { body });
    alice.token = answer.json.token ?? alice.token;
    return answer;
  }
  return { server, alice, rotate, root: (await server.get('/ca.pem')).text };
}

/** A CSR with its attributes as the reference client writes them. */
async function withBareAttributes(constraints, usage) {
  const key = new SigningKey();
  const [version, subject, info] = readDer(derOf(await csrFor(FID, 'laptop', key))).children[0].children;
  const attribute = (oid, hex) => sequence(encodeOid(oid), encode(Tag.set, fromHex(hex)));
  const attributes = encode(Tag.context0, attribute('551d0f', usage), attribute('551d13', constraints));
  return encodeSigned(sequence(version.raw, subject.raw, info.raw, attributes), key);
}

test('a CSR from OpenSSL gets a certificate that OpenSSL verifies strictly', async () => {
  const { rotate, root } = await setUp();
  const key = opensslKey();
  const extensions = ['subjectAltName=DNS:bank.example', 'extendedKeyUsage=serverAuth'];
  const pem = (await rotate(opensslCsr(`${SUBJECT}/O=Unchecked`, { key, extensions }))).json.id_cert;
  expect(opensslVerify(root, pem)).toBe('cert: OK');

  const certificate = new X509Certificate(pem);
  expect(certificate.subject).toBe(`DC=test\nDC=home\nDC=id\nCN=alice\nUID=${FID}\nuid=laptop`);
  expect(certificate.publicKey.export({ type: 'spki', format: 'pem' })).toBe(
    openssl(['pkey', '-in', 'key', '-pubout'], { key }),
  );
  expect(Date.parse(certificate.validTo) - Date.parse(certificate.validFrom)).toBeLessThan(60 * 86_400_000);
  expect(BigInt(`0x${certificate.serialNumber}`)).toBeLessThan(2n ** 53n);

  const parsed = Certificate.fromBER(certificate.raw);
  const present = parsed.extensions.map(({ extnID, critical }) => [extnID, critical]);
  expect(present).toEqual([
    ['2.5.29.19', true],
    ['2.5.29.15', true],
    ['2.5.29.14', false],
    ['2.5.29.35', false],
    ['2.5.29.31', false],
  ]);
  expect(parsed.subject.typesAndValues.at(-1).value.idBlock.tagNumber).toBe(Tag.ia5String);
  expect(openssl(['x509', '-in', 'root', '-noout', '-text'], { root })).toContain('CA:TRUE, pathlen:0');
});

test.each(['compatible', 'legacy'])(
  'the %s profile verifies with OpenSSL, and outlasts a rotation without the setting',
  async (profile) => {
    const { server, rotate, root } = await setUp({ CANTUS_CERT_PROFILE: profile });
    expect(opensslVerify(root, (await rotate(opensslCsr(SUBJECT))).json.id_cert, [])).toBe('cert: OK');
    const rotated = await server.cli(['key', 'rotate', '--json'], { env: { CANTUS_CERT_PROFILE: '' } });
    expect(JSON.parse(rotated.stdout).profile).toBe(profile);
  },
);

test('the template in certs/ makes a CSR that is accepted', async () => {
  const server = await startCantus();
  const alice = await signUp(server, 'alice', 'first');
  const files = { key: opensslKey(), template: readFileSync(path.join(ROOT, 'certs/id-csr.cnf')) };
  const body = openssl(['req', '-new', '-key', 'key', '-config', 'template'], files);
  expect((await alice.post(`${CORE}/idcert`, { body, solution: PASSWORD })).status).toBe(201);
});

test('a CSR is read in every wrapping and order that tools give it', async () => {
  const { rotate } = await setUp();
  const key = opensslKey();
  const pem = opensslCsr(SUBJECT, { key });
  const utf16 = Buffer.from(`\uFEFF${pem}`, 'utf16le');
  const forms = {
    der: derOf(pem),
    base64: derOf(pem).toString('base64'),
    base64url: derOf(pem).toString('base64url'),
    base64OfPem: Buffer.from(pem).toString('base64'),
    jsonString: JSON.stringify(pem),
    jsonObject: JSON.stringify({ csr: pem }),
    windows: `\uFEFF${pem.replaceAll('\n', '\r\n')}`,
    utf16,
    utf16BigEndian: Buffer.from(utf16).swap16(),
    curlD: pem.replaceAll('\n', ''),
    unquotedEcho: pem.replaceAll('\n', ' '),
    indented: pem.replace(/^/gm, '    '),
    oldLabel: pem.replaceAll('CERTIFICATE REQUEST', 'NEW CERTIFICATE REQUEST'),
    withText: openssl(['req', '-in', 'csr', '-text'], { csr: pem }),
    shuffled: opensslCsr(`/uniqueIdentifier=laptop/UID=Alice@ID.home.test/CN=ALICE/DC=id/DC=Home/DC=test`, {
      key,
    }),
    ownExtensions: opensslCsr(SUBJECT, {
      key,
      extensions: ['keyUsage=critical,digitalSignature', 'basicConstraints=critical,CA:FALSE'],
    }),
    referenceClient: await withBareAttributes('3003010100', '03020080'),
  };
  for (const [name, body] of Object.entries(forms)) {
    const answer = await rotate(body);
    expect(answer.status, `${name}: ${answer.text}`).toBe(201);
  }
});

test('each fault in a CSR has its own message, and leaves the session as it was', async () => {
  const { server, alice, rotate, root } = await setUp();
  const key = opensslKey();
  const csr = (subject, ...extensions) => opensslCsr(subject, { key, extensions });
  const tampered = derOf(csr(SUBJECT));
  tampered[tampered.length - 40] ^= 1;
  // With the identity point as its key, this one signature fits every message.
  const identity = fromHex(`01${'00'.repeat(31)}`);
  const weak = await csrFor(FID, 'laptop', {
    publicKey: identity,
    sign: () => Buffer.concat([identity, Buffer.alloc(32)]),
  });

  const faults = [
    [csr(subjectOf('bob@id.home.test', 'laptop')), 'WRONG_ACTOR', /another actor, bob@/],
    [csr(SUBJECT.replace('CN=alice', 'CN=bob')), 'WRONG_ACTOR', /CN "bob"/],
    [csr(subjectOf('alice@other.test', 'laptop')), 'WRONG_DOMAIN', /domain other\.test/],
    [
      csr(SUBJECT.replace('/DC=home/DC=id', '/DC=id/DC=home')),
      'WRONG_DOMAIN',
      /Write \/DC=test\/DC=home\/DC=id/,
    ],
    [csr(subjectOf(FID, 'phone')), 'WRONG_SESSION', /"phone"/],
    [csr(subjectOf(FID, '593b30d8-0c98-4393-9331-988281b46782')), 'INVALID_SESSION_ID', /1 to 32/],
    [tampered, 'CSR_BAD_SIGNATURE', /signature/],
    [weak, 'KEY_WEAK', /small order/],
    [opensslCsr(SUBJECT, { key: opensslKey('EC', '-pkeyopt', 'group:P-256') }), 'KEY_NOT_ED25519', /ECDSA/],
    [opensslCsr(SUBJECT, { key: opensslKey('RSA') }), 'KEY_NOT_ED25519', /RSA/],
    [csr(SUBJECT, 'basicConstraints=CA:TRUE'), 'CSR_ASKS_FOR_CA', /CA rights/],
    [csr(SUBJECT, 'keyUsage=keyCertSign'), 'CSR_ASKS_FOR_CA', /CA rights/],
    [await withBareAttributes('300d0101ff02080000000000000000', '03020080'), 'CSR_ASKS_FOR_CA', /CA rights/],
    [csr(SUBJECT, '1.2.3.4=critical,ASN1:NULL'), 'UNKNOWN_CRITICAL_EXTENSION', /1\.2\.3\.4/],
    [csr(SUBJECT.replace('/CN=alice', '')), 'SUBJECT_ATTRIBUTE_MISSING', /no CN/],
    [csr(SUBJECT.replace(/\/DC=\w+/g, '')), 'SUBJECT_ATTRIBUTE_MISSING', /no DC/],
    [
      csr(SUBJECT.replace('/uniqueIdentifier=laptop', '')),
      'SUBJECT_ATTRIBUTE_MISSING',
      /no uniqueIdentifier/,
    ],
    [csr(SUBJECT.replace('UID=', 'uid=')), 'SUBJECT_ATTRIBUTE_MISSING', /lower-case uid=/],
    [csr(`${SUBJECT}/CN=alice`), 'SUBJECT_ATTRIBUTE_REPEATED', /more than one CN/],
    [key, 'NOT_A_CSR', /private key/],
    [derOf(key), 'NOT_A_CSR', /private key/],
    [key + csr(SUBJECT), 'NOT_A_CSR', /private key/],
    [
      openssl(['pkcs8', '-topk8', '-in', 'key', '-passout', 'pass:secret'], { key }),
      'NOT_A_CSR',
      /private key/,
    ],
    [openssl(['pkey', '-in', 'key', '-pubout'], { key }), 'NOT_A_CSR', /is a public key/],
    [root, 'NOT_A_CSR', /is a certificate/],
    [csr(SUBJECT).repeat(2), 'NOT_A_CSR', /more than one/],
    [derOf(csr(SUBJECT)).subarray(0, 100), 'NOT_A_CSR', /cut short/],
    [Buffer.concat([derOf(csr(SUBJECT)), Buffer.of(0)]), 'NOT_A_CSR', /damaged/],
    ['', 'NOT_A_CSR', /PEM, DER or base64/],
  ];
  for (const [body, code, message] of faults) {
    const answer = await rotate(body);
    expect(outcome(answer), answer.text).toEqual([400, `P2_${code}`]);
    expect(answer.json.error).toMatch(message);
  }
  expect((await alice.get(`${AUTH}/whoami`)).json.serial).toBe(alice.serial);
  expect((await server.get(`${CORE}/idcert/actor/${FID}`)).json).toMatchObject([{ invalidated: false }]);
  expect(server.log).toContain('NOT_A_CSR');
  for (const secret of [key.split('\n')[1], alice.token, PASSWORD]) expect(server.log).not.toContain(secret);
});

test('an object identifier of absurd length is refused unread', async () => {
  const { rotate } = await setUp();
  const key = new SigningKey();
  const [version, subject, info] = readDer(derOf(await csrFor(FID, 'laptop', key))).children[0].children;
  const algorithm = sequence(encodeOid(`2b${'ff'.repeat(8000)}01`));
  const body = sequence(
    version.raw,
    subject.raw,
    sequence(algorithm, info.children[1].raw),
    encode(Tag.context0),
  );
  const { status, json } = await rotate(await encodeSigned(body, key));
  expect([status, json.errcode]).toEqual([400, 'P2_NOT_A_CSR']);
});
