import type { Diagnostic } from '../../base/diagnostic.js';
import type { FileHashes } from '../../base/files/hash-index.js';
import type { Session } from '../../media/session.js';
import type { HashedSource, Source } from '../../media/workers/source.js';
import { assessSource } from '../reconcile/assess-source.js';
import { smallestFullSize } from '../reconcile/summary.js';
import { readSource } from '../sources/read-source.js';

/** Whether a shard has anything left to do for one source. */
export type Assessment =
  | { state: 'gone' }
  /** Without a diagnostic, the scan has reported the cause. */
  | { state: 'failed'; diagnostic?: Diagnostic }
  | { state: 'lacking'; hashed: HashedSource }
  | { state: 'whole'; hashed: HashedSource; files: number; bytesAfter: number; warnings: Diagnostic[] };

/** Reads each of a source's cached files, so that the shard, and not the final build, replaces a damaged one. */
export function assess(source: Source, hashes: FileHashes, session: Session): Assessment {
  if (source.isInDoubt) return { state: 'failed' };
  const read = readSource(source, hashes, session.settings);
  return read.state === 'read' ? assessHashed(read.hashed, session) : read;
}

export function assessHashed(hashed: HashedSource, session: Session): Assessment {
  const assessment = assessSource(hashed, session);
  if (assessment.state === 'unknown') return { state: 'lacking', hashed };
  if (assessment.state === 'refused') return { state: 'failed', diagnostic: assessment.diagnostic };
  const { targets, warnings } = assessment;
  const variants = targets.flatMap(({ id, width }) => {
    const bytes = session.cache.read(hashed.key, id)?.length;
    return bytes === undefined ? [] : [{ width, bytes }];
  });
  if (variants.length < targets.length) return { state: 'lacking', hashed };
  return { state: 'whole', hashed, files: variants.length, bytesAfter: smallestFullSize({ variants }), warnings };
}
