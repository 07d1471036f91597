/** Runs at most a fixed number of tasks at once. The others wait, and start in the order in which they came. */
export class Limiter {
  readonly #waiting: (() => void)[] = [];
  #free: number;

  constructor(maxRunning: number) {
    this.#free = maxRunning;
  }

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await task();
    } finally {
      // The place passes straight to the next task.
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }

  /** Runs `task` for each item, and rejects as soon as one of them does. */
  map<Item, Result>(items: Item[], task: (item: Item) => Promise<Result>): Promise<Result[]> {
    return Promise.all(items.map((item) => this.run(() => task(item))));
  }
}
