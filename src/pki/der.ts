import { fromBER, ObjectIdentifier, type BaseBlock } from 'asn1js';
import { concat, fromHex, toHex } from './bytes.js';

export const Tag = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  oid: 0x06,
  enumerated: 0x0a,
  utf8String: 0x0c,
  printableString: 0x13,
  ia5String: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
  context0: 0xa0,
  context3: 0xa3,
} as const;

/** One ASN.1 element, with the bytes that it was read from: signatures are checked over those. */
export interface Element {
  tag: number;
  raw: Uint8Array;
  content: Uint8Array;
  children: Element[];
}

/** The bytes are not the ASN.1 structure that was expected. */
export class MalformedDer extends Error {}

export const MAX_ELEMENTS = 512;

// BER rules, because the reference client writes integers and default values in forms that DER forbids.
const LIMITS = {
  maxDepth: 12,
  parseEmbedded: false,
  requireFullInput: true,
  copyInput: false,
};

/** Writing out a long arc in decimal takes quadratic time. */
const MAX_OID_BYTES = 64;

export function readDer(bytes: Uint8Array, maxNodes: number = MAX_ELEMENTS): Element {
  let parsed;
  try {
    parsed = fromBER(bytes, { ...LIMITS, maxNodes });
  } catch {
    throw new MalformedDer();
  }
  if (parsed.offset !== bytes.length) throw new MalformedDer();
  return toElement(parsed.result);
}

function toElement(block: BaseBlock): Element {
  const raw = block.valueBeforeDecodeView;
  const content = raw.subarray(block.idBlock.blockLength + block.lenBlock.blockLength);
  // The library lets a child run past the length that its parent declares.
  if (block.lenBlock.isIndefiniteForm || block.lenBlock.length !== content.length) throw new MalformedDer();
  const inner = block.idBlock.isConstructed ? (block.valueBlock as { value?: unknown }).value : undefined;
  return {
    tag: raw[0] ?? 0,
    raw,
    content,
    children: Array.isArray(inner) ? (inner as BaseBlock[]).map(toElement) : [],
  };
}

export function expectTag(element: Element | undefined, tag: number): Element {
  if (element?.tag !== tag) throw new MalformedDer();
  return element;
}

export function childrenOf(element: Element | undefined, tag: number = Tag.sequence): Element[] {
  return expectTag(element, tag).children;
}

/** An object identifier as the hex of its content, which is quicker to compare than the dotted form. */
export function oidOf(element: Element | undefined): string {
  const { content } = expectTag(element, Tag.oid);
  if (content.length > MAX_OID_BYTES) throw new MalformedDer();
  return toHex(content);
}

export function dottedOid(oid: string): string {
  const { result } = fromBER(encodeOid(oid));
  return result instanceof ObjectIdentifier ? result.getValue() : oid;
}

/** The content of a BIT STRING that holds whole bytes. */
export function bitsOf(element: Element | undefined): Uint8Array {
  const { content } = expectTag(element, Tag.bitString);
  if (content[0] !== 0) throw new MalformedDer();
  return content.subarray(1);
}

export function unsignedOf(bigEndian: Uint8Array): bigint {
  return BigInt(`0x0${toHex(bigEndian)}`);
}

export function encode(tag: number, ...parts: Uint8Array[]): Uint8Array {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const digits = [];
  for (let rest = length; rest > 0; rest >>>= 8) digits.unshift(rest & 0xff);
  const header = length < 0x80 ? [length] : [0x80 | digits.length, ...digits];
  return concat([Uint8Array.of(tag, ...header), ...parts]);
}

export const sequence = (...parts: Uint8Array[]): Uint8Array => encode(Tag.sequence, ...parts);
export const encodeOid = (oid: string): Uint8Array => encode(Tag.oid, fromHex(oid));
export const encodeBits = (bytes: Uint8Array): Uint8Array => encode(Tag.bitString, Uint8Array.of(0), bytes);

export function encodeUnsigned(value: bigint): Uint8Array {
  const digits = value.toString(16);
  const hex = digits.length % 2 === 0 ? digits : `0${digits}`;
  return encode(Tag.integer, fromHex(/^[89a-f]/.test(hex) ? `00${hex}` : hex));
}
