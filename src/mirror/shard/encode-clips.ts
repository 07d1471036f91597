// Fills the cache with the clips of one shard.
import type { Diagnostic } from '../../base/diagnostic.js';
import type { VideoSummary } from '../../base/events.js';
import type { FileHashes } from '../../base/files/hash-index.js';
import type { Session } from '../../media/session.js';
import { outputIdsOf } from '../../media/video/targets.js';
import type { Clip } from '../../media/workers/clip.js';
import { MAX_ATTEMPTS, unreadableCache } from '../../media/workers/encode-queue.js';
import type { HashedSource } from '../../media/workers/source.js';
import { assessClip, type ClipAssessment, framePosterOf, reportAboutSource } from '../video/assess-clip.js';
import { emptyVideoSummary, smallestVideo } from '../video/video-counter.js';

export interface ShardClips {
  summary: VideoSummary;
  failed: number;
  /** The keys of the clips' cache entries. */
  keys: string[];
  /** These posters are still to be encoded, like any image. */
  posters: HashedSource[];
}

/** Reads each cached file, so that the shard, and not the final build, replaces a damaged one. */
function isWhole({ ready }: ClipAssessment, { cache }: Session): boolean {
  return ready?.targets.flatMap(outputIdsOf).every((id) => cache.readLarge(ready.hashed.key, id)) ?? true;
}

/** Takes a clip through its steps. The result is undefined if the clip has vanished. A dry run only hashes it. */
async function completeClip(
  session: Session,
  clip: Clip,
  hashes: FileHashes,
): Promise<(ClipAssessment & { hasEncoded: boolean }) | undefined> {
  const failures = new Map<string, Diagnostic>();
  const attempts = new Map<string, number>();
  let hasEncoded = false;
  for (;;) {
    session.signal?.throwIfAborted();
    const assessment = assessClip(clip, { session, hashes, failureOf: (id) => failures.get(id) });
    if (!assessment) return undefined;
    const { step } = assessment;
    if (!step && isWhole(assessment, session)) return { ...assessment, hasEncoded };
    if (!step) continue;
    if (session.settings.dryRun && step.kind !== 'hash') return { ...assessment, hasEncoded: true };
    const outcome = await session.videos.add(step).outcome;
    const attempt = (attempts.get(step.id) ?? 0) + 1;
    attempts.set(step.id, attempt);
    if (outcome.state === 'failed') failures.set(step.id, outcome.diagnostic);
    else if (attempt > MAX_ATTEMPTS) failures.set(step.id, unreadableCache(session.cache));
    else if (outcome.state === 'done' && outcome.hasEncoded) hasEncoded = true;
  }
}

export async function encodeClips(session: Session, clips: Clip[], hashes: FileHashes): Promise<ShardClips> {
  const { cache, emit, settings } = session;
  const result: ShardClips = { summary: emptyVideoSummary(), failed: 0, keys: [], posters: [] };
  const { summary } = result;
  const finish = async (clip: Clip): Promise<void> => {
    const done = await completeClip(session, clip, hashes);
    if (!done) return;
    const { hashed, ready, hasFailed, hasEncoded } = done;
    for (const diagnostic of done.diagnostics) reportAboutSource(session, diagnostic);
    const poster = framePosterOf(done, session);
    if (poster) result.posters.push(poster);
    if (hashed) result.keys.push(hashed.key);
    if (hasFailed) result.failed++;
    if (hasFailed || !hashed) return;
    const { outputs } = cache.entry(hashed.key);
    const files = (ready?.targets ?? []).map(({ id, format }) => ({ format, bytes: outputs[id]?.bytes ?? 0 }));
    const sizes = { bytesBefore: hashed.bytes, bytesAfter: settings.dryRun ? 0 : smallestVideo(files) };
    summary.clips++;
    summary[hasEncoded ? 'encoded' : 'cached']++;
    summary.bytesBefore += sizes.bytesBefore;
    summary.bytesAfter += sizes.bytesAfter;
    if (!hasEncoded) return;
    if (settings.dryRun) emit({ type: 'planned', action: 'encode', file: clip.file });
    else emit({ type: 'video', source: clip.file, files: files.length, ...sizes, cached: false });
  };
  await Promise.all(clips.map(finish));
  return result;
}
