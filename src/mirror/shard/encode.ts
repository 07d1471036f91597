import { setImmediate } from 'node:timers/promises';
import { fileFailure } from '../../base/diagnostic.js';
import type { ImageSummary } from '../../base/events.js';
import { FileHashes } from '../../base/files/hash-index.js';
import { reserve } from '../../media/cache/evict.js';
import type { Session } from '../../media/session.js';
import { outputIdsOf } from '../../media/video/targets.js';
import { ensure } from '../../media/workers/ensure.js';
import { SummaryCounter } from '../reconcile/summary.js';
import { findSuperseded } from '../reconcile/warnings.js';
import { type AssessContext, smallestFullSize, smallestVideo } from '../source-status.js';
import { assessHashedImage, assessImage, type ImageStatus } from '../sources/assess-image.js';
import type { SourceList } from '../sources/source-list.js';
import { assessClip, type ClipStatus, framePosterOf } from '../video/assess-clip.js';
import { isInShard, type Shard } from './partition.js';

type Status = ImageStatus | ClipStatus;
type Assess = (context: AssessContext) => Status | undefined;

/** Fills the cache for some sources. No record of an output folder is written, so none can clash in a merge. */
class ShardRun {
  readonly #session: Session;
  readonly #hashes: FileHashes;
  readonly #counter: SummaryCounter;
  readonly #finished: Status[] = [];

  constructor(session: Session) {
    this.#session = session;
    this.#hashes = new FileHashes(session.cache.hashesFileOf(session.settings.output));
    this.#counter = new SummaryCounter(session.emit, session.settings.dryRun);
  }

  async run(sourceList: SourceList, shard: Shard): Promise<ImageSummary> {
    const { emit, report, signal } = this.#session;
    const keys: string[] = [];
    const lacking: Assess[] = [];
    for (const group of sourceList.nameGroups()) {
      if (!isInShard(group, shard)) continue;
      const { winners, losers, clips = [] } = sourceList.sourcesOf(group);
      for (const notice of findSuperseded(losers, sourceList)) report(notice);
      for (const source of winners) {
        const assess: Assess = (context) => assessImage(source, context);
        const status = this.#look(assess, { failureOf: () => undefined });
        if (status?.hashed) keys.push(status.hashed.key);
        if (status?.job) lacking.push(assess);
        else if (status) this.#finish(status, false);
      }
      for (const clip of clips) lacking.push((context) => assessClip(clip, context));
      // Hashing is synchronous, and Ctrl-C needs its turn.
      await setImmediate();
      signal?.throwIfAborted();
    }
    this.#reserve(keys);
    let done = 0;
    if (lacking.length > 0) emit({ type: 'progress', done, total: lacking.length });
    const fill = async (assess: Assess): Promise<void> => {
      await this.#fill(assess);
      emit({ type: 'progress', done: ++done, total: lacking.length });
    };
    await Promise.all(lacking.map(fill));
    // The keys of clips and posters are known only now.
    this.#reserve(this.#finished.flatMap(({ kind, hashed }) => (kind !== 'image' && hashed ? hashed.key : [])));
    return this.#counter.take(this.#finished);
  }

  async #fill(assess: Assess): Promise<void> {
    const { result, hasEncoded } = await ensure(
      this.#session,
      (attempts) => this.#look(assess, attempts),
      this.#hashes,
    );
    if (result) this.#finish(result, hasEncoded);
    const poster = result?.kind === 'clip' && framePosterOf(result, this.#session);
    if (poster) await this.#fill((context) => assessHashedImage(poster, context));
  }

  /** Reads each of a source's cached files, so that the shard, and not the final build, replaces a damaged one. */
  #look(assess: Assess, attempts: AssessContext['attempts']): Status | undefined {
    const { cache } = this.#session;
    const context = { session: this.#session, hashes: this.#hashes, attempts };
    const status = assess(context);
    if (!status?.ready || status.job) return status;
    const { key } = status.ready.hashed;
    const ids =
      status.kind === 'clip' ? status.ready.targets.flatMap(outputIdsOf) : status.ready.targets.map(({ id }) => id);
    // A dry run's forecast lists files that do not exist, and gives them no hash.
    const damaged = ids.filter((id) => cache.entry(key).outputs[id]?.hash && !cache.locate(key, id));
    return damaged.length > 0 ? assess(context) : status;
  }

  #finish(status: Status, hasEncoded: boolean): void {
    const { cache, report } = this.#session;
    for (const { changedAt: _, ...diagnostic } of status.diagnostics) report(diagnostic);
    if (status.ready && !status.hasFailed) {
      const { outputs } = cache.entry(status.ready.hashed.key);
      const files = status.ready.targets.map((target) => ({ ...target, bytes: outputs[target.id]?.bytes ?? 0 }));
      status.bytesAfter = status.kind === 'clip' ? smallestVideo(files) : smallestFullSize(files);
      status.written = hasEncoded ? files.length : 0;
    }
    if (hasEncoded) this.#counter.markEncoded(status);
    this.#counter.record(status);
    this.#finished.push(status);
  }

  #reserve(keys: string[]): void {
    const { cache, report } = this.#session;
    try {
      reserve(cache, keys);
    } catch (error) {
      report(fileFailure('write', cache.root, error));
    }
  }
}

export function encodeShard(session: Session, sourceList: SourceList, shard: Shard): Promise<ImageSummary> {
  return new ShardRun(session).run(sourceList, shard);
}
