// Reports the deletion of page variants once for each image, under a name that the user knows.
import type { ImgpipeEvent } from '../../base/events.js';
import { childOf, pathWithin } from '../../base/paths.js';
import { isRemoteStem } from '../../media/remote/names.js';
import { originalPathOf } from '../../page/site/variant-folders.js';
import { ADOPTED_FOLDER, type SiteFiles } from '../../page/site/web-root.js';

export class RemovalReport {
  readonly #files: SiteFiles;
  /** The number of deleted files, by the path that names their image. */
  readonly #counts = new Map<string, number>();

  constructor(files: SiteFiles) {
    this.#files = files;
  }

  add(imageFile: string, count: number): void {
    const path = pathWithin(this.#files.root, imageFile) ?? imageFile;
    const name = originalPathOf(this.#files, path.replace(`${ADOPTED_FOLDER}/remote/`, 'remote/'));
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + count);
  }

  /** `used` holds the paths of the images that pages still use. Those are not gone, so they get no event. */
  eventsWithout(used: Iterable<string>): ImgpipeEvent[] {
    if (this.#counts.size === 0) return [];
    const usedNames = new Set([...used].map((path) => originalPathOf(this.#files, path)));
    const gone = [...this.#counts].filter(([name]) => !usedNames.has(name));
    return gone.map(([name, files]) => {
      // No record holds the URL of a remote image that has gone, so it is named by the start of its files' names.
      const source = this.#files.fileOf(isRemoteStem(name) ? childOf(ADOPTED_FOLDER, name) : name);
      return { type: 'removed', source, files };
    });
  }
}
