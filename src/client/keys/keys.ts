import { invalid, unavailable } from '../../base/errors.js';
import { decodeText, fromBase64, toHex } from '../../pki/bytes.js';
import { Tag } from '../../pki/der.js';
import { strictVerifier, type Signer } from '../../pki/keys.js';
import { toPem } from '../../pki/pem.js';

/** `CryptoKey`, named so that it resolves with either the DOM's types or Node's. */
type WebCryptoKey = Parameters<typeof crypto.subtle.sign>[1];

/** An Ed25519 key. It is plain data, so IndexedDB stores it even when it cannot be exported. */
export interface KeyPair {
  /** WebCrypto's handle, which signs. */
  privateKey: WebCryptoKey;
  /** 32 bytes. */
  publicKey: Uint8Array;
}

/** How a key is made or read. */
export interface KeyOptions {
  /** With false, no script can ever read the key, and so none can back it up. True by default. */
  extractable?: boolean;
}

const MAX_KEY_FILE_BYTES = 32 * 1024;

export const asSource = (bytes: Uint8Array): Uint8Array<ArrayBuffer> => bytes as Uint8Array<ArrayBuffer>;

export function subtle(): typeof crypto.subtle {
  if (globalThis.crypto?.subtle) return crypto.subtle;
  throw unavailable('NO_WEBCRYPTO', 'Browsers offer keys only to pages on HTTPS or on localhost.');
}

/** Makes an Ed25519 key on this device. */
export async function generateKey({ extractable = true }: KeyOptions = {}): Promise<KeyPair> {
  const pair = await subtle()
    .generateKey('Ed25519', extractable, ['sign', 'verify'])
    .catch((cause: unknown) => {
      throw unavailable('NO_ED25519', 'This browser cannot make Ed25519 keys. Update it.', { cause });
    });
  const publicKey = new Uint8Array(await subtle().exportKey('raw', pair.publicKey));
  return { privateKey: pair.privateKey, publicKey };
}

export function signerOf({ privateKey, publicKey }: KeyPair): Signer {
  return {
    publicKey,
    sign: async (message) => new Uint8Array(await subtle().sign('Ed25519', privateKey, asSource(message))),
  };
}

export async function signToHex(key: KeyPair, message: Uint8Array): Promise<string> {
  return toHex(await signerOf(key).sign(message));
}

export const verifySignature = strictVerifier(async (publicKey, message, signature) => {
  const key = await subtle().importKey('raw', asSource(publicKey), 'Ed25519', false, ['verify']);
  return subtle().verify('Ed25519', key, asSource(signature), asSource(message));
});

export async function toPkcs8({ privateKey }: KeyPair): Promise<Uint8Array> {
  if (privateKey.extractable) return new Uint8Array(await subtle().exportKey('pkcs8', privateKey));
  throw invalid('KEY_NOT_EXTRACTABLE', 'This key was made so that it cannot be exported or backed up.');
}

export async function fromPkcs8(der: Uint8Array, { extractable = true }: KeyOptions): Promise<KeyPair> {
  const load = (readable: boolean): Promise<WebCryptoKey> =>
    subtle().importKey('pkcs8', asSource(der), 'Ed25519', readable, ['sign']);
  const readable = await load(true).catch(() => {
    throw invalid('NOT_A_KEY', 'This is not an Ed25519 private key in PKCS#8.');
  });
  // WebCrypto has no other way from a private key to its public one.
  const { x = '' } = await subtle().exportKey('jwk', readable);
  return { privateKey: extractable ? readable : await load(false), publicKey: fromBase64(x) as Uint8Array };
}

/** The DER of a key file that is PEM under this label, or DER already. */
export function readKeyFile(input: string | Uint8Array, label: string): Uint8Array {
  if (input.length > MAX_KEY_FILE_BYTES) {
    throw invalid('NOT_A_KEY', `This is not a key: it is over ${MAX_KEY_FILE_BYTES} bytes.`);
  }
  if (typeof input !== 'string' && input[0] === Tag.sequence) return input;
  const text = typeof input === 'string' ? input : (decodeText(input) ?? '');
  const der = fromBase64(new RegExp(`-----BEGIN ${label}-----([^-]+)-----END`).exec(text)?.[1] ?? '');
  if (der?.length) return der;
  throw invalid('NOT_A_KEY', `This holds no whole PEM block that starts with "BEGIN ${label}".`);
}

/** Unencrypted PKCS#8 as PEM. For anything that leaves the device, use `encryptKey`. */
export async function exportKey(key: KeyPair): Promise<string> {
  return toPem('PRIVATE KEY', await toPkcs8(key));
}

/** Reads unencrypted PKCS#8, as PEM or DER. */
export async function importKey(pkcs8: string | Uint8Array, options: KeyOptions = {}): Promise<KeyPair> {
  return fromPkcs8(readKeyFile(pkcs8, 'PRIVATE KEY'), options);
}
