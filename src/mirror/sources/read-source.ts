import { statSync } from 'node:fs';
import { formatByteSize } from '../../base/byte-size.js';
import { type Diagnostic, fileFailure, systemCodeOf } from '../../base/diagnostic.js';
import type { FileHashes } from '../../base/files/hash-index.js';
import type { Settings } from '../../config/settings.js';
import { cacheKey } from '../../media/cache/keys.js';
import type { HashedSource, Source } from '../../media/workers/source.js';

export type ReadResult =
  | { state: 'read'; hashed: HashedSource }
  | { state: 'failed'; diagnostic: Diagnostic & { changedAt?: number } }
  | { state: 'gone' };

/** Hashes a source as it is on disk now. */
export function readSource(source: Source, hashes: FileHashes, { limits }: Settings): ReadResult {
  const { file } = source;
  let changedAt: number | undefined;
  try {
    const stats = statSync(file);
    changedAt = stats.ctimeMs;
    if (!stats.isFile()) return { state: 'gone' };
    if (stats.size > limits.fileSize) {
      const message = `is ${formatByteSize(stats.size)}, over the limit of ${formatByteSize(limits.fileSize)}. Export a smaller file, or raise limits.fileSize.`;
      return { state: 'failed', diagnostic: { level: 'error', code: 'too-large', file, message } };
    }
    const hash = hashes.of(file, stats);
    const key = cacheKey(hash, source.request);
    return { state: 'read', hashed: { ...source, hash, key, bytes: stats.size, changedAt } };
  } catch (error) {
    if (/ENOENT|ENOTDIR/.test(systemCodeOf(error) ?? '')) return { state: 'gone' };
    const diagnostic = fileFailure('read', file, error);
    // Windows locks a file while it is being copied. With `changedAt`, a watcher waits for it as for any slow copy.
    return { state: 'failed', diagnostic: systemCodeOf(error) === 'EBUSY' ? { ...diagnostic, changedAt } : diagnostic };
  }
}
