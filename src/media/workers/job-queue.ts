import { raceSignal } from 'race-signal';
import type { ClipRunner } from './clip-runner.js';
import type { ImageRunner } from './image-runner.js';
import { type Job, type JobOutcome, jobIdOf } from './job.js';

interface SharedJob {
  job: Job;
  outcome: Promise<JobOutcome>;
  waiters: number;
  stopper: AbortController;
}

interface JobQueueOptions {
  images: ImageRunner;
  /** Most runs meet no clip, so their runner is loaded for the first. A server has none. */
  loadClipRunner?: () => Promise<ClipRunner>;
  /** `onEnd` is called once for each job that was not stopped, however many callers waited for it. */
  onEnd?: (job: Job, outcome: JobOutcome) => void;
}

/** Runs the jobs that fill the cache. Equal jobs run once, and a job stops when nobody waits for it any more. */
export class JobQueue {
  readonly #options: JobQueueOptions;
  readonly #jobs = new Map<string, SharedJob>();
  /** A job that was stopped stays here until its ffmpeg has exited. */
  readonly #unsettled = new Set<Promise<JobOutcome>>();
  #clips: Promise<ClipRunner> | undefined;
  #isClosed = false;

  constructor(options: JobQueueOptions) {
    this.#options = options;
  }

  /** Lists the jobs that wait or run. */
  get jobs(): Job[] {
    return [...this.#jobs.values()].map(({ job }) => job);
  }

  has(job: Job): boolean {
    return this.#jobs.has(jobIdOf(job));
  }

  /** Rejects with the signal's reason if that aborts. In a closed queue, every job ends as `outdated`. */
  async run(job: Job, signal?: AbortSignal): Promise<JobOutcome> {
    if (this.#isClosed) return { state: 'outdated' };
    const id = jobIdOf(job);
    const shared = this.#jobs.get(id) ?? this.#start(id, job);
    shared.waiters++;
    try {
      return await raceSignal(shared.outcome, signal);
    } finally {
      shared.waiters--;
      if (shared.waiters === 0 && this.#jobs.get(id) === shared) this.#stop(id);
    }
  }

  /** Moves an image's job to the front, if it still waits. */
  prioritise(job: Job): void {
    const shared = this.#jobs.get(jobIdOf(job));
    if (shared && 'source' in shared.job) this.#options.images.prioritise(shared.job);
  }

  releaseDecoded(): void {
    this.#options.images.releaseDecoded();
  }

  /** Stops every job, and resolves when no ffmpeg and no temporary file is left. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const id of this.#jobs.keys()) this.#stop(id);
    await Promise.allSettled(this.#unsettled);
  }

  #start(id: string, job: Job): SharedJob {
    const stopper = new AbortController();
    const outcome = this.#runJob(job, stopper.signal).then((result) => {
      this.#unsettled.delete(outcome);
      if (stopper.signal.aborted) return result;
      this.#jobs.delete(id);
      this.#options.onEnd?.(job, result);
      return result;
    });
    const shared = { job, outcome, waiters: 0, stopper };
    this.#unsettled.add(outcome);
    this.#jobs.set(id, shared);
    return shared;
  }

  async #runJob(job: Job, signal: AbortSignal): Promise<JobOutcome> {
    if ('source' in job) return this.#options.images.run(job, signal);
    this.#clips ??= this.#options.loadClipRunner?.();
    if (!this.#clips) throw new Error('This queue runs no jobs for clips.');
    return (await this.#clips).run(job, signal);
  }

  #stop(id: string): void {
    this.#jobs.get(id)?.stopper.abort();
    this.#jobs.delete(id);
  }
}
