import { createCipheriv, createDecipheriv, createHmac, hash, randomBytes, scryptSync } from 'node:crypto';

const FORMAT = 1;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts what the database must not hold in the clear, under the master secret. */
export class Vault {
  private readonly sealingKey: Buffer;
  private readonly hashingKey: Buffer;

  constructor(masterSecret: string, domain: string) {
    // scrypt, because an operator may have chosen the secret by hand. 4 MiB keeps the idle process small.
    const keys = scryptSync(masterSecret, `cantus:${domain}`, 64, { N: 4096, r: 8, p: 4 });
    this.sealingKey = keys.subarray(0, 32);
    this.hashingKey = keys.subarray(32);
  }

  /** `purpose` names the record, so that a sealed value cannot be moved to another. */
  seal(secret: Uint8Array, purpose: string): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.sealingKey, nonce).setAAD(Buffer.from(purpose));
    return Buffer.concat([
      Buffer.of(FORMAT),
      nonce,
      cipher.update(secret),
      cipher.final(),
      cipher.getAuthTag(),
    ]);
  }

  open(sealed: Buffer, purpose: string): Buffer {
    const nonce = sealed.subarray(1, 1 + NONCE_BYTES);
    const decipher = createDecipheriv('aes-256-gcm', this.sealingKey, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(purpose)).setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(sealed.subarray(1 + NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }

  /** A keyed hash, for looking up what should not be stored, such as a network address. */
  fingerprint(text: string): string {
    return createHmac('sha256', this.hashingKey).update(text).digest('hex');
  }
}

export function sha256(data: string | Uint8Array): Buffer {
  return hash('sha256', data, 'buffer');
}

/** 256 random bits, and the hash that is stored in their place. */
export function newToken(): { token: string; tokenHash: Buffer } {
  const token = randomBytes(32).toString('hex');
  return { token, tokenHash: sha256(token) };
}
