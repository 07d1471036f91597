import { setImmediate } from 'node:timers/promises';
import { unlessAborted } from '../../abort.js';
import { reserve } from '../../cache/reservations.js';
import { fileFailure } from '../../diagnostic.js';
import type { ImageSummary } from '../../events.js';
import { FileHashes } from '../../files/hash-index.js';
import type { Session } from '../../session.js';
import { MAX_ATTEMPTS, unreadableCache } from '../../workers/encode-queue.js';
import type { HashedSource } from '../../workers/source.js';
import { forecastSource } from '../reconcile/assess-source.js';
import { emptySummary } from '../reconcile/summary.js';
import { findSuperseded } from '../reconcile/warnings.js';
import type { SourceList } from '../sources/source-list.js';
import { type Assessment, assess } from './assess.js';
import { isInShard, type Shard } from './partition.js';

async function assessShare(
  session: Session,
  sourceList: SourceList,
  shard: Shard,
  hashes: FileHashes,
): Promise<Assessment[]> {
  const assessments: Assessment[] = [];
  for (const group of sourceList.nameGroups()) {
    if (!isInShard(group, shard)) continue;
    const { winners, losers } = sourceList.sourcesOf(group);
    for (const notice of findSuperseded(losers, sourceList)) session.report(notice);
    assessments.push(...winners.map((source) => assess(source, hashes, session)));
    // Hashing is synchronous, and Ctrl-C needs its turn.
    await setImmediate();
    session.signal?.throwIfAborted();
  }
  return assessments;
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
    const assessment = assess(hashed, hashes, session);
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

/** Fills the cache for one shard's sources. It writes no record of an output folder, so none can clash in a merge. */
export async function encodeShard(session: Session, sourceList: SourceList, shard: Shard): Promise<ImageSummary> {
  const { cache, settings, emit, report, signal } = session;
  const hashes = new FileHashes(cache.hashesFileOf(settings.output));
  const assessments = await assessShare(session, sourceList, shard, hashes);
  try {
    reserve(
      cache,
      assessments.flatMap((one) => (one.state === 'lacking' || one.state === 'whole' ? one.hashed.key : [])),
    );
  } catch (error) {
    report(fileFailure('write', cache.root, error));
  }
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
  await unlessAborted(Promise.all(jobs), signal);
  return summary;
}
