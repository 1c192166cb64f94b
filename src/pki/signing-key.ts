import { createPrivateKey, createPublicKey, randomBytes, sign, verify, type KeyObject } from 'node:crypto';
import { strictVerifier, type Signer, type Verifier } from './keys.js';

const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

/** An Ed25519 key pair on `node:crypto`, which is several times faster here than WebCrypto. */
export class SigningKey implements Signer {
  readonly privateKey: KeyObject;
  readonly publicKey: Buffer;

  constructor(readonly seed: Buffer = randomBytes(32)) {
    this.privateKey = createPrivateKey({
      key: Buffer.concat([PKCS8_PREFIX, seed]),
      format: 'der',
      type: 'pkcs8',
    });
    this.publicKey = createPublicKey(this.privateKey).export({ format: 'der', type: 'spki' }).subarray(-32);
  }

  sign(message: Uint8Array): Buffer {
    return sign(null, message, this.privateKey);
  }
}

export const verifySignature: Verifier = strictVerifier((publicKey, message, signature) => {
  // A JWK imports in half the time of SPKI DER.
  const key = { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(publicKey).toString('base64url') };
  return verify(null, message, { key, format: 'jwk' }, signature);
});
