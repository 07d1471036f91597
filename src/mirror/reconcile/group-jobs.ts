import type { FileHashes } from '../../base/files/hash-index.js';
import type { Session } from '../../media/session.js';
import { Attempts } from '../../media/workers/ensure.js';
import { type Job, type JobOutcome, subjectOf } from '../../media/workers/job.js';
import type { SourceStatus } from '../source-status.js';

export interface JobsContext {
  session: Session;
  hashes: FileHashes;
  onEnd: (status: SourceStatus, outcome: JobOutcome) => void;
  onError?: (error: unknown) => void;
}

/** Keeps the jobs running that the last pass over one name group asked for, and no others. */
export class GroupJobs {
  readonly attempts: Attempts;
  /** While the group is urgent, its jobs go to the front of the queue. */
  isUrgent = false;
  readonly #context: JobsContext;
  readonly #running = new Map<string, { job: Job; stopper: AbortController }>();

  constructor(context: JobsContext) {
    this.#context = context;
    this.attempts = new Attempts(context.session, context.hashes);
  }

  get isWorking(): boolean {
    return this.#running.size > 0;
  }

  prioritise(): void {
    this.isUrgent = true;
    for (const { job } of this.#running.values()) this.#context.session.queue.prioritise(job);
  }

  update(statuses: SourceStatus[]): void {
    this.attempts.forgetUnasked();
    const wanted = statuses.flatMap(({ job }) => (job ? subjectOf(job) : []));
    for (const [subject, { stopper }] of this.#running) {
      if (wanted.includes(subject)) continue;
      this.#running.delete(subject);
      stopper.abort();
    }
    for (const status of statuses)
      if (status.job && !this.#running.has(subjectOf(status.job))) void this.#run(status.job, status);
  }

  async #run(job: Job, status: SourceStatus): Promise<void> {
    const stopper = new AbortController();
    this.#running.set(subjectOf(job), { job, stopper });
    try {
      const outcome = await this.attempts.run(
        this.isUrgent && 'source' in job ? { ...job, isUrgent: true } : job,
        stopper.signal,
      );
      if (stopper.signal.aborted) return;
      this.#running.delete(subjectOf(job));
      this.#context.onEnd(status, outcome);
    } catch (error) {
      if (!stopper.signal.aborted) this.#context.onError?.(error);
    }
  }
}
