import { readFileSync } from 'node:fs';
import { raceSignal } from 'race-signal';
import { fileFailure, systemCodeOf } from '../../base/diagnostic.js';
import { digest } from '../../base/files/digest.js';
import type { BucketCache, Restored } from '../cache/bucket/bucket-cache.js';
import type { Cache } from '../cache/cache.js';
import type { DecodedImage } from '../image/decode.js';
import type { Reply } from '../image/protocol.js';
import { STAGES, type Stage, stageOf, targetsFor, type VariantSpec } from '../image/targets.js';
import { forecastEntry } from './forecast.js';
import type { ImageJob, JobOutcome } from './job.js';
import type { Pool, Task } from './pool.js';

/** Decoded pictures wait in memory for their next stage, up to this size in all. The rest are decoded again. */
const MAX_KEPT_BYTES = 256_000_000;
const sizeOf = ({ pixels, p3, gainMap, scrubbed }: DecodedImage): number =>
  [pixels?.data, p3?.data, gainMap?.pixels.data, scrubbed].reduce((sum, part) => sum + (part?.length ?? 0), 0);

/** Fills the cache with the files of images, from the remote cache or else from a worker. */
export class ImageRunner {
  readonly #pool: Pool;
  readonly #cache: Cache;
  readonly #remoteCache: BucketCache | undefined;
  readonly #tasks = new WeakMap<ImageJob, Task>();
  readonly #held = new Map<string, DecodedImage>();

  constructor(pool: Pool, cache: Cache, remoteCache?: BucketCache) {
    this.#pool = pool;
    this.#remoteCache = remoteCache;
    this.#cache = cache;
  }

  /** When `signal` aborts, the worker is stopped and the job ends as `outdated`. */
  async run(job: ImageJob, signal: AbortSignal): Promise<JobOutcome> {
    const isRestored = this.#remoteCache && (await this.#restore(job, this.#remoteCache, signal));
    if (signal.aborted) return { state: 'outdated' };
    return new Promise((resolve) => {
      const task = this.#createTask(job, resolve);
      this.#tasks.set(job, task);
      signal.onabort = () => {
        this.#pool.cancel(task);
        this.#held.delete(job.source.key);
        resolve({ state: 'outdated' });
      };
      if (isRestored) task.onReply({ type: 'done' });
      else this.#pool.add(task);
    });
  }

  prioritise(job: ImageJob): void {
    const task = this.#tasks.get(job);
    if (task) this.#pool.prioritise(task);
  }

  releaseDecoded(): void {
    this.#held.clear();
  }

  /** Returns whether the remote cache had all the job's files. */
  async #restore(job: ImageJob, remoteCache: BucketCache, signal: AbortSignal): Promise<boolean> {
    const { source, work, isUrgent = false, pixelLimit } = job;
    if (work === 'header' || work === 'forecast' || work === 'info') return false;
    const isNeeded = (target: VariantSpec): boolean => work === 'all' || work === stageOf(target);
    // If the local cache cannot be written, the encode meets the same fault, and reports it.
    const restore = (): Promise<Restored> =>
      raceSignal(remoteCache.restore({ ...source, isNeeded, isUrgent, pixelLimit }), signal).catch(() => 'not-all');
    let restored = await restore();
    if (restored === 'needs-info') {
      const { state } = await this.run({ ...job, work: 'info' }, signal);
      if (state === 'done') restored = await restore();
    }
    if (restored === 'all') this.#held.delete(source.key);
    return restored === 'all';
  }

  #createTask({ source, work, isUrgent = false, pixelLimit }: ImageJob, onEnd: (outcome: JobOutcome) => void): Task {
    const { key, file, request, frame } = source;
    const encoded = new Map<string, Buffer>();
    const end = (outcome: JobOutcome): undefined => void onEnd(outcome);
    const task: Task = {
      rank: Math.max(0, STAGES.indexOf(work as Stage)),
      isUrgent,
      prepare: (lanes) => {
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
        if (work === 'header' || work === 'forecast')
          return { type: 'header', input: input as Buffer, request, pixelLimit };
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
        if (reply.type === 'failed') end({ state: 'failed', diagnostic: { level: 'error', ...reply.problem } });
        if (reply.type !== 'done') return;
        const { header } = reply;
        const hasEncoded =
          work === 'forecast' && header ? forecastEntry(source, header, this.#cache) : encoded.size > 0;
        end({ state: 'done', hasEncoded, encoded });
      },
    };
    return task;
  }

  #store({ key, request }: ImageJob['source'], reply: Reply): void {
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
