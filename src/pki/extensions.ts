import { invalid } from '../base/errors.js';
import {
  childrenOf,
  encode,
  encodeOid,
  expectTag,
  MalformedDer,
  oidOf,
  readDer,
  sequence,
  Tag,
  type Element,
} from './der.js';
import { describeOid } from './oid-names.js';

export const BASIC_CONSTRAINTS = '551d13';
export const KEY_USAGE = '551d0f';
export const SUBJECT_KEY_ID = '551d0e';
export const AUTHORITY_KEY_ID = '551d23';

/** Bits of the first byte of the key usage (RFC 5280, section 4.2.1.3). */
export const Usage = {
  digitalSignature: 0x80,
  contentCommitment: 0x40,
  keyCertSign: 0x04,
  crlSign: 0x02,
} as const;

export interface Extension {
  oid: string;
  critical: boolean;
  value: Uint8Array;
}

export interface Capabilities {
  isCa: boolean;
  /** Undefined when there is no key usage extension. */
  usage: number | undefined;
}

const isTrue = (element: Element | undefined): boolean =>
  element?.tag === Tag.boolean && element.content.some((byte) => byte !== 0);

export function readExtensions(list: Element | undefined): Extension[] {
  return childrenOf(list).map((extension) => {
    const parts = childrenOf(extension);
    if (parts.length > 3) throw new MalformedDer();
    const value = expectTag(parts.at(-1), Tag.octetString).content;
    return { oid: oidOf(parts[0]), critical: isTrue(parts[1]), value };
  });
}

/** What the extensions allow. Refuses a repeated extension, and a critical one that is not understood. */
export function readCapabilities(extensions: Extension[]): Capabilities {
  const capabilities: Capabilities = { isCa: false, usage: undefined };
  const seen = new Set<string>();
  for (const { oid, critical, value } of extensions) {
    if (seen.has(oid))
      throw invalid('EXTENSION_REPEATED', `The extension ${describeOid(oid)} is given twice.`);
    seen.add(oid);
    if (oid === BASIC_CONSTRAINTS) {
      capabilities.isCa = childrenOf(readDer(value)).some(isTrue);
    } else if (oid === KEY_USAGE) {
      capabilities.usage = expectTag(readDer(value), Tag.bitString).content[1] ?? 0;
    } else if (critical) {
      throw invalid(
        'UNKNOWN_CRITICAL_EXTENSION',
        `The critical extension ${describeOid(oid)} is unknown to polyproto. Leave it out.`,
      );
    }
  }
  return capabilities;
}

export function hasCaRights({ isCa, usage = 0 }: Capabilities): boolean {
  return isCa || (usage & (Usage.keyCertSign | Usage.crlSign)) !== 0;
}

export function encodeExtension({ oid, critical, value }: Extension): Uint8Array {
  const flag = critical ? [Uint8Array.of(Tag.boolean, 1, 0xff)] : [];
  return sequence(encodeOid(oid), ...flag, encode(Tag.octetString, value));
}
