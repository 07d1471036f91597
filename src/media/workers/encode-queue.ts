import { readFileSync } from 'node:fs';
import { type Diagnostic, fileFailure, systemCodeOf } from '../../base/diagnostic.js';
import { digest } from '../../base/files/digest.js';
import type { Cache } from '../cache/cache.js';
import type { RemoteCache, Restored } from '../cache/remote/remote-cache.js';
import type { DecodedImage } from '../image/decode.js';
import type { Reply } from '../image/protocol.js';
import { STAGES, type Stage, stageOf, targetsFor, type VariantSpec } from '../image/targets.js';
import type { Pool, Task } from './pool.js';
import type { HashedSource } from './source.js';

export interface Job {
  source: Pick<HashedSource, 'file' | 'hash' | 'key' | 'request' | 'frame'>;
  /** The job makes the files of one stage or of all, or it only reads the header, or only decodes to learn the `ImageInfo`. */
  work: Stage | 'all' | 'header' | 'info';
  isUrgent: boolean;
  pixelLimit: number;
  /** If this has aborted by the job's turn, the job ends as `outdated` and does no work. */
  signal?: AbortSignal | undefined;
}

export type Outcome =
  /** `encoded` has the files that the job made, by variant id. It is empty if the cache had them all. */
  | { state: 'done'; encoded: ReadonlyMap<string, Buffer> }
  /** The file no longer has the hash that the job was given. */
  | { state: 'outdated' }
  | { state: 'failed'; diagnostic: Diagnostic };

/**
 * A job has to run again if its files leave the cache before they are used. After this many runs of one job, the cache
 * is taken to be unreadable.
 */
export const MAX_ATTEMPTS = 10;

/** Two jobs have the same id if they make the same files, and then they run as one. */
export function jobIdOf({ source, work }: Pick<Job, 'source' | 'work'>): string {
  if (work === 'header') return `${source.key} header`;
  const { recipe, variants, only, isAdopted = false, isRemote = false } = source.request;
  return `${source.key} ${work} ${isAdopted} ${isRemote} ${JSON.stringify(variants ?? [recipe.widths, recipe.formats, only])}`;
}

export function unreadableCache({ root }: Cache): Diagnostic {
  return fileFailure('write', root, 'what is stored there cannot be read back. Delete the folder');
}

/** Decoded pictures wait in memory for their next stage, up to this size in all. The rest are decoded again. */
const MAX_KEPT_BYTES = 256_000_000;
const sizeOf = ({ pixels, p3, gainMap, scrubbed }: DecodedImage): number =>
  [pixels?.data, p3?.data, gainMap?.pixels.data, scrubbed].reduce((sum, part) => sum + (part?.length ?? 0), 0);

/** Fills the cache. Requests for the same files share one job, and a job that nobody waits for is dropped. */
export class EncodeQueue {
  readonly #pool: Pool;
  readonly #cache: Cache;
  readonly #remoteCache: RemoteCache | undefined;
  readonly #jobs = new Map<string, { task: Task; waiters: Set<(outcome: Outcome) => void> }>();
  readonly #held = new Map<string, DecodedImage>();

  constructor(pool: Pool, cache: Cache, remoteCache?: RemoteCache) {
    this.#pool = pool;
    this.#remoteCache = remoteCache;
    this.#cache = cache;
  }

  /** Returns a function that cancels the request. */
  add(job: Job, onEnd: (outcome: Outcome) => void): () => void {
    const id = jobIdOf(job);
    const shared = this.#jobs.get(id) ?? { task: this.#createTask(id, job), waiters: new Set() };
    this.#jobs.set(id, shared);
    if (shared.waiters.size === 0) void this.#start(id, job, shared.task);
    shared.waiters.add(onEnd);
    return () => {
      if (!shared.waiters.delete(onEnd) || shared.waiters.size > 0) return;
      this.#pool.cancel(shared.task);
      this.#jobs.delete(id);
      this.#held.delete(job.source.key);
    };
  }

  /** Queues a job, and resolves when it has ended. */
  run(job: Job): Promise<Outcome> {
    return new Promise((resolve) => this.add(job, resolve));
  }

  /** Moves the waiting work for a source to the front. */
  prioritise(source: Job['source']): void {
    for (const stage of STAGES) {
      const task = this.#jobs.get(jobIdOf({ source, work: stage }))?.task;
      if (task) this.#pool.prioritise(task);
    }
  }

  releaseDecoded(): void {
    this.#held.clear();
  }

