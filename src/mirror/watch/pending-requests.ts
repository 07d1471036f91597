import { publishedPathsOf } from '../plan/resolve.js';
import type { Reconciler } from '../reconcile/reconciler.js';
import type { SourceList } from '../sources/source-list.js';

interface Request {
  path: string;
  answer: (file: string | undefined) => void;
}

/** Holds a dev server's requests for output files that are still being made. */
export class PendingRequests {
  readonly #reconciler: Reconciler;
  readonly #sourceList: SourceList;
  readonly #waiting = new Map<string, Request[]>();

  constructor(reconciler: Reconciler, sourceList: SourceList) {
    this.#reconciler = reconciler;
    this.#sourceList = sourceList;
  }

  /** Resolves once the reconciler has visited the name group, and the file is up to date or will not be made. */
  add(group: string, path: string): Promise<string | undefined> {
    return new Promise((answer) => {
      const earlier = this.#waiting.get(group) ?? [];
      this.#waiting.set(group, [...earlier, { path, answer }]);
    });
  }

  onVisit(group: string): void {
    const { lackingMirror, unfinished } = this.#reconciler;
    const requests = this.#waiting.get(group);
    if (!requests || lackingMirror.has(group)) return;
    const stillWaiting: Request[] = [];
    for (const request of requests) {
      const file = this.#find(group, request.path.normalize());
      if (!file && unfinished.has(group)) stillWaiting.push(request);
      else request.answer(file);
    }
    if (stillWaiting.length > 0) this.#waiting.set(group, stillWaiting);
    else this.#waiting.delete(group);
  }

  close(): void {
    for (const { answer } of [...this.#waiting.values()].flat()) answer(undefined);
    this.#waiting.clear();
  }

  #find(group: string, path: string): string | undefined {
    const reconciler = this.#reconciler;
    const images = Object.fromEntries(reconciler.imagesOf(group).map(({ mirror, entry }) => [mirror, entry]));
    const videos = Object.fromEntries(reconciler.videosOf(group).map(({ mirror, entry }) => [mirror, entry]));
    const losers = [...this.#sourceList.sourcesOf(group).losers.keys()];
    const found = publishedPathsOf({ images, videos }, losers).get(path);
    return found && reconciler.outputFolder.fileOf(found);
  }
}
