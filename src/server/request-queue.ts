import { unlessAborted } from '../base/abort.js';
import type { ServerCache } from '../media/cache/server-cache.js';
import { type EncodeQueue, type Job, jobIdOf, type Outcome } from '../media/workers/encode-queue.js';
import { Unavailable } from './errors.js';

/** A failure is remembered this long, so that asking again costs no decode, and a full disk can still come right. */
const FAILURE_LIFETIME_MS = 60_000;

interface SharedJob {
  key: string;
  outcome: Promise<Outcome>;
  requests: number;
  cancel(): void;
}

interface RequestQueueOptions {
  queue: EncodeQueue;
  cache: ServerCache;
  /** At most this many different jobs wait or run. */
  limit: number;
  onEnd(job: Job, outcome: Outcome): void;
}

/** Runs encode jobs for requests. Equal jobs run once, and a job stops when its last request is dropped. */
export class RequestQueue {
  readonly #options: RequestQueueOptions;
  readonly #jobs = new Map<string, SharedJob>();
  /** A failure to decode is kept under the source's cache key, and any other under its job's id. The oldest is first. */
  readonly #failures = new Map<string, { outcome: Outcome; until: number }>();
  #isClosed = false;

  constructor(options: RequestQueueOptions) {
    this.#options = options;
  }

  /** Rejects with the signal's reason if it aborts, and with `Unavailable` if the queue is full or closed. */
  async run(job: Job, signal: AbortSignal): Promise<Outcome> {
    signal.throwIfAborted();
    const id = jobIdOf(job);
    this.#forgetOldFailures();
    const failure = this.#failures.get(job.source.key) ?? this.#failures.get(id);
    if (failure) return failure.outcome;
    const shared = this.#jobs.get(id) ?? this.#start(id, job);
    shared.requests++;
    try {
      return await unlessAborted(shared.outcome, signal);
    } finally {
      shared.requests--;
      if (shared.requests === 0 && this.#jobs.get(id) === shared) shared.cancel();
    }
  }

  /** Lists the cache keys that jobs are working on. */
  activeKeys(): Set<string> {
    return new Set([...this.#jobs.values()].map(({ key }) => key));
  }

  close(): void {
    this.#isClosed = true;
    for (const shared of this.#jobs.values()) shared.cancel();
  }

  #start(id: string, job: Job): SharedJob {
    const { queue, limit } = this.#options;
    if (this.#isClosed) throw new Unavailable('The server is stopping.');
    if (this.#jobs.size >= limit) throw new Unavailable('Too many images are being made.');
    let cancel = (): void => {};
    const outcome = new Promise<Outcome>((resolve, reject) => {
      const leaveQueue = queue.add(job, (result) => {
        this.#jobs.delete(id);
        resolve(result);
        this.#noteEnd(id, job, result);
      });
      cancel = () => {
        this.#jobs.delete(id);
        leaveQueue();
        reject(new Unavailable('The server is stopping.'));
      };
    });
    const shared = { key: job.source.key, outcome, requests: 0, cancel };
    this.#jobs.set(id, shared);
    return shared;
  }

  #noteEnd(id: string, job: Job, outcome: Outcome): void {
    const { cache, onEnd } = this.#options;
    const { key } = job.source;
    if (outcome.state === 'failed')
      this.#failures.set(cache.entry(key).info ? id : key, { outcome, until: Date.now() + FAILURE_LIFETIME_MS });
    onEnd(job, outcome);
  }

  #forgetOldFailures(): void {
    for (const [name, { until }] of this.#failures) {
      if (until > Date.now()) return;
      this.#failures.delete(name);
    }
  }
}
