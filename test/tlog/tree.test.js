import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  consistencyRanges,
  Frontier,
  inclusionRanges,
  leafHash,
  provesConsistency,
  provesInclusion,
} from '../../src/tlog/merkle.js';
import { ENTRIES, readBundle, readTilePath, TiledTree, tilePath, writeBundle } from '../../src/tlog/tiles.js';

const seeded = (numRuns) => ({ seed: 6962, numRuns });
const sha256 = (...parts) => new Uint8Array(createHash('sha256').update(Buffer.concat(parts)).digest());
const entry = (index) => Buffer.from(`entry ${index}`);
const entries = (from, to) => Array.from({ length: to - from }, (_, index) => entry(from + index));

/** RFC 6962, section 2.1, word for word. */
function definedRoot(leaves) {
  if (leaves.length < 2) return leaves.length === 0 ? sha256() : sha256(Buffer.of(0), leaves[0]);
  const split = 2 ** Math.ceil(Math.log2(leaves.length) - 1);
  return sha256(Buffer.of(1), definedRoot(leaves.slice(0, split)), definedRoot(leaves.slice(split)));
}

/** Appends in batches of these sizes, each through a new reader of the stored tiles. */
async function grown(batches) {
  const stored = new Map();
  const open = () => new TiledTree(async ({ level, index }) => stored.get(`${level} ${index}`));
  let size = 0;
  for (const batch of batches) {
    for (const { level, index, data } of await open().append(size, entries(size, size + batch)))
      stored.set(`${level} ${index}`, data);
    size += batch;
  }
  return { tree: open(), size, stored };
}

const spoiled = (proof, at) =>
  proof.map((hash, index) => (index === at % proof.length ? sha256(hash) : hash));

test('tiles and the frontier give the defined root, however the entries are batched', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.integer({ min: 0, max: 300 }), { maxLength: 5 }), async (batches) => {
      const { tree, size } = await grown(batches);
      const frontier = new Frontier();
      for (const leaf of entries(0, size)) frontier.append(leafHash(leaf));
      const root = definedRoot(entries(0, size));
      expect([await tree.hashOf([0, size]), frontier.root()]).toEqual([root, root]);
    }),
    seeded(20),
  ));

test('proofs hold for the true trees alone', async () => {
  const { tree } = await grown([600]);
  const at = async (size) => ({ size, root: await tree.hashOf([0, size]) });
  const size = fc.oneof(
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 250, max: 260 }),
    fc.integer({ min: 1, max: 600 }),
  );
  await fc.assert(
    fc.asyncProperty(size, size, fc.nat(), async (one, other, where) => {
      const [old, now] = [await at(Math.min(one, other)), await at(Math.max(one, other))];
      const index = old.size - 1;
      const leaf = leafHash(entry(index));
      const path = await tree.hashesOf(inclusionRanges(index, now.size));
      expect(provesInclusion(leaf, index, now, path)).toBe(true);
      expect(provesInclusion(leafHash(entry(index + 1)), index, now, path)).toBe(false);
      expect(provesInclusion(leaf, index + 1, now, path)).toBe(false);
      expect(provesInclusion(leaf, index, now, [...path, leaf])).toBe(false);
      const proof = await tree.hashesOf(consistencyRanges(old.size, now.size));
      expect(provesConsistency(old, now, proof)).toBe(true);
      expect(provesConsistency({ ...old, root: sha256(old.root) }, now, proof)).toBe(false);
      expect(provesConsistency(old, { ...now, root: sha256(now.root) }, proof)).toBe(false);
      if (proof.length === 0) return;
      expect(provesConsistency(old, now, spoiled(proof, where))).toBe(false);
      expect(provesConsistency(old, now, proof.slice(1))).toBe(false);
      expect(provesConsistency(now, old, proof)).toBe(false);
    }),
    seeded(100),
  );
});

test('70,000 entries make the tiles that the specification counts', async () => {
  const { tree, stored } = await grown([65_535, 1, 4464]);
  const widths = (level) =>
    [...stored].filter(([name]) => name.startsWith(`${level} `)).map(([, data]) => data.length / 32);
  expect([widths(0), widths(1), widths(2)]).toEqual([[...Array(273).fill(256), 112], [256, 17], [1]]);
  const whole = { size: 70_000, root: await tree.hashOf([0, 70_000]) };
  for (const index of [0, 65_536, 69_999]) {
    const path = await tree.hashesOf(inclusionRanges(index, whole.size));
    expect(provesInclusion(leafHash(entry(index)), index, whole, path)).toBe(true);
  }
});

test('a tile has one path, and a bundle one reading', () => {
  expect(tilePath({ level: 0, index: 1234067 }, 256)).toBe('0/x001/x234/067');
  const tile = fc.record({
    level: fc.integer({ min: ENTRIES, max: 6 }),
    index: fc.nat(2 ** 40),
    width: fc.integer({ min: 1, max: 256 }),
  });
  fc.assert(
    fc.property(tile, (id) => void expect(readTilePath(tilePath(id, id.width))).toEqual({ ...id })),
    seeded(200),
  );
  for (const path of ['0/000.p/256', '0/000.p/0', '0/000.p/01', '00/000', '0/x000/001', '0/1', '0/x001', ''])
    expect(readTilePath(path), path).toBeUndefined();
  fc.assert(
    fc.property(
      fc.array(fc.uint8Array({ maxLength: 600, size: 'max' }), { minLength: 1, maxLength: 4 }),
      (items) => {
        const bundle = writeBundle(items);
        expect(readBundle(bundle)).toEqual(items);
        expect(() => readBundle(bundle.subarray(0, -1))).toThrow(/cut short/);
      },
    ),
    seeded(30),
  );
});
