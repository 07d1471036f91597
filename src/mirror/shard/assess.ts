import type { Diagnostic } from '../../diagnostic.js';
import type { FileHashes } from '../../files/hash-index.js';
import { targetsFor } from '../../image/targets.js';
import type { Session } from '../../session.js';
import type { HashedSource, Source } from '../../workers/source.js';
import { smallestFullSize } from '../reconcile/summary.js';
import { checkPixelLimit, readSource } from '../sources/read-source.js';

/** How one source stands with the cache. */
export type Assessment =
  | { state: 'gone' }
  /** Without a diagnostic, the scan has reported the cause. */
  | { state: 'failed'; diagnostic?: Diagnostic }
  | { state: 'lacking'; hashed: HashedSource }
  | { state: 'whole'; hashed: HashedSource; files: number; bytesAfter: number; warnings: Diagnostic[] };

/** Reads each cached file, so that a damaged one is made again here and not by the final build. */
export function assess(source: Source, hashes: FileHashes, { cache, settings }: Session): Assessment {
  if (source.isInDoubt) return { state: 'failed' };
  const read = readSource(source, hashes, settings);
  if (read.state !== 'read') return read;
  const { hashed } = read;
  const { key, file, request } = hashed;
  const { info } = cache.entry(key);
  if (!info) return { state: 'lacking', hashed };
  const refusal = checkPixelLimit(info, settings);
  if (refusal) return { state: 'failed', diagnostic: { file, ...refusal } };
  const targets = targetsFor(info, request);
  cache.recover(key, targets);
  const variants = targets.flatMap(({ id, width }) => {
    const bytes = cache.read(key, id)?.length;
    return bytes === undefined ? [] : [{ width, bytes }];
  });
  if (variants.length < targets.length) return { state: 'lacking', hashed };
  const warnings = info.warnings.map((warning): Diagnostic => ({ level: 'warn', file, ...warning }));
  return { state: 'whole', hashed, files: variants.length, bytesAfter: smallestFullSize({ variants }), warnings };
}
