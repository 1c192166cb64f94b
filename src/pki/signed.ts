import { equalBytes } from './bytes.js';
import { bitsOf, childrenOf, encodeBits, expectTag, sequence, Tag, type Element } from './der.js';
import { ED25519, type Signer, type Verifier } from './keys.js';

/** The outer shape that CSRs and certificates share. */
export interface Signed {
  body: Element;
  isEd25519: boolean;
  signature: Uint8Array;
}

export function readSigned(root: Element): Signed {
  const [body, algorithm, signature] = childrenOf(root);
  return {
    body: expectTag(body, Tag.sequence),
    isEd25519: equalBytes(expectTag(algorithm, Tag.sequence).raw, ED25519),
    signature: bitsOf(signature),
  };
}

export async function isSignedBy(signed: Signed, publicKey: Uint8Array, verify: Verifier): Promise<boolean> {
  return signed.isEd25519 && (await verify(publicKey, signed.body.raw, signed.signature));
}

export async function encodeSigned(body: Uint8Array, signer: Signer): Promise<Uint8Array> {
  return sequence(body, ED25519, encodeBits(await signer.sign(body)));
}
