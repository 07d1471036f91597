import type { Diagnostic } from '../../diagnostic.js';
import type { FileHashes } from '../../files/hash-index.js';
import { targetsFor } from '../../image/targets.js';
import type { Session } from '../../session.js';
import type { Source } from '../../workers/source.js';
import { smallestFullSize } from '../reconcile/summary.js';
import { checkPixelLimit, type Reading, readSource } from '../sources/read-source.js';

/** How one source stands with the cache. */
export type Assessment =
  | { state: 'gone' }
  /** Without a diagnostic, the scan has reported the cause. */
  | { state: 'failed'; diagnostic?: Diagnostic }
  | { state: 'lacking'; reading: Reading }
  | { state: 'whole'; reading: Reading; files: number; bytesAfter: number; warnings: Diagnostic[] };

/** Reads each cached file, so that a damaged one is made again here and not by the final build. */
export function assess(source: Source, hashes: FileHashes, { cache, settings }: Session): Assessment {
  if (source.isInDoubt) return { state: 'failed' };
  const reading = readSource(source, hashes, settings);
  if (!reading) return { state: 'gone' };
  if (!('hash' in reading)) return { state: 'failed', diagnostic: reading };
  const { key, file, order } = reading;
  const { facts } = cache.entry(key);
  if (!facts) return { state: 'lacking', reading };
  const refusal = checkPixelLimit(facts, settings);
  if (refusal) return { state: 'failed', diagnostic: { file, ...refusal } };
  const targets = targetsFor(facts, order);
  cache.recover(key, targets);
  const variants = targets.flatMap(({ id, width }) => {
    const bytes = cache.read(key, id)?.length;
    return bytes === undefined ? [] : [{ width, bytes }];
  });
  if (variants.length < targets.length) return { state: 'lacking', reading };
  const warnings = facts.warnings.map((warning): Diagnostic => ({ level: 'warn', file, ...warning }));
  return { state: 'whole', reading, files: variants.length, bytesAfter: smallestFullSize({ variants }), warnings };
}
