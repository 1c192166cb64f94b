import { invalid } from '../base/errors.js';
import {
  childrenOf,
  encode,
  encodeUnsigned,
  expectTag,
  MalformedDer,
  oidOf,
  sequence,
  Tag,
  unsignedOf,
  type Element,
} from './der.js';
import {
  BASIC_CONSTRAINTS,
  hasCaRights,
  KEY_USAGE,
  readCapabilities,
  readExtensions,
  type Extension,
} from './extensions.js';
import type { Fid } from './fid.js';
import { encodePublicKey, readPublicKey, type Signer, type Verifier } from './keys.js';
import { encodeActorName, readActorName, type ActorName } from './names.js';
import { readDocument, toPem } from './pem.js';
import { encodeSigned, isSignedBy, readSigned } from './signed.js';

const EXTENSION_REQUEST = '2a864886f70d01090e';

/** All that a certificate takes from a request. Every field has been checked. */
export interface CheckedCsr extends ActorName {
  publicKey: Uint8Array;
}

/** Checks every claim of an ID-CSR against the actor who sent it, and the session if there is one. */
export async function checkCsr(
  input: Uint8Array | string,
  sender: { fid: Fid; sessionId?: string },
  verify: Verifier,
): Promise<CheckedCsr> {
  const { signed, publicKey, name, capabilities } = readDocument(input, 'CSR', (root) => {
    const signed = readSigned(root);
    const [version, subject, key, attributes] = signed.body.children;
    if (unsignedOf(expectTag(version, Tag.integer).content) !== 0n) throw new MalformedDer();
    return {
      signed,
      publicKey: readPublicKey(key),
      name: readActorName(subject),
      capabilities: readCapabilities(attributes ? requestedExtensions(attributes) : []),
    };
  });
  if (!(await isSignedBy(signed, publicKey, verify))) {
    throw invalid('CSR_BAD_SIGNATURE', "The CSR's signature does not match its key. Make the CSR again.");
  }
  if (hasCaRights(capabilities)) {
    throw invalid(
      'CSR_ASKS_FOR_CA',
      'The CSR asks for CA rights (CA:true, keyCertSign or cRLSign). Leave them out.',
    );
  }
  if (name.fid.domain !== sender.fid.domain) {
    throw invalid(
      'WRONG_DOMAIN',
      `The CSR names the domain ${name.fid.domain}, but this is ${sender.fid.domain}.`,
    );
  }
  if (name.fid.text !== sender.fid.text) {
    throw invalid(
      'WRONG_ACTOR',
      `The CSR names another actor, ${name.fid.text}. You are ${sender.fid.text}.`,
    );
  }
  if (sender.sessionId !== undefined && name.sessionId !== sender.sessionId) {
    throw invalid(
      'WRONG_SESSION',
      `The CSR names the session ${JSON.stringify(name.sessionId)}, but the token is for ${JSON.stringify(sender.sessionId)}. A token rotates only its own session.`,
    );
  }
  return { ...name, publicKey };
}

function requestedExtensions(attributes: Element): Extension[] {
  return childrenOf(attributes, Tag.context0).flatMap((attribute) => {
    const [type, values] = childrenOf(attribute);
    const oid = oidOf(type);
    if (oid === EXTENSION_REQUEST) return childrenOf(values, Tag.set).flatMap(readExtensions);
    // The reference client puts these two directly among the attributes.
    if (oid !== BASIC_CONSTRAINTS && oid !== KEY_USAGE) return [];
    return childrenOf(values, Tag.set).map((value) => ({ oid, critical: true, value: value.raw }));
  });
}

export async function createCsr(name: ActorName, signer: Signer): Promise<string> {
  const body = sequence(
    encodeUnsigned(0n),
    encodeActorName(name),
    encodePublicKey(signer.publicKey),
    encode(Tag.context0),
  );
  return toPem('CERTIFICATE REQUEST', await encodeSigned(body, signer));
}
