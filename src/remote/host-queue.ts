// Limits the requests that run at once against one host, and pauses them all when the host asks for that.
import { setTimeout as sleep } from 'node:timers/promises';

const MAX_REQUESTS = 4;

export class HostQueue {
  readonly #waiting: (() => void)[] = [];
  #running = 0;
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

  async run<Result>(request: () => Promise<Result>): Promise<Result> {
    if (this.#running < MAX_REQUESTS) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await request();
    } finally {
      // The place passes straight to the next request.
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}
