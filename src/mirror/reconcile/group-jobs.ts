import type { Diagnostic } from '../../base/diagnostic.js';
import type { FileHashes } from '../../base/files/hash-index.js';
import type { Session } from '../../media/session.js';
import { type Job, jobIdOf, MAX_ATTEMPTS, type Outcome, unreadableCache } from '../../media/workers/encode-queue.js';
import type { HashedSource } from '../../media/workers/source.js';
import { forecastSource } from './assess-source.js';
import type { SourceStatus } from './group-pass.js';
import type { SummaryCounter } from './summary.js';

export interface JobsContext {
  session: Session;
  hashes: FileHashes;
  counter: SummaryCounter;
  /** Whether to ask for one stage at a time, as `watch` does. */
  isLive: boolean;
  onJobEnd: (group: string) => void;
}

/** Tracks the encode jobs of one name group, and the failures that they ended in. Both are stored by cache key. */
export class GroupJobs {
  readonly #group: string;
  readonly #context: JobsContext;
  readonly #running = new Map<string, { source: HashedSource; cancel: () => void }>();
  readonly #failures = new Map<string, Diagnostic>();
  #isUrgent = false;
  /** How often each job has finished since the group was last complete, by job id. */
  readonly #attempts = new Map<string, number>();

  constructor(group: string, context: JobsContext) {
    this.#group = group;
    this.#context = context;
  }

  get isWorking(): boolean {
    return this.#running.size > 0;
  }

  failureOf(key: string): Diagnostic | undefined {
    return this.#failures.get(key);
  }

  forgetFileFailures(): void {
    for (const [key, { code }] of this.#failures)
      if (code === 'write-failed' || code === 'read-failed') this.#failures.delete(key);
  }

  /** Puts the group's present and future jobs at the front of the queue. */
  prioritise(): void {
    this.#isUrgent = true;
    for (const { source } of this.#running.values()) this.#context.session.queue.prioritise(source);
  }

  markComplete(): void {
    this.#isUrgent = false;
    this.#attempts.clear();
  }

  /** Queues an encode for each source with missing files, and cancels the jobs that are no longer needed. */
  update(statuses: SourceStatus[]): void {
    const { queue, settings } = this.#context.session;
    const statusesAt = (key: string): SourceStatus[] => statuses.filter(({ hashed }) => hashed?.key === key);
    for (const key of this.#failures.keys()) if (statusesAt(key).length === 0) this.#failures.delete(key);
    for (const [key, { cancel }] of this.#running) {
      if (statusesAt(key).some(({ needs }) => needs)) continue;
      cancel();
      this.#running.delete(key);
      this.#attempts.clear();
    }
    for (const { hashed, needs } of statuses) {
      if (!hashed || !needs || this.#running.has(hashed.key)) continue;
      const work = settings.dryRun ? 'header' : this.#context.isLive ? needs : 'all';
      const job: Job = { source: hashed, work, isUrgent: this.#isUrgent, pixelLimit: settings.limits.pixels };
      const cancel = queue.add(job, (outcome) => this.#onEnd(hashed, jobIdOf(job), outcome));
      this.#running.set(hashed.key, { source: hashed, cancel });
    }
  }

  cancelAll(): void {
    for (const { cancel } of this.#running.values()) cancel();
  }

  #onEnd(hashed: HashedSource, jobId: string, outcome: Outcome): void {
    const { session, hashes, counter, onJobEnd } = this.#context;
    this.#running.delete(hashed.key);
    if (outcome.state === 'outdated') hashes.forget(hashed.file);
    else if (outcome.state === 'failed') this.#failures.set(hashed.key, outcome.diagnostic);
    else {
      const attempts = (this.#attempts.get(jobId) ?? 0) + 1;
      this.#attempts.set(jobId, attempts);
      const hasEncoded = session.settings.dryRun ? forecastSource(hashed, session) : outcome.encoded.size > 0;
      if (attempts > MAX_ATTEMPTS) this.#failures.set(hashed.key, unreadableCache(session.cache));
      else if (hasEncoded && !hashed.frame) counter.markEncoded(hashed);
    }
    onJobEnd(this.#group);
  }
}
