import { statSync } from 'node:fs';
import { type Diagnostic, fileFailure } from '../base/diagnostic.js';
import type { Emit, Report } from '../base/events.js';
import { FileHashes } from '../base/files/hash-index.js';
import type { Settings } from '../config/settings.js';
import { BucketCache } from '../media/cache/bucket/bucket-cache.js';
import { ServerCache } from '../media/cache/server-cache.js';
import { canAnimate, type EncodeRequest, type ImageInfo, type VariantChoice } from '../media/image/targets.js';
import { ImageRunner } from '../media/workers/image-runner.js';
import { type ImageJob, type Job, type JobOutcome, jobIdOf, subjectOf } from '../media/workers/job.js';
import { JobQueue } from '../media/workers/job-queue.js';
import { Pool } from '../media/workers/pool.js';
import { type JobContext, renderVariant } from '../media/workers/single-jobs.js';
import { checkPixelLimit, type HashedSource, type Source } from '../media/workers/source.js';
import { readSource } from '../mirror/sources/read-source.js';
import { FileChanged, holdsLocation, ImageFailure, Unavailable } from './errors.js';

export type Choice = VariantChoice | 'mirror';

/** Above this, the cache entries in memory are dropped, to be read from disk again when they are needed. */
const MAX_ENTRIES_IN_MEMORY = 20_000;
/** A failure is remembered this long, so that asking again costs no decode, and a full disk can still come right. */
const FAILURE_LIFETIME_MS = 60_000;

interface EncoderOptions {
  settings: Settings;
  emit: Emit;
  report: Report;
  /** At most this many different jobs wait or run. */
  maxQueue: number;
}

/** Gets images from the cache or the workers for requests. Each failure is reported, and thrown as `ImageFailure`. */
export class Encoder {
  readonly cache: ServerCache;
  readonly #options: EncoderOptions;
  readonly #pool = new Pool();
  readonly #remoteCache: BucketCache | undefined;
  readonly #queue: JobQueue;
  /** A failure to decode is kept under the source's cache key, and any other under its job's id. The oldest is first. */
  readonly #failures = new Map<string, { outcome: JobOutcome; until: number }>();
  readonly #keysInMemory = new Set<string>();
  readonly #hashes: FileHashes;
  #isClosed = false;

