import { fromHex, utf8 } from './bytes.js';
import type { CheckedCsr } from './csr.js';
import { encode, encodeUnsigned, sequence, Tag } from './der.js';
import {
  AUTHORITY_KEY_ID,
  BASIC_CONSTRAINTS,
  encodeExtension,
  KEY_USAGE,
  SUBJECT_KEY_ID,
} from './extensions.js';
import { ED25519, encodePublicKey, type Signer } from './keys.js';
import { encodeActorName, encodeDomain } from './names.js';
import { toPem } from './pem.js';
import { encodeSigned } from './signed.js';

/**
 * `strict` follows RFC 5280. The reference client checks a signature over its own encoding of a certificate,
 * so it verifies only that very encoding: `compatible` from release 0.19, and `legacy` before.
 */
export type Profile = 'strict' | 'compatible' | 'legacy';

export interface Terms {
  serial: string;
  notBefore: number;
  notAfter: number;
}

const capabilities = (constraints: string, usage: string): Uint8Array[] => [
  encodeExtension({ oid: BASIC_CONSTRAINTS, critical: true, value: fromHex(constraints) }),
  encodeExtension({ oid: KEY_USAGE, critical: true, value: fromHex(usage) }),
];

// A root may sign data, certificates and CRLs (0x86), an actor only data (0x80).
const IN_DER = {
  root: capabilities('30060101ff020100', '03020186'),
  actor: capabilities('3000', '03020780'),
};

const PROFILES = {
  strict: { ...IN_DER, keyIds: true, uidFirst: false },
  compatible: { ...IN_DER, keyIds: false, uidFirst: true },
  // No path length: these releases write it in eight bytes, which OpenSSL refuses.
  legacy: {
    root: capabilities('30030101ff', '03020086'),
    actor: capabilities('3003010100', '03020080'),
    keyIds: false,
    uidFirst: true,
  },
} as const;

const CRL_DISTRIBUTION_POINTS = '551d1f';
const URI = 0x86;

const VERSION_3 = encode(Tag.context0, encodeUnsigned(2n));

/** Writes the certificates of one root key. What they all share is encoded once. */
export class Issuer {
  private readonly domain: Uint8Array[];
  private readonly name: Uint8Array;
  private readonly authorityKeyId: Uint8Array;
  private readonly crlPointer: Uint8Array | undefined;

  constructor(
    domain: string,
    private readonly signer: Signer,
    private readonly profile: Profile,
    private readonly sha256: (data: Uint8Array) => Uint8Array,
    crlUrl?: string,
  ) {
    this.domain = encodeDomain(domain);
    this.name = sequence(...this.domain);
    const value = sequence(encode(0x80, this.keyId(signer.publicKey)));
    this.authorityKeyId = encodeExtension({ oid: AUTHORITY_KEY_ID, critical: false, value });
    if (!crlUrl) return;
    const point = sequence(encode(Tag.context0, encode(Tag.context0, encode(URI, utf8(crlUrl)))));
    this.crlPointer = encodeExtension({
      oid: CRL_DISTRIBUTION_POINTS,
      critical: false,
      value: sequence(point),
    });
  }

  root(terms: Terms): Promise<string> {
    return this.write(terms, this.name, this.signer.publicKey, 'root');
  }

  actor(csr: CheckedCsr, terms: Terms): Promise<string> {
    const subject = encodeActorName(csr, this.domain, PROFILES[this.profile].uidFirst);
    return this.write(terms, subject, csr.publicKey, 'actor');
  }

  /** RFC 7093, section 2, method 1. */
  private keyId(publicKey: Uint8Array): Uint8Array {
    return this.sha256(publicKey).subarray(0, 20);
  }

  private async write(
    terms: Terms,
    subject: Uint8Array,
    key: Uint8Array,
    role: 'root' | 'actor',
  ): Promise<string> {
    const profile = PROFILES[this.profile];
    const extensions = [...profile[role]];
    if (profile.keyIds) {
      const value = encode(Tag.octetString, this.keyId(key));
      extensions.push(encodeExtension({ oid: SUBJECT_KEY_ID, critical: false, value }), this.authorityKeyId);
    }
    if (this.profile === 'strict' && role === 'actor' && this.crlPointer) extensions.push(this.crlPointer);
    const body = sequence(
      VERSION_3,
      encodeUnsigned(BigInt(terms.serial)),
      ED25519,
      this.name,
      sequence(encodeTime(terms.notBefore), encodeTime(terms.notAfter)),
      subject,
      encodePublicKey(key),
      encode(Tag.context3, sequence(...extensions)),
    );
    return toPem('CERTIFICATE', await encodeSigned(body, this.signer));
  }
}

/** UTCTime through 2049, then GeneralizedTime (RFC 5280, section 4.1.2.5). */
export function encodeTime(seconds: number): Uint8Array {
  const digits = new Date(seconds * 1000).toISOString().replace(/[-:T]|\.\d+/g, '');
  return digits < '2050'
    ? encode(Tag.utcTime, utf8(digits.slice(2)))
    : encode(Tag.generalizedTime, utf8(digits));
}
