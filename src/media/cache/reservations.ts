import path from 'node:path';
import { namesIn, readJsonOrNothing } from '../../base/files/atomic.js';
import { digest } from '../../base/files/digest.js';
import type { Cache } from './cache.js';

/** After this, the build that a shard worked for is taken to be called off. */
const LIFETIME_MS = 7 * 24 * 3_600_000;

/** The time is stored because copying a cache changes its files' times. */
interface Reservation {
  until: number;
  keys: string[];
}

const folderOf = (cache: Cache): string => path.join(cache.root, 'shards');

/** Reads the keys in each reservation's file. A reservation that is damaged or has expired holds none. */
function readReservations(cache: Cache): [file: string, keys: string[]][] {
  return namesIn(folderOf(cache)).map((name) => {
    const file = path.join(folderOf(cache), name);
    const { until = 0, keys } = (readJsonOrNothing(file) ?? {}) as Partial<Reservation>;
    return [file, until > Date.now() && Array.isArray(keys) ? keys : []];
  });
}

/** Keeps a shard's entries from eviction until a build uses them. The file is named by content, so no merge replaces it. */
export function reserve(cache: Cache, keys: string[]): void {
  const text = JSON.stringify({ until: Date.now() + LIFETIME_MS, keys } satisfies Reservation);
  if (keys.length > 0) cache.write(path.join(folderOf(cache), `${digest(text)}.json`), text);
}

export function reservedKeys(cache: Cache): string[] {
  return readReservations(cache).flatMap(([, keys]) => keys);
}

/** A build that needs any of a shard's entries is the one that it worked for, wherever each kept its folders. */
export function releaseReservations(cache: Cache, needed: ReadonlySet<string>): void {
  for (const [file, keys] of readReservations(cache)) {
    if (keys.length > 0 && !keys.some((key) => needed.has(key))) continue;
    cache.remove(file);
    cache.hasAbsorbedShards = true;
  }
}
