// Reports the deletion of page variants once for each image, under a name that the user knows.
import type { ImgpipeEvent } from '../../events.js';
import { withoutExtension } from '../../formats.js';
import { pathWithin } from '../../paths.js';
import { isRemoteStem } from '../../remote/names.js';
import { underivedPath } from '../../site/derived-names.js';
import { ADOPTED_FOLDER, type SiteFiles } from '../../site/web-root.js';

type Removed = Extract<ImgpipeEvent, { type: 'removed' }>;

export class RemovalReport {
  readonly #files: SiteFiles;
  /** This holds the number of deleted files, by the absolute path that names their image. */
  readonly #counts = new Map<string, number>();

  constructor(files: SiteFiles) {
    this.#files = files;
  }

  add({ source, files }: Removed): void {
    const name = this.#nameOf(pathWithin(this.#files.root, source) ?? source);
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + files);
  }

  /** `used` holds the paths of the sources that pages still use. Their images are not gone, so they get no event. */
  eventsWithout(used: string[]): Removed[] {
    if (this.#counts.size === 0) return [];
    const usedNames = new Set(used.map((path) => this.#nameOf(path)));
    const gone = [...this.#counts].filter(([name]) => !usedNames.has(name));
    return gone.map(([source, files]) => ({ type: 'removed', source, files }));
  }

  #nameOf(sourcePath: string): string {
    const files = this.#files;
    const isInSite = (path: string): boolean => files.lookUp(path).status === 'found';
    let path = sourcePath;
    while (!isInSite(path) && underivedPath(path) !== path) path = underivedPath(path);
    const stem = withoutExtension(path);
    // No record holds the URL of a remote image that has gone, so it is named by the start of its files' names.
    return files.fileOf(!isInSite(path) && isRemoteStem(stem) ? `${ADOPTED_FOLDER}/${stem}` : path);
  }
}
