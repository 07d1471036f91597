// Says what the cache has for an image, and which job comes next. Builds and shards both ask here.
import { type ImageInfo, STAGES, stageOf, targetsFor, type VariantSpec } from '../../media/image/targets.js';
import type { ImageJob } from '../../media/workers/job.js';
import { checkPixelLimit, type HashedSource, type Source } from '../../media/workers/source.js';
import type { PublishedImage } from '../published-image.js';
import type { AssessContext, SourceStatus } from '../source-status.js';
import { readSource } from './read-source.js';

export interface ImageStatus extends SourceStatus {
  kind: 'image' | 'poster';
  hashed?: HashedSource;
  /** The image's size and its files are known once it has been decoded under this recipe. */
  ready?: { hashed: HashedSource; info: ImageInfo; targets: VariantSpec[] };
  image?: PublishedImage;
}

/** Returns the job for the first stage whose files are not all in the cache. */
export function nextImageJob(
  source: HashedSource,
  targets: VariantSpec[] | undefined,
  { session: { cache, settings }, isLive }: AssessContext,
): ImageJob | undefined {
  const { outputs } = cache.entry(source.key);
  const lacking = targets?.filter(({ id }) => !outputs[id]).map(stageOf) ?? STAGES;
  const stage = STAGES.find((one) => lacking.includes(one));
  if (!stage) return undefined;
  const work = isLive ? stage : 'all';
  return { source, work: settings.dryRun ? 'forecast' : work, pixelLimit: settings.limits.pixels };
}

export function assessHashedImage(hashed: HashedSource, context: AssessContext): ImageStatus {
  const { cache, settings, remoteCache } = context.session;
  const { path, file, key, request, changedAt, frame } = hashed;
  const status: ImageStatus = { kind: frame ? 'poster' : 'image', path, file, hashed, diagnostics: [], written: 0 };
  const { info } = cache.entry(key);
  const failure = context.attempts.failureOf(key) ?? (info && checkPixelLimit(info, settings));
  if (failure) return { ...status, hasFailed: true, diagnostics: [{ file, ...failure, changedAt }] };
  if (info) {
    const targets = targetsFor(info, request);
    cache.recover(key, targets);
    // All that is published passes through here, so finished files are handed to the remote cache here too.
    remoteCache?.share(key, info, targets);
    status.ready = { hashed, info, targets };
    status.diagnostics = info.warnings.map((warning) => ({ level: 'warn', file, ...warning, changedAt }));
  }
  status.job = nextImageJob(hashed, status.ready?.targets, context);
  return status;
}

/** The result is undefined if the image's file has vanished. */
export function assessImage(source: Source, context: AssessContext): ImageStatus | undefined {
  const read = readSource(source, context.hashes, context.session.settings);
  if (read.state === 'gone') return undefined;
  if (read.state === 'read' && !source.isInDoubt) return assessHashedImage(read.hashed, context);
  // The scan has reported a broken sidecar.
  const diagnostics = read.state === 'failed' && !source.isInDoubt ? [read.diagnostic] : [];
  return { kind: 'image', path: source.path, file: source.file, hasFailed: true, diagnostics, written: 0 };
}
