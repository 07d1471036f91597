import { readFileSync } from 'node:fs';
import type { Cache } from '../cache/cache.js';
import { type Diagnostic, fileFailure, systemCodeOf } from '../diagnostic.js';
import { digest } from '../files/digest.js';
import type { DecodedImage } from '../image/decode.js';
import type { Reply } from '../image/protocol.js';
import { STAGES, type Stage } from '../image/targets.js';
import type { Pool, Task } from './pool.js';
import type { HashedSource } from './source.js';

export interface Job {
  source: HashedSource;
  /** A single stage, all of them, or only the header. */
  work: Stage | 'all' | 'header';
  isUrgent: boolean;
  pixelLimit: number;
}

/** 'outdated' means that the file no longer has the version's hash. */
export type Outcome = { state: 'done' } | { state: 'outdated' } | { state: 'failed'; diagnostic: Diagnostic };

/**
 * Identical sources share a job, which makes only the first one's widths, so a source can need several. One that
 * still lacks files after this many never will have them.
 */
export const MAX_JOBS = 50;

export function unreadableCache({ root }: Cache): Diagnostic {
  return fileFailure('write', root, 'what is stored there cannot be read back. Delete the folder');
}

/** Decoded pictures that wait for their next stage. Beyond this, a source is decoded again. */
const MAX_KEPT_BYTES = 256_000_000;
const sizeOf = ({ pixels, scrubbed }: DecodedImage): number => (pixels?.data.length ?? 0) + (scrubbed?.length ?? 0);

/** Fills the cache. Identical sources share one job, and a job that nobody waits for is dropped. */
export class EncodeQueue {
  readonly #pool: Pool;
  readonly #cache: Cache;
  readonly #jobs = new Map<string, { task: Task; waiters: Set<(outcome: Outcome) => void> }>();
  readonly #held = new Map<string, DecodedImage>();

  constructor(pool: Pool, cache: Cache) {
    this.#pool = pool;
    this.#cache = cache;
  }

  /** Returns a function that withdraws the request. */
  add(job: Job, onEnd: (outcome: Outcome) => void): () => void {
    const id = `${job.source.key} ${job.work}`;
    const shared = this.#jobs.get(id) ?? { task: this.#createTask(id, job), waiters: new Set() };
    if (shared.waiters.size === 0) this.#pool.add(shared.task);
    this.#jobs.set(id, shared);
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

  /** Moves the waiting work for a cache entry to the front. */
  prioritise(key: string): void {
    for (const stage of STAGES) {
      const task = this.#jobs.get(`${key} ${stage}`)?.task;
      if (task) this.#pool.prioritise(task);
    }
  }

  releaseDecoded(): void {
    this.#held.clear();
  }

  #createTask(id: string, { source, work, isUrgent, pixelLimit }: Job): Task {
    const { key, file, request } = source;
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
        const held = this.#held.get(key);
        this.#held.delete(key);
        let input: Buffer | DecodedImage;
        try {
          input = held ?? readFileSync(file);
        } catch (error) {
          // A failure is remembered by content, and this one is the path's. The next look at the file meets it again.
          if (systemCodeOf(error) !== 'ERR_FS_FILE_TOO_LARGE') return end({ state: 'outdated' });
          return end({ state: 'failed', diagnostic: fileFailure('read', file, error) });
        }
        if (Buffer.isBuffer(input) && digest(input) !== source.hash) return end({ state: 'outdated' });
        if (work === 'header') return { type: 'header', input: input as Buffer, request, pixelLimit };
        const have = Object.keys(this.#cache.entry(key).outputs);
        return {
          type: 'render',
          input,
          request,
          pixelLimit,
          stages: work === 'all' ? STAGES : [work],
          have,
          keep: work !== 'all',
          lanes,
        };
      },
      onReply: (reply) => {
        try {
          this.#store(key, reply);
        } catch (error) {
          this.#pool.cancel(task);
          return end({ state: 'failed', diagnostic: fileFailure('write', this.#cache.root, error) });
        }
        if (reply.type === 'done') end({ state: 'done' });
        if (reply.type === 'failed') end({ state: 'failed', diagnostic: { level: 'error', ...reply.problem } });
      },
    };
    return task;
  }

  #store(key: string, reply: Reply): void {
    if (reply.type === 'info') this.#cache.entry(key).info = reply.info;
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
