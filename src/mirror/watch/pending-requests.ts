import { aliasesOf } from '../plan/aliases.js';
import type { Reconciler } from '../reconcile/reconciler.js';
import type { SourceList } from '../sources/source-list.js';

interface Request {
  path: string;
  answer: (file: string | undefined) => void;
}

/** Those who wait for a file of the mirror. */
export class PendingRequests {
  readonly #reconciler: Reconciler;
  readonly #sourceList: SourceList;
  readonly #waiting = new Map<string, Request[]>();

  constructor(reconciler: Reconciler, sourceList: SourceList) {
    this.#reconciler = reconciler;
    this.#sourceList = sourceList;
  }

  /** Resolves after a visit to the family, once the file is up to date or is known not to come. */
  add(group: string, path: string): Promise<string | undefined> {
    return new Promise((answer) => this.#waiting.set(group, [...(this.#waiting.get(group) ?? []), { path, answer }]));
  }

  onVisit(group: string): void {
    const { lackingMirror, unfinished } = this.#reconciler;
    const requests = this.#waiting.get(group);
    if (!requests || lackingMirror.has(group)) return;
    const rest = requests.filter(({ path, answer }) => {
      const file = this.#find(group, path.normalize());
      if (!file && unfinished.has(group)) return true;
      answer(file);
      return false;
    });
    if (rest.length > 0) this.#waiting.set(group, rest);
    else this.#waiting.delete(group);
  }

  close(): void {
    for (const { answer } of [...this.#waiting.values()].flat()) answer(undefined);
    this.#waiting.clear();
  }

  #find(group: string, path: string): string | undefined {
    const images = this.#reconciler.imagesOf(group);
    const variant = images.flatMap(({ entry }) => entry.variants).find((one) => one.path.normalize() === path);
    const found =
      variant?.path ?? aliasesOf(images, [...this.#sourceList.sourcesOf(group).losers.keys()]).get(path)?.mirror;
    return found && this.#reconciler.outputFolder.fileOf(found);
  }
}
