const SLICE_MS = 15;

interface VisitQueueOptions {
  visit: (group: string) => void;
  /** `onEmpty` is called whenever no name group is left to visit. */
  onEmpty?: () => void;
  onError?: (error: unknown) => void;
}

/** Holds the name groups that wait for a visit, and visits the urgent ones first. */
export class VisitQueue {
  readonly #options: VisitQueueOptions;
  readonly #dirty = new Set<string>();
  readonly #urgent = new Set<string>();
  #immediate: NodeJS.Immediate | undefined;
  #isClosed = false;

  constructor(options: VisitQueueOptions) {
    this.#options = options;
  }

  get isEmpty(): boolean {
    return this.#dirty.size + this.#urgent.size === 0;
  }

  add(group: string): void {
    this.#dirty.add(group);
    this.wake();
  }

  addUrgent(group: string): void {
    this.#urgent.add(group);
    this.wake();
  }

  /** Visits the waiting name groups, then calls `onEmpty`. The visits come in slices, so that events and Ctrl-C are handled. */
  wake(): void {
    if (this.#isClosed) return;
    this.#immediate ??= setImmediate(() => {
      this.#immediate = undefined;
      try {
        this.#runSlice();
      } catch (error) {
        this.#options.onError?.(error);
      } finally {
        if (!this.isEmpty) this.wake();
      }
    });
  }

  close(): void {
    this.#isClosed = true;
    clearImmediate(this.#immediate);
  }

  #runSlice(): void {
    const until = performance.now() + SLICE_MS;
    for (const groups of [this.#urgent, this.#dirty]) {
      for (const group of groups) {
        if (performance.now() > until || this.#isClosed) return;
        groups.delete(group);
        this.#options.visit(group);
      }
    }
    if (this.isEmpty && !this.#isClosed) this.#options.onEmpty?.();
  }
}
