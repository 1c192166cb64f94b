import { sha256 as nobleSha256 } from '@noble/hashes/sha2.js';
import { equalBytes } from '../pki/bytes.js';

// The tree of RFC 6962, section 2.1. WebCrypto's digest is asynchronous, and too slow for a million leaves.
// Sizes pass 32 bits, so nothing here shifts.

// Typed here, so that the client's declarations need no other package.
export const sha256: (bytes: Uint8Array) => Uint8Array = nobleSha256;
export const HASH_BYTES = 32;

export interface Tree {
  size: number;
  root: Uint8Array;
}

/** The leaves from `start` up to, and not including, `end`. */
export type Range = [start: number, end: number];

const scratch = new Uint8Array(256);

export function leafHash(entry: Uint8Array): Uint8Array {
  const input = entry.length < scratch.length ? scratch : new Uint8Array(entry.length + 1);
  input[0] = 0;
  input.set(entry, 1);
  return sha256(input.subarray(0, entry.length + 1));
}

export function nodeHash(left: Uint8Array, right: Uint8Array): Uint8Array {
  scratch[0] = 1;
  scratch.set(left, 1);
  scratch.set(right, 1 + HASH_BYTES);
  return sha256(scratch.subarray(0, 1 + 2 * HASH_BYTES));
}

/** The root over complete subtrees that shrink from left to right. */
export function joinSubtrees(hashes: readonly Uint8Array[]): Uint8Array {
  if (hashes.length === 0) return sha256(new Uint8Array());
  return hashes.reduceRight((right, left) => nodeHash(left, right));
}

/** The right edge of a tree, which is all that is needed to append to it and to know its root. */
export class Frontier {
  constructor(
    public size = 0,
    readonly hashes: Uint8Array[] = [],
  ) {}

  append(leaf: Uint8Array): void {
    let hash = leaf;
    for (let count = this.size++; count % 2 === 1; count = (count - 1) / 2)
      hash = nodeHash(this.hashes.pop() as Uint8Array, hash);
    this.hashes.push(hash);
  }

  root(): Uint8Array {
    return joinSubtrees(this.hashes);
  }
}

/** The largest power of two that is at most `count`. */
export function floorPower(count: number): number {
  let power = 1;
  while (power * 2 <= count) power *= 2;
  return power;
}

/** Walks from the root towards the leaf `index` until `arrived`. Gives where it stopped, and the siblings from there up. */
function descend(
  index: number,
  size: number,
  arrived: (range: Range) => boolean,
): { reached: Range; siblings: Range[] } {
  const siblings: Range[] = [];
  let [start, end] = [0, size];
  while (!arrived([start, end])) {
    const middle = start + floorPower(end - start - 1);
    siblings.unshift(index < middle ? [middle, end] : [start, middle]);
    [start, end] = index < middle ? [start, middle] : [middle, end];
  }
  return { reached: [start, end], siblings };
}

/** The subtrees whose hashes prove that the leaf `index` is in a tree of `size`, which must be larger. */
export function inclusionRanges(index: number, size: number): Range[] {
  return descend(index, size, ([start, end]) => end - start <= 1).siblings;
}

/** The subtrees whose hashes prove that a tree of `size` extends one of `oldSize`. */
export function consistencyRanges(oldSize: number, size: number): Range[] {
  if (oldSize === 0 || oldSize >= size) return [];
  const { reached, siblings } = descend(oldSize - 1, size, ([, end]) => end === oldSize);
  // A subtree that starts at 0 is the whole old tree, whose hash the verifier has.
  return reached[0] === 0 ? siblings : [reached, ...siblings];
}

export function provesInclusion(leaf: Uint8Array, index: number, tree: Tree, proof: Uint8Array[]): boolean {
  if (index >= tree.size) return false;
  const ranges = inclusionRanges(index, tree.size);
  if (proof.length !== ranges.length) return false;
  const root = ranges.reduce((hash, [start], at) => {
    const sibling = proof[at] as Uint8Array;
    return start > index ? nodeHash(hash, sibling) : nodeHash(sibling, hash);
  }, leaf);
  return equalBytes(root, tree.root);
}

export function provesConsistency(old: Tree, tree: Tree, proof: Uint8Array[]): boolean {
  const ranges = consistencyRanges(old.size, tree.size);
  if (old.size > tree.size || proof.length !== ranges.length) return false;
  if (old.size === 0) return equalBytes(old.root, joinSubtrees([]));
  let [oldRoot, root] = [old.root, old.root];
  for (const [at, [start, end]] of ranges.entries()) {
    const hash = proof[at] as Uint8Array;
    if (end === old.size) [oldRoot, root] = [hash, hash];
    else if (start >= old.size) root = nodeHash(root, hash);
    else [oldRoot, root] = [nodeHash(hash, oldRoot), nodeHash(hash, root)];
  }
  return equalBytes(oldRoot, old.root) && equalBytes(root, tree.root);
}
