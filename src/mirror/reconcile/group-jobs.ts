import type { Diagnostic } from '../../diagnostic.js';
import type { FileHashes } from '../../files/hash-index.js';
import { targetsFor } from '../../image/targets.js';
import type { Session } from '../../session.js';
import { type Job, MAX_JOBS, type Outcome, unreadableCache } from '../../workers/encode-queue.js';
import { forecastFacts, type Reading } from '../sources/read-source.js';
import type { SourceStatus } from './group-pass.js';
import type { SummaryCounter } from './summary.js';

export interface JobsContext {
  session: Session;
  hashes: FileHashes;
  tally: SummaryCounter;
  /** Ask for one stage at a time. */
  isLive: boolean;
  onJobEnd: (family: string) => void;
}

/** The queue's jobs for one family, and the failures that they ended in. Both go by cache key. */
export class GroupJobs {
  readonly #family: string;
  readonly #context: JobsContext;
  readonly #withdrawals = new Map<string, () => void>();
  readonly #failures = new Map<string, Diagnostic>();
  #isUrgent = false;
  /** Jobs that have ended since the family was last complete. */
  #ended = 0;

  constructor(family: string, context: JobsContext) {
    this.#family = family;
    this.#context = context;
  }

  get isWorking(): boolean {
    return this.#withdrawals.size > 0;
  }

  failureOf(key: string): Diagnostic | undefined {
    return this.#failures.get(key);
  }

  forgetWriteFailures(): void {
    for (const [key, { code }] of this.#failures) if (code === 'write-failed') this.#failures.delete(key);
  }

  /** Puts its jobs, those to come as well, before all that wait. */
  hurry(): void {
    this.#isUrgent = true;
    for (const key of this.#withdrawals.keys()) this.#context.session.queue.hurry(key);
  }

  markComplete(): void {
    this.#isUrgent = false;
    this.#ended = 0;
  }

  /** Asks for what the standings need, and withdraws what they no longer do. */
  update(standings: SourceStatus[]): void {
    const { queue, settings } = this.#context.session;
    const standingsAt = (key: string): SourceStatus[] => standings.filter(({ reading }) => reading?.key === key);
    for (const key of this.#failures.keys()) if (standingsAt(key).length === 0) this.#failures.delete(key);
    for (const [key, withdraw] of this.#withdrawals) {
      if (standingsAt(key).some(({ needs }) => needs)) continue;
      withdraw();
      this.#withdrawals.delete(key);
      this.#ended = 0;
    }
    for (const { reading, needs } of standings) {
      if (!reading || !needs || this.#withdrawals.has(reading.key)) continue;
      const work = settings.dryRun ? 'probe' : this.#context.isLive ? needs : 'all';
      const job: Job = { version: reading, work, isUrgent: this.#isUrgent, pixelLimit: settings.limits.pixels };
      const withdraw = queue.request(job, (outcome) => this.#onEnd(reading, outcome));
      this.#withdrawals.set(reading.key, withdraw);
    }
  }

  withdrawAll(): void {
    for (const withdraw of this.#withdrawals.values()) withdraw();
  }

  #onEnd(reading: Reading, outcome: Outcome): void {
    const { session, hashes, tally, onJobEnd } = this.#context;
    this.#withdrawals.delete(reading.key);
    if (outcome === 'outdated') hashes.forget(reading.file);
    else if (outcome !== 'done') this.#failures.set(reading.key, outcome);
    else if (++this.#ended > MAX_JOBS) this.#failures.set(reading.key, unreadableCache(session.cache));
    else {
      tally.markEncoded(reading);
      if (session.settings.dryRun) this.#forecast(reading);
    }
    onJobEnd(this.#family);
  }

  /** A dry run reads only the header, and then plans as if every file were in the cache. */
  #forecast({ key, order }: Reading): void {
    const entry = this.#context.session.cache.entry(key);
    if (!entry.probe) return;
    entry.facts ??= forecastFacts(entry.probe, order);
    for (const { id, width } of targetsFor(entry.facts, order)) entry.outputs[id] ??= { bytes: width, hash: '' };
  }
}
