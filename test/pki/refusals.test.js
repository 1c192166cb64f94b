import { expect, test } from 'vitest';
import { utf8 } from '../../src/pki/bytes.js';
import { checkCsr } from '../../src/pki/csr.js';
import { encode, encodeBits, encodeOid, encodeUnsigned, sequence, Tag } from '../../src/pki/der.js';
import { encodeExtension } from '../../src/pki/extensions.js';
import { parseFid } from '../../src/pki/fid.js';
import { ED25519 } from '../../src/pki/keys.js';
import { encodeDomain } from '../../src/pki/names.js';
import { verifySignature } from '../../src/client/keys/keys.js';
import { generateKeyPairSync, sign } from 'node:crypto';

const fid = parseFid('alice@home.test');
const { privateKey, publicKey } = generateKeyPairSync('ed25519');
const WITH_NULL = sequence(encodeOid('2b6570'), encode(0x05));

const attribute = (oid, text, tag = Tag.utf8String) =>
  encode(Tag.set, sequence(encodeOid(oid), encode(tag, utf8(text))));

/** A well-signed CSR that is right in all but the given parts. */
function check({
  version = 0n,
  session = attribute('0992268993f22c64012c', 'laptop'),
  keyAlgorithm = ED25519,
  signatureAlgorithm = ED25519,
  extensions = [],
}) {
  const names = [attribute('550403', 'alice'), attribute('0992268993f22c640101', fid.text), session];
  const request = sequence(
    encodeOid('2a864886f70d01090e'),
    encode(Tag.set, sequence(...extensions.map(encodeExtension))),
  );
  const body = sequence(
    encodeUnsigned(version),
    sequence(...encodeDomain(fid.domain), ...names),
    sequence(keyAlgorithm, encodeBits(Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url'))),
    encode(Tag.context0, request),
  );
  return checkCsr(
    sequence(body, signatureAlgorithm, encodeBits(sign(null, body, privateKey))),
    { fid },
    verifySignature,
  );
}

test('the CSR that the others differ from is accepted', async () => {
  expect((await check({})).sessionId).toBe('laptop');
});

test.each([
  [/version field is 2, .* Set it to 0/, { version: 2n }],
  [
    /no uniqueIdentifier .* 0\.9\.2342\.19200300\.100\.1\.44\. .* x500UniqueIdentifier \(2\.5\.4\.45\)/,
    { session: attribute('55042d', 'laptop') },
  ],
  [
    /uniqueIdentifier attribute is encoded as a BMPString/,
    { session: attribute('0992268993f22c64012c', '\0a', 0x1e) },
  ],
  [/key's algorithm is Ed25519 with parameters/, { keyAlgorithm: WITH_NULL }],
  [/key is of type RSA-PSS/, { keyAlgorithm: sequence(encodeOid('2a864886f70d01010a')) }],
  [/signature algorithm is Ed25519 with parameters/, { signatureAlgorithm: WITH_NULL }],
  [
    /signature algorithm is ecdsa-with-SHA256/,
    { signatureAlgorithm: sequence(encodeOid('2a8648ce3d040302')) },
  ],
  [
    /critical extension extendedKeyUsage \(2\.5\.29\.37\)/,
    { extensions: [{ oid: '551d25', critical: true, value: sequence() }] },
  ],
  [
    /CA rights \(cRLSign\)/,
    { extensions: [{ oid: '551d0f', critical: true, value: encodeBits(Uint8Array.of(0x82)) }] },
  ],
])('a refusal names what the tool wrote: %s', async (words, parts) => {
  await expect(check(parts)).rejects.toThrow(words);
});
