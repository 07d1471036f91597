// Limits the requests that run at once against one host, and pauses them all when the host asks for that.
import { setTimeout as sleep } from 'node:timers/promises';
import { Limiter } from '../../base/limiter.js';

const MAX_REQUESTS = 4;

export class HostQueue {
  readonly #limiter = new Limiter(MAX_REQUESTS);
  #pausedUntil = 0;

  pause(milliseconds: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, Date.now() + milliseconds);
  }

  /** This is how much longer the host wants to be left alone, in milliseconds. */
  get pauseLeft(): number {
    return Math.max(0, this.#pausedUntil - Date.now());
  }

  async waitOutPause(signal: AbortSignal): Promise<void> {
    while (this.pauseLeft > 0) await sleep(this.pauseLeft, undefined, { signal });
  }

  run<Result>(request: () => Promise<Result>): Promise<Result> {
    return this.#limiter.run(request);
  }
}
