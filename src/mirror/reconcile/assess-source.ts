import type { Diagnostic } from '../../base/diagnostic.js';
import { type ImageInfo, targetsFor, type VariantSpec } from '../../media/image/targets.js';
import type { Session } from '../../media/session.js';
import type { HashedSource } from '../../media/workers/source.js';
import { checkPixelLimit, forecastInfo } from '../sources/read-source.js';

type SourceAssessment =
  /** The source has not been decoded under this recipe, so its size and its files are not known. */
  | { state: 'unknown' }
  | { state: 'refused'; diagnostic: Diagnostic }
  | { state: 'known'; info: ImageInfo; targets: VariantSpec[]; warnings: Diagnostic[] };

/**
 * Says what the cache knows about a source, and which files the source should have. Builds and shards both ask here
 * about all that they publish, so this is also where finished files are handed to the remote cache.
 */
export function assessSource({ key, file, request }: HashedSource, session: Session): SourceAssessment {
  const { cache, settings, remoteCache } = session;
  const { info } = cache.entry(key);
  if (!info) return { state: 'unknown' };
  const refusal = checkPixelLimit(info, settings);
  if (refusal) return { state: 'refused', diagnostic: { file, ...refusal } };
  const targets = targetsFor(info, request);
  cache.recover(key, targets);
  remoteCache?.share(key, info, targets);
  const warnings = info.warnings.map((warning): Diagnostic => ({ level: 'warn', file, ...warning }));
  return { state: 'known', info, targets, warnings };
}

/**
 * Fills in a dry run's entry from the header alone, as if every file were in the cache.
 * Returns whether a real run would have to encode any of them.
 */
export function forecastSource({ key, request }: HashedSource, { cache }: Session): boolean {
  const entry = cache.entry(key);
  if (!entry.header) return true;
  entry.info ??= forecastInfo(entry.header, request);
  const targets = targetsFor(entry.info, request);
  cache.recover(key, targets);
  for (const { id, width } of targets) entry.outputs[id] ??= { bytes: width, hash: '' };
  return targets.some(({ id }) => entry.outputs[id]?.hash === '');
}
