// Encodes until the cache has what is wanted: look at the cache, run the job that is missing, and look again.
import { type Diagnostic, fileFailure } from '../../base/diagnostic.js';
import type { FileHashes } from '../../base/files/hash-index.js';
import type { Cache } from '../cache/cache.js';
import { type Job, type JobOutcome, subjectOf } from './job.js';
import type { JobQueue } from './job-queue.js';

export interface EnsureContext {
  cache: Cache;
  queue: Pick<JobQueue, 'run'>;
  signal?: AbortSignal | undefined;
}

/**
 * A job has to run again if its files leave the cache before they are used. After this many runs of one job, the cache
 * is taken to be unreadable.
 */
const MAX_ATTEMPTS = 10;

interface History {
  /** How often the same work has been done in a row. */
  runs: number;
  work?: Job['work'];
  failure?: Diagnostic;
}

/** Runs jobs and remembers how they ended, so that a failed job is not asked for again. `subjectOf` gives the keys. */
export class Attempts {
  readonly #context: EnsureContext;
  readonly #hashes: FileHashes | undefined;
  readonly #histories = new Map<string, History>();
  readonly #asked = new Set<string>();

  /** `hashes` forgets a file that turns out to have changed. */
  constructor(context: EnsureContext, hashes?: FileHashes) {
    this.#context = context;
    this.#hashes = hashes;
  }

  failureOf(subject: string): Diagnostic | undefined {
    this.#asked.add(subject);
    return this.#histories.get(subject)?.failure;
  }

  async run(job: Job, signal?: AbortSignal): Promise<JobOutcome> {
    const { queue, cache } = this.#context;
    const outcome = await queue.run(job, signal);
    const last = this.#histories.get(subjectOf(job));
    const history: History = { work: job.work, runs: last?.work === job.work ? last.runs + 1 : 1 };
    if (outcome.state === 'outdated' && 'source' in job) this.#hashes?.forget(job.source.file);
    if (outcome.state === 'failed') history.failure = outcome.diagnostic;
    else if (history.runs > MAX_ATTEMPTS)
      history.failure = fileFailure('write', cache.root, 'what is stored there cannot be read back. Delete the folder');
    this.#histories.set(subjectOf(job), history);
    return outcome;
  }

  /** Forgets each failure that was not asked about since the last call, because its file has changed or gone. */
  forgetUnasked(): void {
    for (const [subject, { failure }] of this.#histories)
      if (failure && !this.#asked.has(subject)) this.#histories.delete(subject);
    this.#asked.clear();
  }

  forgetSuccesses(): void {
    for (const [subject, { failure }] of this.#histories) if (!failure) this.#histories.delete(subject);
  }

  /** A full disk or a locked file can come right with no change to the source. */
  forgetFileFailures(): void {
    for (const [subject, { failure }] of this.#histories)
      if (failure && isFileFailure(failure)) this.#histories.delete(subject);
  }
}

export function isFileFailure({ code }: Diagnostic): boolean {
  return code === 'write-failed' || code === 'read-failed';
}

/**
 * Runs the job that `look` names, and looks again, until it names none. `look` gets the last job's outcome, and must
 * not name a job that has failed. The reconciler does the same with one look for a whole name group.
 */
export async function ensure<Result extends object | undefined>(
  context: EnsureContext,
  look: (attempts: Attempts, last?: JobOutcome) => Result & ({ job?: Job } | undefined),
  hashes?: FileHashes,
): Promise<{ result: Result; hasEncoded: boolean }> {
  const attempts = new Attempts(context, hashes);
  let hasEncoded = false;
  let result = look(attempts);
  while (result?.job) {
    const outcome = await attempts.run(result.job);
    context.signal?.throwIfAborted();
    if (outcome.state === 'done' && outcome.hasEncoded) hasEncoded = true;
    result = look(attempts, outcome);
  }
  return { result, hasEncoded };
}
