import { invalid } from '../base/errors.js';
import { concat } from '../pki/bytes.js';
import { floorPower, Frontier, HASH_BYTES, joinSubtrees, leafHash, type Range } from './merkle.js';

// https://c2sp.org/tlog-tiles

export const TILE_WIDTH = 256;
/** The level at which the bundles of entries are counted, below that of their hashes. */
export const ENTRIES = -1;

export interface TileId {
  level: number;
  index: number;
}

export type Tile = TileId & { data: Uint8Array };

/** What follows `tile/` in a tile's URL. */
export function tilePath({ level, index }: TileId, width: number): string {
  const digits = String(index);
  const groups = digits.padStart(Math.ceil(digits.length / 3) * 3, '0').replace(/\d{3}(?=\d)/g, 'x$&/');
  return `${level === ENTRIES ? 'entries' : level}/${groups}${width < TILE_WIDTH ? `.p/${width}` : ''}`;
}

/** Each tile has one path, and any other spelling gives undefined. */
export function readTilePath(path: string): (TileId & { width: number }) | undefined {
  const match = /^(entries|\d)\/((?:x\d{3}\/){0,4}\d{3})(?:\.p\/([1-9]\d{0,2}))?$/.exec(path);
  if (!match) return undefined;
  const [, level, groups = '', width = TILE_WIDTH] = match;
  const tile = {
    level: level === 'entries' ? ENTRIES : Number(level),
    index: Number(groups.replace(/\D/g, '')),
    width: Number(width),
  };
  return tilePath(tile, tile.width) === path ? tile : undefined;
}

export function writeBundle(entries: readonly Uint8Array[]): Uint8Array {
  const bundle = new Uint8Array(entries.reduce((length, entry) => length + 2 + entry.length, 0));
  let at = 0;
  for (const entry of entries) {
    bundle[at] = entry.length >> 8;
    bundle[at + 1] = entry.length & 255;
    bundle.set(entry, at + 2);
    at += 2 + entry.length;
  }
  return bundle;
}

export function readBundle(bundle: Uint8Array): Uint8Array[] {
  const entries: Uint8Array[] = [];
  for (let at = 0; at < bundle.length;) {
    const end = at + 2 + (bundle[at] ?? 0) * 256 + (bundle[at + 1] ?? 0);
    if (end > bundle.length) throw invalid('MALFORMED_LOG', 'A bundle of log entries is cut short.');
    entries.push(bundle.subarray(at + 2, end));
    at = end;
  }
  return entries;
}

/** The first `width` items of a tile, if it has as many. */
export function cutTile({ level, data }: Tile, width: number): Uint8Array | undefined {
  if (level !== ENTRIES)
    return data.length < width * HASH_BYTES ? undefined : data.subarray(0, width * HASH_BYTES);
  const entries = readBundle(data);
  return entries.length < width ? undefined : writeBundle(entries.slice(0, width));
}

function rootOver(hashes: Uint8Array): Uint8Array {
  const frontier = new Frontier();
  for (let at = 0; at < hashes.length; at += HASH_BYTES)
    frontier.append(hashes.subarray(at, at + HASH_BYTES));
  return frontier.root();
}

/** A tree that is stored as tiles, for one piece of work. Tiles only grow, so newer ones serve for an older size. */
export class TiledTree {
  private readonly tiles = new Map<string, Uint8Array>();

  constructor(private readonly load: (id: TileId) => Promise<Uint8Array | undefined>) {}

  /** The hash of a node of the tree. */
  async hashOf([start, end]: Range): Promise<Uint8Array> {
    const subtrees: Uint8Array[] = [];
    for (let at = start; at < end;) {
      const leaves = floorPower(end - at);
      const level = Math.floor(Math.round(Math.log2(leaves)) / 8);
      const [first, count] = [at / TILE_WIDTH ** level, leaves / TILE_WIDTH ** level];
      const offset = first % TILE_WIDTH;
      const data = await this.tile({ level, index: Math.floor(first / TILE_WIDTH) }, offset + count);
      subtrees.push(rootOver(data.subarray(offset * HASH_BYTES)));
      at += leaves;
    }
    return joinSubtrees(subtrees);
  }

  async hashesOf(ranges: Range[]): Promise<Uint8Array[]> {
    const hashes: Uint8Array[] = [];
    for (const range of ranges) hashes.push(await this.hashOf(range));
    return hashes;
  }

  /** Adds entries to a tree of `size`, and gives the tiles that have changed. */
  async append(size: number, entries: readonly Uint8Array[]): Promise<Tile[]> {
    const changed: Tile[] = [];
    await this.extend(ENTRIES, size, entries, changed);
    let hashes = entries.map(leafHash);
    for (let level = 0; hashes.length > 0; level++) {
      const filled = await this.extend(level, Math.floor(size / TILE_WIDTH ** level), hashes, changed);
      hashes = filled.map(rootOver);
    }
    return changed;
  }

  /** Adds items to a level that has `count`, and gives the tiles that became full. */
  private async extend(
    level: number,
    count: number,
    items: readonly Uint8Array[],
    changed: Tile[],
  ): Promise<Uint8Array[]> {
    const filled: Uint8Array[] = [];
    for (let done = 0; done < items.length;) {
      const id = { level, index: Math.floor((count + done) / TILE_WIDTH) };
      const width = (count + done) % TILE_WIDTH;
      const added = items.slice(done, done + TILE_WIDTH - width);
      const before = width === 0 ? [] : [await this.tile(id, width)];
      const data = concat([...before, ...(level === ENTRIES ? [writeBundle(added)] : added)]);
      this.tiles.set(`${level}/${id.index}`, data);
      changed.push({ ...id, data });
      if (width + added.length === TILE_WIDTH) filled.push(data);
      done += added.length;
    }
    return filled;
  }

  private async tile(id: TileId, width: number): Promise<Uint8Array> {
    const name = `${id.level}/${id.index}`;
    const data = this.tiles.get(name) ?? (await this.load(id));
    const cut = data && cutTile({ ...id, data }, width);
    if (!cut) throw new Error(`The log's tile ${tilePath(id, width)} is missing or cut short.`);
    this.tiles.set(name, data);
    return cut;
  }
}
