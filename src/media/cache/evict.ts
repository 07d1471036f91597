import { statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { namesIn, readJsonOrNothing } from '../../base/files/atomic.js';
import type { Cache } from './cache.js';
import { sourceKeyOf, variantKey } from './keys.js';
import { releaseReservations, reservedKeys } from './reservations.js';

function neededBy(scope: string): string[] {
  const keys = readJsonOrNothing(path.join(scope, 'needed.json'));
  return Array.isArray(keys) ? keys.filter((key) => /^[0-9a-f]+$/.test(key)) : [];
}

/** Notes which entries one output folder needs. An entry's last use is the moment when it leaves this list. */
export function recordNeeded(cache: Cache, scope: string, keys: ReadonlySet<string>): void {
  const before = neededBy(scope);
  const dropped = before.filter((key) => !keys.has(key));
  if (cache.isReadOnly) return;
  const now = new Date();
  for (const key of dropped) {
    try {
      utimesSync(cache.fileOf(key, '.json'), now, now);
    } catch {}
  }
  if (dropped.length > 0 || before.length !== keys.size)
    cache.write(path.join(scope, 'needed.json'), JSON.stringify([...keys]));
  releaseReservations(cache, keys);
}

interface StoredFile {
  name: string;
  bytes: number;
  writtenAt: number;
}

/** Files that are evicted together: an entry, and the encoded files that it was the last to use. */
interface Batch {
  files: StoredFile[];
  usedAt: number;
}

function listFiles(cache: Cache): StoredFile[] {
  return namesIn(cache.images).flatMap((shelf) =>
    namesIn(path.join(cache.images, shelf)).map((name) => {
      const { size = 0, mtimeMs = 0 } = statSync(path.join(cache.images, shelf, name), { throwIfNoEntry: false }) ?? {};
      return { name, bytes: size, writtenAt: mtimeMs };
    }),
  );
}

/** Lists the names of an entry's own files, and of the encoded files that it uses. A remote file's record and its body each have a key too. */
function namesUsedBy(cache: Cache, key: string): string[] {
  const variants = Object.keys(cache.readEntry(key).outputs).map((id) => variantKey(key, id));
  return [`${key}.json`, `${key}.probe.json`, `${key}.url`, `${key}.download`, ...variants];
}

/** Groups the files that no output folder or shard needs, with the least recently used first. */
function spareBatches(cache: Cache, files: StoredFile[]): Batch[] {
  const scopes = path.join(cache.root, 'folders');
  const neededKeys = namesIn(scopes).flatMap((name) => neededBy(path.join(scopes, name)));
  const needed = new Set(neededKeys.flatMap((key) => namesUsedBy(cache, key)));
  // A merge can leave a shard's entry without its full list, so all the files of its source are kept.
  const reserved = new Set(reservedKeys(cache).map(sourceKeyOf));
  const spare = files.filter(({ name }) => !needed.has(name) && !reserved.has(sourceKeyOf(name)));

  const lastUsers = new Map<string, string>();
  const entries = spare.filter(({ name }) => name.endsWith('.json')).sort((a, b) => a.writtenAt - b.writtenAt);
  for (const entry of entries) {
    const [key = ''] = entry.name.split('.');
    for (const name of namesUsedBy(cache, key)) lastUsers.set(name, key);
  }
  const batches = new Map<string, Batch>();
  for (const file of spare) {
    const owner = lastUsers.get(file.name) ?? file.name;
    const batch = batches.get(owner) ?? { files: [], usedAt: 0 };
    batch.files.push(file);
    batch.usedAt = Math.max(batch.usedAt, file.writtenAt);
    batches.set(owner, batch);
  }
  return [...batches.values()].sort((a, b) => a.usedAt - b.usedAt);
}

/**
 * If the cache is over `limit` bytes, this drops the least recently used entries that no output folder or shard needs,
 * until it is within `goal`. It returns the size that is left.
 */
export function evict(cache: Cache, limit: number, goal = limit): number {
  cache.bytesAdded = 0;
  const files = listFiles(cache);
  let total = files.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= limit) return total;
  for (const batch of spareBatches(cache, files)) {
    for (const { name, bytes } of batch.files) {
      cache.remove(cache.fileOf(name, ''));
      total -= bytes;
    }
    if (total <= goal) break;
  }
  return total;
}
