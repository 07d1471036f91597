import { aliasesOf } from '../plan/aliases.js';
import type { Reconciler } from '../reconcile/reconciler.js';
import type { SourceList } from '../sources/source-list.js';

interface Request {
  path: string;
  answer: (file: string | undefined) => void;
}

/** Those who wait for a file of the mirror. */
export class Requests {
  readonly #reconciler: Reconciler;
  readonly #listing: SourceList;
  readonly #waiting = new Map<string, Request[]>();

  constructor(reconciler: Reconciler, listing: SourceList) {
    this.#reconciler = reconciler;
    this.#listing = listing;
  }

  /** Resolves after a visit to the family, once the file is up to date or is known not to come. */
  add(family: string, path: string): Promise<string | undefined> {
    return new Promise((answer) => this.#waiting.set(family, [...(this.#waiting.get(family) ?? []), { path, answer }]));
  }

  onVisit(family: string): void {
    const { lackingMirror, unfinished } = this.#reconciler;
    const requests = this.#waiting.get(family);
    if (!requests || lackingMirror.has(family)) return;
    const rest = requests.filter(({ path, answer }) => {
      const file = this.#find(family, path.normalize());
      if (!file && unfinished.has(family)) return true;
      answer(file);
      return false;
    });
    if (rest.length > 0) this.#waiting.set(family, rest);
    else this.#waiting.delete(family);
  }

  close(): void {
    for (const { answer } of [...this.#waiting.values()].flat()) answer(undefined);
    this.#waiting.clear();
  }

  #find(family: string, path: string): string | undefined {
    const images = this.#reconciler.imagesOf(family);
    const variant = images.flatMap(({ entry }) => entry.variants).find((one) => one.path.normalize() === path);
    const found =
      variant?.path ?? aliasesOf(images, [...this.#listing.sourcesOf(family).losers.keys()]).get(path)?.mirror;
    return found && this.#reconciler.outlet.fileOf(found);
  }
}