  /** Gives a job to the pool, unless the remote cache has all its files. */
  async #start(id: string, job: Job, task: Task): Promise<void> {
    const remoteCache = this.#remoteCache;
    const { source, work, isUrgent, pixelLimit } = job;
    if (!remoteCache || work === 'header' || work === 'info') return this.#pool.add(task);
    const isWanted = (): boolean => this.#jobs.get(id)?.task === task && !remoteCache.isClosed;
    const isNeeded = (target: VariantSpec): boolean => work === 'all' || work === stageOf(target);
    // If the local cache cannot be written, the encode meets the same fault, and reports it.
    const restore = (): Promise<Restored> =>
      remoteCache.restore({ ...source, isNeeded, isUrgent, pixelLimit }).catch(() => 'not-all');
    let restored = await restore();
    if (restored === 'needs-info' && isWanted()) {
      const { state } = await this.run({ ...job, work: 'info' });
      if (state === 'done') restored = await restore();
    }
    if (!isWanted()) return;
    if (restored !== 'all') return this.#pool.add(task);
    this.#held.delete(source.key);
    task.onReply({ type: 'done' });
  }

  #createTask(id: string, { source, work, isUrgent, pixelLimit, signal }: Job): Task {
    const { key, file, request, frame } = source;
    const encoded = new Map<string, Buffer>();
    const end = (outcome: Outcome): undefined => {
      const waiters = this.#jobs.get(id)?.waiters ?? new Set();
      const ends = [...waiters];
      waiters.clear();
      this.#jobs.delete(id);
      for (const onEnd of ends) onEnd(outcome);
    };
    const task: Task = {
      rank: Math.max(0, STAGES.indexOf(work as Stage)),
      isUrgent,
      prepare: (lanes) => {
        if (signal?.aborted) return end({ state: 'outdated' });
        const held = this.#held.get(key);
        this.#held.delete(key);
        let input: Buffer | DecodedImage | undefined;
        try {
          input = held ?? (frame ? this.#cache.read(frame.key, frame.id) : readFileSync(file));
        } catch (error) {
          // Failures are remembered by content, but this one belongs to the path. The next look at the file reports it.
          if (systemCodeOf(error) !== 'ERR_FS_FILE_TOO_LARGE') return end({ state: 'outdated' });
          return end({ state: 'failed', diagnostic: fileFailure('read', file, error) });
        }
        if (!input || (Buffer.isBuffer(input) && digest(input) !== source.hash)) return end({ state: 'outdated' });
        if (work === 'header') return { type: 'header', input: input as Buffer, request, pixelLimit };
        // Before the first decode the files' ids are not known, so the worker is told of all that the source has.
        const { info, outputs } = this.#cache.entry(key);
        const have = info ? Object.keys(outputs) : this.#cache.storedIds(key);
        return {
          type: 'render',
          input,
          request,
          pixelLimit,
          stages: STAGES.filter((stage) => work === 'all' || work === stage),
          have,
          keep: work !== 'all',
          lanes,
        };
      },
      onReply: (reply) => {
        try {
          this.#store(source, reply);
        } catch (error) {
          this.#pool.cancel(task);
          return end({ state: 'failed', diagnostic: fileFailure('write', this.#cache.root, error) });
        }
        if (reply.type === 'output') encoded.set(reply.id, reply.bytes);
        if (reply.type === 'done') end({ state: 'done', encoded });
        if (reply.type === 'failed') end({ state: 'failed', diagnostic: { level: 'error', ...reply.problem } });
      },
    };
    return task;
  }

  #store({ key, request }: Job['source'], reply: Reply): void {
    if (reply.type === 'info') {
      this.#cache.entry(key).info = reply.info;
      this.#cache.recover(key, targetsFor(reply.info, request));
    }
    if (reply.type === 'output') this.#cache.add(key, reply.id, reply.bytes);
    if (reply.type !== 'done') return;
    if (reply.header) this.#cache.entry(key).header = reply.header;
    this.#cache.save(key);
    if (reply.decodedImage) this.#hold(key, reply.decodedImage);
  }

  #hold(key: string, decodedImage: DecodedImage): void {
    this.#held.set(key, decodedImage);
    let total = [...this.#held.values()].reduce((sum, held) => sum + sizeOf(held), 0);
    for (const [oldest, held] of this.#held) {
      if (total <= MAX_KEPT_BYTES) return;
      this.#held.delete(oldest);
      total -= sizeOf(held);
    }
  }
}