  constructor(options: EncoderOptions) {
    const { cacheDir, limits, output, remoteCache } = options.settings;
    this.#options = options;
    this.cache = new ServerCache(cacheDir, limits.cacheSize);
    this.#hashes = new FileHashes(this.cache.hashesFileOf(output));
    this.#remoteCache = remoteCache && new BucketCache(remoteCache, this.cache, options.report, { uploads: false });
    this.#queue = new JobQueue({
      images: new ImageRunner(this.#pool, this.cache, this.#remoteCache),
      onEnd: (job, outcome) => this.#onJobEnd(job as ImageJob, outcome),
    });
    this.#pool.keepWarm();
  }

  /** Hashes a source as it is on disk now. */
  identify(source: Source): HashedSource {
    const { settings } = this.#options;
    // A broken sidecar was reported when its folder was read.
    if (source.isInDoubt) throw new ImageFailure('option-invalid');
    const read = readSource(source, this.#hashes, settings);
    if (read.state === 'gone') throw new FileChanged();
    if (read.state === 'failed') throw this.#failure(source, read.diagnostic);
    if (this.#keysInMemory.add(read.hashed.key).size > MAX_ENTRIES_IN_MEMORY) {
      this.cache.retain(new Set(this.#queue.jobs.map(subjectOf)));
      this.#keysInMemory.clear();
    }
    return read.hashed;
  }

  /**
   * Returns what decoding finds in a source. Its files have no names until that is known, so a caller says which file
   * it expects to need. That `likely` file is made from the same decode.
   */
  async infoOf(source: HashedSource, signal: AbortSignal, likely?: Choice): Promise<ImageInfo> {
    const known = (): ImageInfo | undefined => this.cache.entry(source.key).info;
    if (!known() && likely && !mayLoseAnimation(source.request, likely)) {
      // Whatever goes wrong here goes wrong again for the job below, or for the caller's own.
      await this.#renderVariant(source, likely, signal);
    }
    if (!known()) await this.make({ ...source, request: { ...source.request, variants: [] } }, signal);
    const info = known();
    if (!info) throw new FileChanged();
    const refusal = checkPixelLimit(info, this.#options.settings);
    if (refusal) throw this.#failure(source, refusal);
    for (const warning of info.warnings) this.#options.report({ level: 'warn', file: source.file, ...warning });
    return info;
  }

  async render(source: HashedSource, choice: Choice, signal: AbortSignal): Promise<Buffer> {
    const { warnings } = await this.infoOf(source, signal, choice);
    if (warnings.some(({ code }) => code === 'location-published')) throw holdsLocation();
    const result = await this.#renderVariant(source, choice, signal);
    if (result.state !== 'done') throw this.#errorFor(source, result);
    return result.bytes;
  }

  /** Puts every file that the source's request lists into the cache. */
  async make(source: HashedSource, signal: AbortSignal): Promise<void> {
    const outcome = await this.#run({ source, work: 'all', pixelLimit: this.#options.settings.limits.pixels }, signal);
    if (outcome.state !== 'done') throw this.#errorFor(source, outcome);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#queue.close();
    this.#remoteCache?.close();
    this.cache.saveUses();
    await this.#pool.close();
  }

  /** Rejects with the signal's reason if that aborts, and with `Unavailable` if the queue is full or closed. */
  async #run(job: Job, signal: AbortSignal): Promise<JobOutcome> {
    signal.throwIfAborted();
    for (const [name, { until }] of this.#failures) {
      if (until > Date.now()) break;
      this.#failures.delete(name);
    }
    const failure = this.#failures.get(subjectOf(job)) ?? this.#failures.get(jobIdOf(job));
    if (failure) return failure.outcome;
    if (!this.#queue.has(job) && this.#queue.jobs.length >= this.#options.maxQueue)
      throw new Unavailable('Too many images are being made.');
    const outcome = await this.#queue.run(job, signal);
    if (this.#isClosed) throw new Unavailable('The server is stopping.');
    return outcome;
  }

  #renderVariant(source: HashedSource, choice: Choice, signal: AbortSignal): ReturnType<typeof renderVariant> {
    const { file, hash, request } = source;
    const queue: JobContext['queue'] = { run: (job) => this.#run(job, signal) };
    const context = { cache: this.cache, settings: this.#options.settings, queue };
    return renderVariant(context, { file, hash, extensionFormat: request.extensionFormat }, request.recipe, choice);
  }

  #errorFor(source: Source, outcome: Exclude<JobOutcome, { state: 'done' }>): Error {
    if (outcome.state === 'failed') return this.#failure(source, outcome.diagnostic);
    this.#hashes.forget(source.file);
    return new FileChanged();
  }

  #failure({ file }: Source, diagnostic: Diagnostic): ImageFailure {
    this.#options.report({ file, ...diagnostic });
    return new ImageFailure(diagnostic.code);
  }

  #onJobEnd(job: ImageJob, outcome: JobOutcome): void {
    const { emit, report } = this.#options;
    const { key, file } = job.source;
    if (outcome.state === 'failed') {
      const name = this.cache.entry(key).info ? jobIdOf(job) : key;
      this.#failures.set(name, { outcome, until: Date.now() + FAILURE_LIFETIME_MS });
    }
    try {
      this.cache.trim();
    } catch (error) {
      report(fileFailure('write', this.cache.root, error));
    }
    if (outcome.state !== 'done' || !outcome.encoded?.size) return;
    const files = [...outcome.encoded.values()];
    const bytesBefore = statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    const bytesAfter = files.reduce((sum, { length }) => sum + length, 0);
    emit({ type: 'image', source: file, files: files.length, bytesBefore, bytesAfter, cached: false });
  }
}

/** Only a decode shows whether a GIF or WebP is animated, and encoding all its frames as a still format is wasted work. */
function mayLoseAnimation({ extensionFormat }: EncodeRequest, choice: Choice): boolean {
  return choice !== 'mirror' && canAnimate(extensionFormat) && !canAnimate(choice.format);
}
