import type { Diagnostic } from '../../diagnostic.js';
import type { FileHashes } from '../../files/hash-index.js';
import { targetsFor } from '../../image/targets.js';
import type { Session } from '../../session.js';
import { type Job, MAX_JOBS, type Outcome, unreadableCache } from '../../workers/encode-queue.js';
import type { HashedSource } from '../../workers/source.js';
import { forecastInfo } from '../sources/read-source.js';
import type { SourceStatus } from './group-pass.js';
import type { SummaryCounter } from './summary.js';

export interface JobsContext {
  session: Session;
  hashes: FileHashes;
  counter: SummaryCounter;
  /** Ask for one stage at a time. */
  isLive: boolean;
  onJobEnd: (group: string) => void;
}

/** The queue's jobs for one family, and the failures that they ended in. Both go by cache key. */
export class GroupJobs {
  readonly #group: string;
  readonly #context: JobsContext;
  readonly #cancellers = new Map<string, () => void>();
  readonly #failures = new Map<string, Diagnostic>();
  #isUrgent = false;
  /** Jobs that have ended since the family was last complete. */
  #ended = 0;

  constructor(group: string, context: JobsContext) {
    this.#group = group;
    this.#context = context;
  }

  get isWorking(): boolean {
    return this.#cancellers.size > 0;
  }

  failureOf(key: string): Diagnostic | undefined {
    return this.#failures.get(key);
  }

  forgetWriteFailures(): void {
    for (const [key, { code }] of this.#failures) if (code === 'write-failed') this.#failures.delete(key);
  }

  /** Puts its jobs, those to come as well, before all that wait. */
  prioritise(): void {
    this.#isUrgent = true;
    for (const key of this.#cancellers.keys()) this.#context.session.queue.prioritise(key);
  }

  markComplete(): void {
    this.#isUrgent = false;
    this.#ended = 0;
  }

  /** Asks for what the standings need, and withdraws what they no longer do. */
  update(statuses: SourceStatus[]): void {
    const { queue, settings } = this.#context.session;
    const statusesAt = (key: string): SourceStatus[] => statuses.filter(({ hashed }) => hashed?.key === key);
    for (const key of this.#failures.keys()) if (statusesAt(key).length === 0) this.#failures.delete(key);
    for (const [key, cancel] of this.#cancellers) {
      if (statusesAt(key).some(({ needs }) => needs)) continue;
      cancel();
      this.#cancellers.delete(key);
      this.#ended = 0;
    }
    for (const { hashed, needs } of statuses) {
      if (!hashed || !needs || this.#cancellers.has(hashed.key)) continue;
      const work = settings.dryRun ? 'header' : this.#context.isLive ? needs : 'all';
      const job: Job = { source: hashed, work, isUrgent: this.#isUrgent, pixelLimit: settings.limits.pixels };
      const cancel = queue.add(job, (outcome) => this.#onEnd(hashed, outcome));
      this.#cancellers.set(hashed.key, cancel);
    }
  }

  cancelAll(): void {
    for (const cancel of this.#cancellers.values()) cancel();
  }

  #onEnd(hashed: HashedSource, outcome: Outcome): void {
    const { session, hashes, counter, onJobEnd } = this.#context;
    this.#cancellers.delete(hashed.key);
    if (outcome.state === 'outdated') hashes.forget(hashed.file);
    else if (outcome.state === 'failed') this.#failures.set(hashed.key, outcome.diagnostic);
    else if (++this.#ended > MAX_JOBS) this.#failures.set(hashed.key, unreadableCache(session.cache));
    else {
      counter.markEncoded(hashed);
      if (session.settings.dryRun) this.#forecast(hashed);
    }
    onJobEnd(this.#group);
  }

  /** A dry run reads only the header, and then plans as if every file were in the cache. */
  #forecast({ key, request }: HashedSource): void {
    const entry = this.#context.session.cache.entry(key);
    if (!entry.header) return;
    entry.info ??= forecastInfo(entry.header, request);
    for (const { id, width } of targetsFor(entry.info, request)) entry.outputs[id] ??= { bytes: width, hash: '' };
  }
}
