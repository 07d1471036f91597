// Decides which files of a folder may be sent. Every path from a request passes through here before it meets the disk.
import { realpathSync, type Stats, statSync } from 'node:fs';
import path from 'node:path';
import { pathWithin, realPath } from '../base/paths.js';
import { privatePathsOf, type Settings } from '../config/settings.js';
import { isSafePath } from '../mirror/plan/names.js';

export interface FoundFile {
  /** The absolute path, with every link resolved. */
  file: string;
  stats: Stats;
}

/** RFC 8615 makes `.well-known` public. Some bundlers write a `node_modules` deeper in a site, which pages need. */
function isHidden(relative: string): boolean {
  return /(^|\/)\.(?!well-known\/)|^node_modules\//i.test(relative);
}

export class PublicFolder {
  readonly #root: string;
  readonly #privatePaths: string[];

  constructor(root: string, settings: Settings) {
    this.#root = root;
    this.#privatePaths = privatePathsOf(settings);
  }

  /** Finds a regular file in either Unicode form. */
  find(relative: string): FoundFile | undefined {
    if (!isSafePath(relative) || isHidden(relative)) return undefined;
    for (const spelling of new Set([relative, relative.normalize('NFC'), relative.normalize('NFD')])) {
      const found = this.#resolve(spelling);
      if (found) return found;
    }
    return undefined;
  }

  /** The rules are applied again to the real path, which a link, another letter case or a short name could disguise. */
  #resolve(relative: string): FoundFile | undefined {
    try {
      const file = realpathSync.native(path.join(this.#root, relative));
      // The root is resolved each time, because a deployment may switch it to another folder by a link.
      const inside = pathWithin(realPath(this.#root), file);
      if (inside === undefined || isHidden(inside)) return undefined;
      if (this.#privatePaths.some((one) => pathWithin(realPath(one), file) !== undefined)) return undefined;
      const stats = statSync(file);
      return stats.isFile() ? { file, stats } : undefined;
    } catch {
      return undefined;
    }
  }
}
