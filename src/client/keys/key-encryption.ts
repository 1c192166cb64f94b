import { forbidden, invalid } from '../../base/errors.js';
import { utf8 } from '../../pki/bytes.js';
import {
  childrenOf,
  encode,
  encodeOid,
  encodeUnsigned,
  expectTag,
  MalformedDer,
  oidOf,
  readDer,
  sequence,
  Tag,
  unsignedOf,
} from '../../pki/der.js';
import { toPem } from '../../pki/pem.js';
import { asSource, fromPkcs8, readKeyFile, subtle, toPkcs8, type KeyOptions, type KeyPair } from './keys.js';

// PBES2 (RFC 8018) with PBKDF2 and AES-CBC: the strongest scheme that both WebCrypto and OpenSSL have.

const LABEL = 'ENCRYPTED PRIVATE KEY';
const PBES2 = '2a864886f70d01050d';
const PBKDF2 = '2a864886f70d01050c';
const HMAC_SHA256 = '2a864886f70d0209';
const AES_256_CBC = '60864801650304012a';
const HASHES: Record<string, string> = {
  '2a864886f70d0207': 'SHA-1',
  [HMAC_SHA256]: 'SHA-256',
  '2a864886f70d020a': 'SHA-384',
  '2a864886f70d020b': 'SHA-512',
};
const KEY_BITS: Record<string, number> = { '608648016503040102': 128, [AES_256_CBC]: 256 };
const DER_NULL = Uint8Array.of(5, 0);

const ITERATIONS = 600_000;
/** A backup comes from the server, which must not be able to keep the client busy for hours. */
const MAX_ITERATIONS = 10_000_000;
const MIN_PASSPHRASE_LENGTH = 8;

interface Scheme {
  salt: Uint8Array;
  iterations: number;
  hash: string;
  bits: number;
  iv: Uint8Array;
}

async function crypt(
  direction: 'encrypt' | 'decrypt',
  { salt, iterations, hash, bits, iv }: Scheme,
  passphrase: string,
  data: Uint8Array,
): Promise<Uint8Array> {
  const secret = await subtle().importKey('raw', asSource(utf8(passphrase)), 'PBKDF2', false, ['deriveKey']);
  const derivation = { name: 'PBKDF2', salt: asSource(salt), iterations, hash };
  const key = await subtle().deriveKey(derivation, secret, { name: 'AES-CBC', length: bits }, false, [
    direction,
  ]);
  return new Uint8Array(
    await subtle()[direction]({ name: 'AES-CBC', iv: asSource(iv) }, key, asSource(data)),
  );
}

/** Encrypted PKCS#8 as PEM, which `openssl pkey` opens. */
export async function encryptKey(key: KeyPair, passphrase: string): Promise<string> {
  if ([...passphrase].length < MIN_PASSPHRASE_LENGTH) {
    throw invalid('WEAK_PASSPHRASE', `A passphrase has at least ${MIN_PASSPHRASE_LENGTH} characters.`);
  }
  const random = (): Uint8Array => crypto.getRandomValues(new Uint8Array(16));
  const octets = (bytes: Uint8Array): Uint8Array => encode(Tag.octetString, bytes);
  const scheme = { salt: random(), iterations: ITERATIONS, hash: 'SHA-256', bits: 256, iv: random() };
  const encrypted = await crypt('encrypt', scheme, passphrase.normalize('NFC'), await toPkcs8(key));
  const hash = sequence(encodeOid(HMAC_SHA256), DER_NULL);
  const derivation = sequence(octets(scheme.salt), encodeUnsigned(BigInt(ITERATIONS)), hash);
  const parameters = sequence(
    sequence(encodeOid(PBKDF2), derivation),
    sequence(encodeOid(AES_256_CBC), octets(scheme.iv)),
  );
  return toPem(LABEL, sequence(sequence(encodeOid(PBES2), parameters), octets(encrypted)));
}

/** Opens encrypted PKCS#8, as PEM or DER, under PBKDF2 and AES-128 or AES-256 in CBC mode. */
export async function decryptKey(
  encrypted: string | Uint8Array,
  passphrase: string,
  options: KeyOptions = {},
): Promise<KeyPair> {
  const { scheme, data } = readEncrypted(readKeyFile(encrypted, LABEL));
  // OpenSSL takes a passphrase's bytes as they were typed.
  for (const form of new Set([passphrase.normalize('NFC'), passphrase])) {
    const plain = await crypt('decrypt', scheme, form, data).catch(() => undefined);
    // One wrong passphrase in 256 gives good padding.
    if (plain && isDer(plain)) return fromPkcs8(plain, options);
  }
  throw forbidden('WRONG_PASSPHRASE', 'The passphrase does not open this key.');
}

function isDer(bytes: Uint8Array): boolean {
  try {
    return readDer(bytes).tag === Tag.sequence;
  } catch {
    return false;
  }
}

function readEncrypted(der: Uint8Array): { scheme: Scheme; data: Uint8Array } {
  const unsupported = (): Error =>
    invalid(
      'UNSUPPORTED_ENCRYPTION',
      `The key is not encrypted with AES-CBC and at most ${MAX_ITERATIONS} rounds of PBKDF2. Convert it with: openssl pkcs8 -topk8 -v2 aes-256-cbc -iter ${ITERATIONS}`,
    );
  try {
    const [algorithm, data] = childrenOf(readDer(der));
    const [name, parameters] = childrenOf(algorithm);
    if (oidOf(name) !== PBES2) throw unsupported();
    const [[derivation, terms] = [], [cipher, iv] = []] = childrenOf(parameters).map((part) =>
      childrenOf(part),
    );
    if (oidOf(derivation) !== PBKDF2) throw unsupported();
    const [salt, count, ...optional] = childrenOf(terms);
    const hmac = optional.find(({ tag }) => tag === Tag.sequence);
    const hash = hmac ? HASHES[oidOf(hmac.children[0])] : 'SHA-1';
    const bits = KEY_BITS[oidOf(cipher)];
    const iterations = Number(unsignedOf(expectTag(count, Tag.integer).content));
    if (!hash || !bits || iterations < 1 || iterations > MAX_ITERATIONS) throw unsupported();
    const octets = (element: typeof data): Uint8Array => expectTag(element, Tag.octetString).content;
    return { scheme: { salt: octets(salt), iterations, hash, bits, iv: octets(iv) }, data: octets(data) };
  } catch (error) {
    if (!(error instanceof MalformedDer)) throw error;
    throw invalid('NOT_A_KEY', 'This is not an encrypted PKCS#8 key, or it is damaged or cut short.');
  }
}
