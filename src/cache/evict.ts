import { statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { namesIn, readJsonOrNothing } from '../files/atomic.js';
import type { Cache } from './cache.js';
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

/** Drops the least recently used entries that no output folder or shard needs, until the cache is within `limit` bytes. */
export function evict(cache: Cache, limit: number): void {
  const scopes = path.join(cache.root, 'folders');
  const needed = new Set([
    ...namesIn(scopes).flatMap((name) => neededBy(path.join(scopes, name))),
    ...reservedKeys(cache),
  ]);
  const spare = new Map<string, { files: string[]; bytes: number; usedAt: number }>();
  let total = 0;
  for (const shelf of namesIn(cache.images)) {
    for (const name of namesIn(path.join(cache.images, shelf))) {
      const file = path.join(cache.images, shelf, name);
      const { size = 0, mtimeMs = 0 } = statSync(file, { throwIfNoEntry: false }) ?? {};
      const [key = ''] = name.split(/[-.]/, 1);
      total += size;
      if (needed.has(key)) continue;
      const { files = [], bytes = 0, usedAt = 0 } = spare.get(key) ?? {};
      spare.set(key, { files: [...files, file], bytes: bytes + size, usedAt: Math.max(usedAt, mtimeMs) });
    }
  }
  for (const { files, bytes } of [...spare.values()].sort((a, b) => a.usedAt - b.usedAt)) {
    if (total <= limit) break;
    for (const file of files) cache.remove(file);
    total -= bytes;
  }
  cache.bytesAdded = 0;
}
