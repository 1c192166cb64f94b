import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SigningKey } from '../../src/pki/signing-key.js';
import { normaliseAddress } from '../../src/mail/addresses.js';
import { createMatrix } from '../../src/matrix/index.js';
import { matrixCanonicalJson } from '../../src/matrix/signing/canonical-json.js';
import { signJson, verifyJson } from '../../src/matrix/signing/signed-json.js';
import { parseXMatrix } from '../../src/matrix/signing/x-matrix.js';
import { startHomeserver } from '../support/matrix.js';
import { signableObject } from '../support/matrix-json.js';
import { startCantus } from '../support/servers.js';

const SEEDED = { seed: 7, numRuns: 100 };

describe('canonical JSON', () => {
  test('sorts keys by code point, not as numbers or by UTF-16 unit', () => {
    const value = { '😀': 1, '\uff5e': 2, 9: [-0, null], 10: '\n\x01\x7f日' };
    expect(matrixCanonicalJson(value)).toBe('{"10":"\\n\\u0001\x7f日","9":[0,null],"\uff5e":2,"😀":1}');
  });

  test.each([1.5, 2 ** 53, -(2 ** 53), '\ud800', { '\udc00': 1 }])('refuses %j', (value) => {
    expect(() => matrixCanonicalJson({ value })).toThrow(/Signed JSON may hold no/);
  });

  test('loses nothing, and ignores the order of keys', () => {
    const property = fc.property(signableObject, (object) => {
      const text = matrixCanonicalJson(object);
      expect(JSON.parse(text)).toEqual(object);
      expect(matrixCanonicalJson(Object.fromEntries(Object.entries(object).reverse()))).toBe(text);
    });
    fc.assert(property, SEEDED);
  });
});

test('a signature covers all but signatures and unsigned, and joins those that were there', async () => {
  const [one, two] = ['ed25519:1', 'ed25519:2'].map((id) => ({ id, key: new SigningKey() }));
  const signed = signJson(signJson({ a: 1, unsigned: { age: 1 } }, 'constructor', [one]), 'b.test', [two]);
  const holds = (object) => verifyJson(object, 'constructor', one.id, one.key.publicKey);
  expect(await holds({ ...signed, unsigned: { age: 2 } })).toBe(true);
  expect(await holds({ ...signed, a: 2 })).toBe(false);
  expect(await holds({ a: 1 })).toBe(false);
  expect(await verifyJson(signed, 'b.test', two.id, two.key.publicKey)).toBe(true);
  expect(await verifyJson(signed, 'b.test', two.id, one.key.publicKey)).toBe(false);
});

describe('an X-Matrix header', () => {
  test('may be unquoted, spaced, escaped, in any case and have unknown parameters', () => {
    expect(
      parseXMatrix('x-matrix  ORIGIN=a.test:8448 ,\tKey = "ed25519:\\1",more="a,\\"b",sig=a/b+'),
    ).toEqual({
      origin: 'a.test:8448',
      key: 'ed25519:1',
      sig: 'a/b+',
    });
  });

  test('gives back any value that was quoted', () => {
    const property = fc.property(fc.string({ minLength: 1 }), (sig) => {
      const header = `X-Matrix origin=a,sig="${sig.replace(/["\\]/g, '\\$&')}",key=k`;
      expect(parseXMatrix(header).sig).toBe(sig);
    });
    fc.assert(property, SEEDED);
  });

  test.each([
    'Bearer origin=a,key=k,sig=s',
    'X-Matrix origin=a,key=k',
    'X-Matrix origin=a,origin=b,key=k,sig=s',
    'X-Matrix origin=a,key=k,sig=s,more="open',
    'X-Matrix origin="a/path",key=k,sig=s',
  ])('is refused as %s', (header) => {
    expect(() => parseXMatrix(header)).toThrow(expect.objectContaining({ code: 'M_UNAUTHORIZED' }));
  });
});

test('a signed request is verified whole, with a current key, even with the notary off', async () => {
  const homeserver = await startHomeserver();
  const server = await startCantus({ CANTUS_PEERS: homeserver.peer, CANTUS_MATRIX_NOTARY: 'off' });
  const { verifyRequest } = createMatrix({ home: server.home, publicUrl: server.url });
  const request = { method: 'PUT', uri: '/a?b=%20', content: { n: 1 } };
  const header = (destination = 'localhost') => homeserver.authorization({ ...request, destination });
  const check = (authorization, change) => verifyRequest({ ...request, authorization, ...change });

  expect(await check([header()])).toBe('hs.test');
  expect(await check([header().replace('destination="localhost",', '')])).toBe('hs.test');
  expect(await check([header().replace(':one', ':unknown'), header()])).toBe('hs.test');
  for (const change of [{ method: 'GET' }, { uri: '/a' }, { content: { n: 2 } }, { content: undefined }])
    await expect(check([header()], change)).rejects.toThrow(/does not fit/);
  await expect(check([])).rejects.toThrow(/needs an "Authorization/);
  await expect(check([header('other.test')])).rejects.toThrow(/is for "other.test"/);
  await expect(check([header(), header().replace('hs.test', 'b.test')])).rejects.toThrow(/different origins/);

  const byOldKey = header();
  homeserver.useKey('ed25519:two');
  expect(await check([header()])).toBe('hs.test');
  await expect(check([byOldKey])).rejects.toThrow(/no current/);

  homeserver.keyStatus = 503;
  server.advance(25 * 3600);
  await expect(check([header()])).rejects.toThrow(/no current/);
});

describe('an address', () => {
  test.each([
    ['email', ' Strauß@Example.COM ', 'strauss@example.com'],
    ['email', "ΟΔΟΣ.o'hara+ı@Bücher.example", "οδοσ.o'hara+ı@bücher.example"],
    ['msisdn', '+44 7700 900123', '447700900123'],
    ['msisdn', '1 (800) 555-2067', '18005552067'],
  ])('of medium %s, written %j, is %j', async (medium, text, normal) => {
    expect(await normaliseAddress(medium, text)).toBe(normal);
  });

  test.each([
    ...['a', 'a@b@c', 'A <a@b>', 'a@b,c@d', 'a@b\r\nBcc: c@d', 'a..b@c', `${'a'.repeat(253)}@b`].map(
      (text) => ['email', text],
    ),
    ...['', '12', 'call 447700900123', '447700900123 ext. 4'].map((text) => ['msisdn', text]),
  ])('of medium %s cannot be %j', async (medium, text) => {
    await expect(normaliseAddress(medium, text)).rejects.toMatchObject({ kind: 'invalid' });
  });
});
