// Asks the queue for one result at a time. These functions use the cache, and need no output folder.

import type { Cache } from '../cache/cache.js';
import type { Settings } from '../config/settings.js';
import type { ImageHeader } from '../image/header.js';
import type { EncodeQueue, Outcome } from './encode-queue.js';
import type { HashedSource } from './source.js';

/** The parts of a session that a single job needs. */
interface JobContext {
  cache: Cache;
  queue: EncodeQueue;
  settings: Pick<Settings, 'limits'>;
}

type Unfinished = Exclude<Outcome, { state: 'done' }>;

/** Returns a source's header from the cache, or has a worker read it. */
export async function readHeaderOf(
  { cache, queue, settings }: JobContext,
  source: HashedSource,
): Promise<{ state: 'done'; header: ImageHeader } | Unfinished> {
  if (!cache.entry(source.key).header) {
    const outcome = await queue.run({ source, work: 'header', isUrgent: false, pixelLimit: settings.limits.pixels });
    if (outcome.state !== 'done') return outcome;
  }
  return { state: 'done', header: cache.entry(source.key).header as ImageHeader };
}
