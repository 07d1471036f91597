// Fills the cache with what ffmpeg makes of clips. It shares nothing with the queue for images, so no photo waits for it.
import { statSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { type Diagnostic, fileFailure } from '../../base/diagnostic.js';
import type { Emit } from '../../base/events.js';
import { withTemporaryFolder } from '../../base/files/atomic.js';
import { digestStream } from '../../base/files/digest.js';
import { type FileHashes, isSettled, signatureOf } from '../../base/files/hash-index.js';
import type { Settings } from '../../config/settings.js';
import type { Cache } from '../cache/cache.js';
import type { RemoteCache } from '../cache/remote/remote-cache.js';
import { ENCODER_THREADS, MEDIA_NAME, PLAYLIST_NAME } from '../video/arguments.js';
import { codecsOf } from '../video/codecs.js';
import { encodeTarget } from '../video/encode.js';
import { VideoError } from '../video/error.js';
import { type ClipInfo, probeClip } from '../video/probe.js';
import { outputIdsOf, playlistIdOf, type VideoTarget, videoTargetsFor } from '../video/targets.js';
import { machineCapacity } from './capacity.js';
import type { HashedClip } from './clip.js';

/** One piece of work on a clip. Steps with the same `id` do the same work. */
export type VideoStep = { id: string } & (
  | { kind: 'hash'; file: string; signature: string; hashes: FileHashes }
  | { kind: 'probe'; clip: HashedClip }
  | { kind: 'encode'; clip: HashedClip; info: ClipInfo; target: VideoTarget }
);

export type StepOutcome =
  | { state: 'done'; hasEncoded: boolean }
  /** The step was cancelled, or the file has changed since it was planned. */
  | { state: 'outdated' }
  | { state: 'failed'; diagnostic: Diagnostic };

interface Waiting {
  isLate: boolean;
  start: () => void;
}

/** A lane runs a limited number of steps at once. */
interface Lane {
  free: number;
  waiting: Waiting[];
}

const SETTLE_POLL_MS = 25;

function isUnchanged(file: string, signature: string): boolean {
  try {
    return signatureOf(statSync(file)) === signature;
  } catch {
    return false;
  }
}

export class VideoQueue {
  readonly #settings: Settings;
  readonly #cache: Cache;
  readonly #emit: Emit;
  readonly #remoteCache: RemoteCache | undefined;
  readonly #running = new Map<AbortController, Promise<unknown>>();
  /** Hashing, probing and taking a frame are quick, and do not wait behind an encode. */
  #lanes: Record<'quick' | 'slow', Lane> | undefined;
  #isClosed = false;

  constructor(settings: Settings, cache: Cache, emit: Emit, remoteCache?: RemoteCache) {
    this.#settings = settings;
    this.#cache = cache;
    this.#emit = emit;
    this.#remoteCache = remoteCache;
  }

  /** Queues a step. The promise never rejects. `cancel` stops ffmpeg, and the step then ends as `outdated`. */
  add(step: VideoStep): { outcome: Promise<StepOutcome>; cancel: () => void } {
    const controller = new AbortController();
    if (this.#isClosed) controller.abort();
    const outcome = this.#runInLane(step, controller.signal).finally(() => this.#running.delete(controller));
    this.#running.set(controller, outcome);
    return { outcome, cancel: () => controller.abort() };
  }

  /** Stops every step, and resolves when no ffmpeg and no temporary file is left. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const controller of this.#running.keys()) controller.abort();
    await Promise.all(this.#running.values());
  }

  async #runInLane(step: VideoStep, signal: AbortSignal): Promise<StepOutcome> {
    if (!this.#lanes) {
      const { workers } = machineCapacity();
      const encoders = Math.max(1, Math.floor(workers / ENCODER_THREADS));
      this.#lanes = { quick: { free: workers, waiting: [] }, slow: { free: encoders, waiting: [] } };
    }
    const format = step.kind === 'encode' ? step.target.format : 'frame';
    const lane = this.#lanes[format === 'frame' ? 'quick' : 'slow'];
    if (lane.free > 0) lane.free--;
    else await new Promise<void>((start) => lane.waiting.push({ isLate: format !== 'h264', start }));
    try {
      return await this.#run(step, signal);
    } finally {
      // Every clip gets its H.264 file before any gets another format.
      const index = lane.waiting.findIndex(({ isLate }) => !isLate);
      const [next] = lane.waiting.splice(Math.max(0, index), 1);
      if (next) next.start();
      else lane.free++;
    }
  }

  async #run(step: VideoStep, signal: AbortSignal): Promise<StepOutcome> {
    const { file, signature } = step.kind === 'hash' ? step : step.clip;
    const assertCurrent = (): void => {
      if (signal.aborted || !isUnchanged(file, signature)) throw new Error('The step is outdated.');
    };
    try {
      assertCurrent();
      if (step.kind === 'encode') return { state: 'done', hasEncoded: await this.#encode(step, signal, assertCurrent) };
      if (step.kind === 'hash') await this.#hash(step, signal, assertCurrent);
      else await this.#probe(step.clip, signal, assertCurrent);
      return { state: 'done', hasEncoded: false };
    } catch (error) {
      if (signal.aborted || !isUnchanged(file, signature)) return { state: 'outdated' };
      if (error instanceof VideoError)
        return { state: 'failed', diagnostic: { level: 'error', code: error.code, message: error.message } };
      const isReading = step.kind === 'hash' || (error as NodeJS.ErrnoException).path === file;
      const diagnostic = isReading ? fileFailure('read', file, error) : fileFailure('write', this.#cache.root, error);
      return { state: 'failed', diagnostic };
    }
  }

  async #hash(
    { file, hashes }: Extract<VideoStep, { kind: 'hash' }>,
    signal: AbortSignal,
    assertCurrent: () => void,
  ): Promise<void> {
    const stats = statSync(file);
    while (!isSettled(stats)) await pause(SETTLE_POLL_MS, undefined, { signal });
    const hash = await digestStream(file, { signal });
    assertCurrent();
    hashes.set(file, stats, hash);
  }

  async #probe({ file, key }: HashedClip, signal: AbortSignal, assertCurrent: () => void): Promise<void> {
    await this.#remoteCache?.restoreClipInfo(key);
    const run = { program: this.#settings.video.ffmpeg, signal };
    const info = this.#cache.entry(key).video?.info ?? (await probeClip(file, run));
    assertCurrent();
    this.#cache.entry(key).video ??= { info, codecs: {} };
    this.#cache.save(key);
  }

  /** Returns false if a cache had the files already, as it does after a change to an option that they do not depend on. */
  async #encode(
    { clip, info, target }: Extract<VideoStep, { kind: 'encode' }>,
    signal: AbortSignal,
    assertCurrent: () => void,
  ): Promise<boolean> {
    const cache = this.#cache;
    const { file, key, recipe } = clip;
    const { format, id } = target;
    const find = async (output: string): Promise<boolean | undefined> =>
      (await cache.recoverLarge(key, output)) || this.#remoteCache?.restoreClipFile(key, output);
    const found = await Promise.all(outputIdsOf(target).map(find));
    const isCached = found.every(Boolean);
    const video = cache.entry(key).video ?? { info, codecs: {} };
    if (!isCached) {
      await withTemporaryFolder(cache.scratch, async (folder) => {
        const onProgress =
          format === 'frame'
            ? undefined
            : (done: number): void =>
                this.#emit({ type: 'encoding', source: file, format, done, total: Math.max(done, info.duration) });
        const maxSeconds = this.#settings.limits.videoLength;
        const encode = { file, info, target, targets: videoTargetsFor(info, recipe), maxSeconds };
        onProgress?.(0);
        const isDamaged = await encodeTarget(encode, {
          program: this.#settings.video.ffmpeg,
          signal,
          folder,
          onProgress,
        });
        assertCurrent();
        if (isDamaged) video.isDamaged = true;
        await cache.addLarge(key, id, path.join(folder, MEDIA_NAME));
        if (format === 'hls') await cache.addLarge(key, playlistIdOf(target), path.join(folder, PLAYLIST_NAME));
      });
    }
    video.codecs[id] = codecsOf(cache.variantFile(key, id), target);
    cache.entry(key).video = video;
    cache.save(key);
    return !isCached;
  }
}
