import { statSync } from 'node:fs';
import path from 'node:path';
import type { Settings } from '../../config/settings.js';
import { namesIn } from '../../files/atomic.js';
import { formatOfName, isWebFormat, withoutExtension } from '../../formats.js';
import type { Variant } from '../../manifest.js';
import { readManifest } from '../../mirror/output/manifest-file.js';
import { childOf, folderOf, nameOf, pathWithin } from '../../paths.js';
import { underivedPath } from '../../site/derived-names.js';
import { ADOPTED_FOLDER, type SiteFiles } from '../../site/web-root.js';
import { clipStemOf, isClipName } from '../../video-formats.js';

/** The file that a download was made from, or that it stands in for. */
export interface Original {
  file: string;
  bytes: number;
}

/** The size of a file. The result is undefined for a folder, or for a path that does not exist. */
export function bytesOf(file: string): number | undefined {
  try {
    const stats = statSync(file);
    return stats.isFile() ? stats.size : undefined;
  } catch {
    return undefined;
  }
}

function originalAt(file: string): Original | undefined {
  const bytes = bytesOf(file);
  return bytes === undefined ? undefined : { file, bytes };
}

/** Looks up the site's files in its manifests, to find their originals. A site that imgpipe never touched has none. */
export class Originals {
  readonly #settings: Settings;
  readonly #files: SiteFiles;
  readonly #remote = new Map<string, Original>();
  /** `source` is set for a mirrored image. `named` is the file in the site that pages name for it. */
  readonly #listed = new Map<string, { variant: Variant; named: string; source?: string }>();

  constructor(settings: Settings, files: SiteFiles) {
    this.#settings = settings;
    this.#files = files;
    for (const folder of [ADOPTED_FOLDER, settings.outputPath]) {
      for (const [mirror, { source, variants }] of readManifest(files.fileOf(folder)).images) {
        const origin =
          folder === ADOPTED_FOLDER
            ? { named: source }
            : { named: childOf(folder, mirror), source: path.join(settings.source, source) };
        for (const variant of variants) this.#listed.set(childOf(folder, variant.path), { variant, ...origin });
      }
    }
  }

  /** `stem` is the path that names the variants of a remote image. */
  addRemote(stem: string, original: Original): void {
    this.#remote.set(stem, original);
  }

  variantAt(sitePath: string): Variant | undefined {
    return this.#listed.get(sitePath)?.variant;
  }

  /** Whether a run of `rewrite` would make this file, or point pages at what it makes of it. */
  isMade(sitePath: string): boolean {
    const { outputPath, source } = this.#settings;
    const mirrored = pathWithin(outputPath, sitePath);
    if (this.#listed.has(sitePath)) return true;
    if (!mirrored) return false;
    const isItsSource = (name: string): boolean =>
      name === nameOf(mirrored) ||
      (!isWebFormat(formatOfName(name) ?? 'jpeg') && `${withoutExtension(name)}.jpg` === nameOf(mirrored));
    return namesIn(path.join(source, folderOf(mirrored))).some(isItsSource);
  }

  /** Whether `source` has a clip that this video file would be made from. */
  hasClipFor(sitePath: string): boolean {
    const { outputPath, source } = this.#settings;
    const mirrored = pathWithin(outputPath, sitePath);
    if (!mirrored) return false;
    const isItsClip = (name: string): boolean => isClipName(name) && clipStemOf(name) === clipStemOf(nameOf(mirrored));
    return namesIn(path.join(source, folderOf(mirrored))).some(isItsClip);
  }

  /**
   * Finds the source of a mirrored image if it is at hand, or else the file that the page names.
   * `isNamed` says that `sitePath` is itself the file in the page's `src` or `url()`.
   */
  of(sitePath: string, isNamed: boolean): Original | undefined {
    const listed = this.#listed.get(sitePath);
    const isAdopted = listed && listed.source === undefined;
    const given = listed && (isAdopted || !isNamed) ? listed.named : sitePath;
    let named = given;
    // The light form of an image with options of its own has been derived twice.
    while (isAdopted && this.#files.lookUp(named).status !== 'found' && underivedPath(named) !== named)
      named = underivedPath(named);
    const remote = this.#remote.get(withoutExtension(named));
    if (remote) return remote;
    const source = this.#listed.get(named)?.source;
    const inSite = this.#files.lookUp(named).status === 'found' ? originalAt(this.#files.fileOf(named)) : undefined;
    return (source === undefined ? undefined : originalAt(source)) ?? inSite;
  }
}
