import { setImmediate } from 'node:timers/promises';
import { unlessAborted } from '../../base/abort.js';
import { fileFailure } from '../../base/diagnostic.js';
import type { ImageSummary } from '../../base/events.js';
import { FileHashes } from '../../base/files/hash-index.js';
import { reserve } from '../../media/cache/reservations.js';
import type { Session } from '../../media/session.js';
import type { Clip } from '../../media/workers/clip.js';
import { MAX_ATTEMPTS, unreadableCache } from '../../media/workers/encode-queue.js';
import type { HashedSource } from '../../media/workers/source.js';
import { forecastSource } from '../reconcile/assess-source.js';
import { emptySummary } from '../reconcile/summary.js';
import { findSuperseded } from '../reconcile/warnings.js';
import type { SourceList } from '../sources/source-list.js';
import { type Assessment, assess, assessHashed } from './assess.js';
import { encodeClips } from './encode-clips.js';
import { isInShard, type Shard } from './partition.js';

async function assessShare(
  session: Session,
  sourceList: SourceList,
  shard: Shard,
  hashes: FileHashes,
): Promise<{ assessments: Assessment[]; clips: Clip[] }> {
  const assessments: Assessment[] = [];
  const clips: Clip[] = [];
  for (const group of sourceList.nameGroups()) {
    if (!isInShard(group, shard)) continue;
    const { winners, losers, clips: ownClips = [] } = sourceList.sourcesOf(group);
    clips.push(...ownClips);
    for (const notice of findSuperseded(losers, sourceList)) session.report(notice);
    assessments.push(...winners.map((source) => assess(source, hashes, session)));
    // Hashing is synchronous, and Ctrl-C needs its turn.
    await setImmediate();
    session.signal?.throwIfAborted();
  }
  return { assessments, clips };
}

interface Completion {
  assessment: Assessment;
  hasEncoded: boolean;
}

/** Has the queue work on a source until its files are whole or it fails. A dry run reads only its header. */
async function complete(session: Session, first: HashedSource, hashes: FileHashes): Promise<Completion> {
  const { queue, settings, cache } = session;
  const work = settings.dryRun ? 'header' : 'all';
  let hashed = first;
  let hasEncoded = false;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const outcome = await queue.run({ source: hashed, work, isUrgent: false, pixelLimit: settings.limits.pixels });
    if (outcome.state === 'failed')
      return { assessment: { state: 'failed', diagnostic: { file: hashed.file, ...outcome.diagnostic } }, hasEncoded };
    if (outcome.state === 'outdated') hashes.forget(hashed.file);
    else if (settings.dryRun) {
      const assessment: Assessment = { state: 'whole', hashed, files: 0, bytesAfter: 0, warnings: [] };
      return { assessment, hasEncoded: forecastSource(hashed, session) };
    } else if (outcome.encoded.size > 0) hasEncoded = true;
    const assessment = hashed.frame ? assessHashed(hashed, session) : assess(hashed, hashes, session);
    if (assessment.state !== 'lacking') return { assessment, hasEncoded };
    hashed = assessment.hashed;
  }
  return { assessment: { state: 'failed', diagnostic: unreadableCache(cache) }, hasEncoded };
}

function count(session: Session, summary: ImageSummary, assessment: Assessment, how: 'encoded' | 'cached'): void {
  const { emit, report, settings } = session;
  if (assessment.state === 'failed') {
    summary.failed++;
    if (assessment.diagnostic) report(assessment.diagnostic);
  }
  if (assessment.state !== 'whole') return;
  const { hashed, files, bytesAfter, warnings } = assessment;
  for (const warning of warnings) report(warning);
  summary.images++;
  summary[how]++;
  summary.bytesBefore += hashed.bytes;
  if (!settings.dryRun) summary.bytesAfter += bytesAfter;
  if (how === 'cached') return;
  if (settings.dryRun) emit({ type: 'planned', action: 'encode', file: hashed.file });
  else emit({ type: 'image', source: hashed.file, files, bytesBefore: hashed.bytes, bytesAfter, cached: false });
}

function reserveKeys({ cache, report }: Session, keys: string[]): void {
  try {
    reserve(cache, keys);
  } catch (error) {
    report(fileFailure('write', cache.root, error));
  }
}

/** Encodes clips and then their posters, and adds them to `summary`. Their keys are known only afterwards. */
async function addClips(session: Session, clips: Clip[], hashes: FileHashes, summary: ImageSummary): Promise<void> {
  if (clips.length === 0) return;
  const { summary: videos, failed, keys, posters } = await encodeClips(session, clips, hashes);
  summary.videos = videos;
  summary.failed += failed;
  reserveKeys(session, [...keys, ...posters.map(({ key }) => key)]);
  const finishPoster = async (poster: HashedSource): Promise<void> => {
    if (assessHashed(poster, session).state === 'whole') return;
    const { assessment } = await complete(session, poster, hashes);
    if (assessment.state === 'failed') count(session, summary, assessment, 'encoded');
  };
  await Promise.all(posters.map(finishPoster));
}

/** Fills the cache for one shard's sources. It writes no record of an output folder, so none can clash in a merge. */
export async function encodeShard(session: Session, sourceList: SourceList, shard: Shard): Promise<ImageSummary> {
  const { cache, settings, emit, signal } = session;
  const hashes = new FileHashes(cache.hashesFileOf(settings.output));
  const { assessments, clips } = await assessShare(session, sourceList, shard, hashes);
  reserveKeys(
    session,
    assessments.flatMap((one) => (one.state === 'lacking' || one.state === 'whole' ? one.hashed.key : [])),
  );
  const summary = emptySummary();
  for (const assessment of assessments) count(session, summary, assessment, 'cached');
  const lacking = assessments.flatMap((one) => (one.state === 'lacking' ? one.hashed : []));
  let done = 0;
  if (lacking.length > 0) emit({ type: 'progress', done, total: lacking.length });
  const jobs = lacking.map(async (hashed) => {
    const { assessment, hasEncoded } = await complete(session, hashed, hashes);
    count(session, summary, assessment, hasEncoded ? 'encoded' : 'cached');
    emit({ type: 'progress', done: ++done, total: lacking.length });
  });
  await unlessAborted(Promise.all([...jobs, addClips(session, clips, hashes, summary)]), signal);
  return summary;
}
