import { createHash, webcrypto } from 'node:crypto';
import { concat } from '../../../pki/bytes.js';
import { childrenOf, encode, encodeBits, encodeUnsigned, readDer, sequence, Tag } from '../../../pki/der.js';
import { encodeExtension } from '../../../pki/extensions.js';
import { encodeTime } from '../../../pki/issue.js';
import { ED25519 } from '../../../pki/keys.js';
import { verifySignature } from '../../../pki/signing-key.js';
import { AuthorityKeyIdentifierExtension, Extension, X509Certificate, X509CrlGenerator } from './library.js';

const CRL_NUMBER = '2.5.29.20';
const REASON_CODE = '551d15';

export interface CrlOrder {
  rootPem: string;
  number: bigint;
  thisUpdate: number;
  nextUpdate: number;
  /** A serial, a time and a reason code for each entry. Objects would stall the thread that sends them. */
  entries: Float64Array[];
}

export interface Crl {
  der: Uint8Array;
  pem: Uint8Array;
  /** A hash of it. */
  tag: string;
}

const publicKeyOf = (root: X509Certificate): Uint8Array =>
  new Uint8Array(root.publicKey.rawData).subarray(-32);

/**
 * The part of a CRL that the root signs. The library writes all but the entries: it compares each with every
 * earlier one, which for 100,000 would take hours.
 */
export async function draftCrl({
  rootPem,
  number,
  thisUpdate,
  nextUpdate,
  entries,
}: CrlOrder): Promise<Uint8Array> {
  const root = new X509Certificate(rootPem);
  const keyId = createHash('sha256').update(publicKeyOf(root)).digest('hex').slice(0, 40);
  // The library insists on signing, and the root's key is not on this thread.
  const standIn = (await webcrypto.subtle.generateKey('Ed25519', false, ['sign', 'verify'])) as CryptoKeyPair;
  const empty = await X509CrlGenerator.create({
    issuer: root.subjectName,
    thisUpdate: new Date(thisUpdate * 1000),
    nextUpdate: new Date(nextUpdate * 1000),
    extensions: [
      new AuthorityKeyIdentifierExtension(keyId),
      new Extension(CRL_NUMBER, false, new Uint8Array(encodeUnsigned(number))),
    ],
    signingAlgorithm: { name: 'Ed25519' },
    signingKey: standIn.privateKey,
  });
  const fields = childrenOf(readDer(new Uint8Array(empty.rawData)).children[0]).map(({ raw }) => raw);
  const listed = concat(entries.map(encodeEntries));
  // They come before the extensions, and an empty list is left out (RFC 5280, section 5.1.2.6).
  if (listed.length > 0) fields.splice(-1, 0, sequence(listed));
  return sequence(...fields);
}

function encodeEntries(numbers: Float64Array): Uint8Array {
  const reasons: Uint8Array[] = [];
  const encoded = [];
  for (let at = 0; at < numbers.length; at += 3) {
    const [serial = 0, time = 0, reason = 0] = numbers.subarray(at, at + 3);
    reasons[reason] ??= sequence(
      encodeExtension({
        oid: REASON_CODE,
        critical: false,
        value: encode(Tag.enumerated, Uint8Array.of(reason)),
      }),
    );
    encoded.push(sequence(encodeUnsigned(BigInt(serial)), encodeTime(time), reasons[reason]));
  }
  return concat(encoded);
}

export async function finishCrl(signed: {
  rootPem: string;
  draft: Uint8Array;
  signature: Uint8Array;
}): Promise<Crl> {
  const { rootPem, draft, signature } = signed;
  if (!(await verifySignature(publicKeyOf(new X509Certificate(rootPem)), draft, signature)))
    throw new Error("The CRL's signature does not fit its root.");
  const der = sequence(draft, ED25519, encodeBits(signature));
  const lines = Buffer.from(der)
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');
  const pem = new TextEncoder().encode(`-----BEGIN X509 CRL-----\n${lines}-----END X509 CRL-----\n`);
  return { der, pem, tag: createHash('sha256').update(signature).digest('base64url') };
}
