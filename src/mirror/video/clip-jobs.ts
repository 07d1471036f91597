import type { Diagnostic } from '../../base/diagnostic.js';
import type { Session } from '../../media/session.js';
import { MAX_ATTEMPTS, unreadableCache } from '../../media/workers/encode-queue.js';
import type { StepOutcome, VideoStep } from '../../media/workers/video-queue.js';

/** Tracks the video steps of one name group, and the failures that they ended in. Both are stored by step id. */
export class ClipJobs {
  readonly #session: Session;
  readonly #onEnd: (step: VideoStep, hasEncoded: boolean) => void;
  readonly #cancellers = new Map<string, () => void>();
  readonly #failures = new Map<string, Diagnostic>();
  /** How often each step has finished since the group was last complete. */
  readonly #attempts = new Map<string, number>();

  constructor(session: Session, onEnd: (step: VideoStep, hasEncoded: boolean) => void) {
    this.#session = session;
    this.#onEnd = onEnd;
  }

  get isWorking(): boolean {
    return this.#cancellers.size > 0;
  }

  failureOf(stepId: string): Diagnostic | undefined {
    return this.#failures.get(stepId);
  }

  forgetFileFailures(): void {
    for (const [id, { code }] of this.#failures)
      if (code === 'write-failed' || code === 'read-failed') this.#failures.delete(id);
  }

  markComplete(): void {
    this.#attempts.clear();
  }

  /** Starts each of `steps` that is not running, and stops all others. */
  update(steps: VideoStep[]): void {
    for (const [id, cancel] of this.#cancellers) {
      if (steps.some((step) => step.id === id)) continue;
      this.#cancellers.delete(id);
      cancel();
    }
    for (const step of steps) {
      if (this.#cancellers.has(step.id)) continue;
      const { outcome, cancel } = this.#session.videos.add(step);
      this.#cancellers.set(step.id, cancel);
      void outcome.then((result) => this.#cancellers.get(step.id) === cancel && this.#finish(step, result));
    }
  }

  #finish(step: VideoStep, outcome: StepOutcome): void {
    this.#cancellers.delete(step.id);
    if (outcome.state === 'failed') this.#failures.set(step.id, outcome.diagnostic);
    if (outcome.state === 'done') {
      const attempts = (this.#attempts.get(step.id) ?? 0) + 1;
      this.#attempts.set(step.id, attempts);
      if (attempts > MAX_ATTEMPTS) this.#failures.set(step.id, unreadableCache(this.#session.cache));
    }
    this.#onEnd(step, outcome.state === 'done' && outcome.hasEncoded);
  }
}
