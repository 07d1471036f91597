import { type Dirent, existsSync, readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Settings } from '../../config/settings.js';
import type { SidecarEntry } from '../../config/types.js';
import { type Diagnostic, fileFailure, systemCodeOf } from '../../diagnostic.js';
import type { Report } from '../../events.js';
import { formatOfName, type SourceFormat } from '../../formats.js';
import { childOf, folderOf, nameOf, pathWithin, realPath } from '../../paths.js';
import type { Source } from '../../workers/source.js';
import { isPassedOver, nameGroupOf } from '../plan/names.js';
import { findLosers } from '../plan/plan.js';
import { isSidecar, readSidecar, type Sidecar } from './sidecar.js';
import type { SourceList } from './source-list.js';

interface Folder {
  files: Set<string>;
  folders: Set<string>;
  /** Entries that could not be examined; '' stands for the folder itself. */
  unknown: Set<string>;
  notices: Set<string>;
  sidecar?: Sidecar;
}

export interface Changes {
  added: string[];
  removed: string[];
}

const emptyFolder = (): Folder => ({ files: new Set(), folders: new Set(), unknown: new Set(), notices: new Set() });

/** The images under `source`, by name. Folders are read again one at a time, as events point to them. */
export class SourceTree implements SourceList {
  readonly #settings: Settings;
  readonly #report: Report;
  readonly #folders = new Map<string, Folder>();
  readonly #nameGroups = new Map<string, Set<string>>();

  constructor(settings: Settings, report: Report) {
    this.#settings = settings;
    this.#report = report;
  }

  nameGroups(): Iterable<string> {
    return this.#nameGroups.keys();
  }

  paths(): string[] {
    return [...this.#nameGroups.values()].flatMap((paths) => [...paths]);
  }

  sourcesOf(group: string): ReturnType<SourceList['sourcesOf']> {
    const paths = [...(this.#nameGroups.get(group) ?? [])];
    const losers = paths.length > 1 ? findLosers(paths) : new Map<string, string>();
    const entryOf = (relative: string): SidecarEntry | null | undefined =>
      this.#folders.get(folderOf(relative))?.sidecar?.entries.get(nameOf(relative));
    const toSource = (relative: string): Source => {
      // A JPEG that is exported beside its RAW takes over the RAW's caption too.
      const entry = [
        relative,
        ...[...losers]
          .filter(([, winner]) => winner === relative)
          .map(([loser]) => loser)
          .sort(),
      ]
        .map(entryOf)
        .find((found) => found !== undefined);
      const recipe = this.#settings.recipeFor(relative);
      return {
        path: relative,
        file: this.fileOf(relative),
        request: {
          extensionFormat: formatOfName(relative) as SourceFormat,
          recipe: entry ? this.#settings.extendRecipe(recipe, entry) : recipe,
        },
        notes: entry ? { alt: entry.alt, caption: entry.caption, data: entry.data } : undefined,
        isInDoubt: entry === null,
      };
    };
    return { winners: paths.filter((relative) => !losers.has(relative)).map(toSource), losers };
  }

  hasUnknown(): boolean {
    return [...this.#folders.values()].some(({ unknown }) => unknown.size > 0);
  }

  /** The text of every sidecar, by folder. */
  sidecars(): string[] {
    return [...this.#folders].flatMap(([folder, { sidecar }]) => (sidecar ? [folder, sidecar.text] : []));
  }

  hasFolder(relative: string): boolean {
    return this.#folders.has(relative);
  }

  fileOf(relative: string): string {
    return path.join(this.#settings.source, relative);
  }

  isUnknown(relative: string): boolean {
    if (!existsSync(this.#settings.source)) return true;
    const parts = relative.split('/');
    return parts.some((name, depth) => {
      const unknown = this.#folders.get(parts.slice(0, depth).join('/'))?.unknown;
      return unknown?.has('') || unknown?.has(name);
    });
  }

  drop(relative: string): void {
    const group = nameGroupOf(relative);
    this.#folders.get(folderOf(relative))?.files.delete(relative);
    this.#nameGroups.get(group)?.delete(relative);
    if (this.#nameGroups.get(group)?.size === 0) this.#nameGroups.delete(group);
  }

  /** Reads `folder`, and any new subfolder. With `deep`, also the subfolders that are known. */
  scan(folder: string, { deep }: { deep: boolean }, changes: Changes = { added: [], removed: [] }): Changes {
    if (folder !== '' && !this.#folders.get(folderOf(folder))?.folders.has(folder)) {
      // Only its parent can tell whether it is new, ignored or gone.
      return this.scan(folderOf(folder), { deep: false }, changes);
    }
    const before = this.#folders.get(folder) ?? emptyFolder();
    const now = this.#read(folder, before.notices);
    this.#folders.set(folder, now);
    for (const file of now.files) {
      if (before.files.has(file)) continue;
      const group = nameGroupOf(file);
      this.#nameGroups.set(group, (this.#nameGroups.get(group) ?? new Set<string>()).add(file));
      changes.added.push(file);
    }
    this.#forget(before, now, changes);
    for (const child of now.folders) if (deep || !before.folders.has(child)) this.scan(child, { deep }, changes);
    return changes;
  }

  #forget(before: Folder, now: Folder, changes: Changes): void {
    for (const file of [...before.files].filter((known) => !now.files.has(known))) {
      this.drop(file);
      changes.removed.push(file);
    }
    for (const child of before.folders) {
      if (now.folders.has(child)) continue;
      this.#forget(this.#folders.get(child) ?? emptyFolder(), emptyFolder(), changes);
      this.#folders.delete(child);
    }
  }

  #read(folder: string, reported: Set<string>): Folder {
    const result = emptyFolder();
    const notify = (diagnostic: Diagnostic): void => {
      const key = `${diagnostic.code} ${diagnostic.file} ${diagnostic.line} ${diagnostic.code === 'not-published' ? '' : diagnostic.message}`;
      if (!reported.has(key)) this.#report(diagnostic);
      result.notices.add(key);
    };
    let entries: Dirent[] = [];
    try {
      entries = readdirSync(this.fileOf(folder), { withFileTypes: true });
    } catch (error) {
      if (/ENOENT|ENOTDIR/.test(systemCodeOf(error) ?? '')) return result;
      result.unknown.add('');
      notify(fileFailure('read', this.fileOf(folder), error));
    }
    const others: string[] = [];
    let sidecarFile: string | undefined;
    for (const entry of entries) {
      const relative = childOf(folder, entry.name);
      if (isPassedOver(entry.name) || this.#settings.isIgnored(relative)) continue;
      try {
        const target = entry.isSymbolicLink() ? statSync(this.fileOf(relative)) : entry;
        if (target.isDirectory()) {
          const loop = this.#findLoop(relative, entry.isSymbolicLink());
          if (loop) notify({ level: 'warn', code: 'link-loop', file: this.fileOf(relative), message: loop });
          else result.folders.add(relative);
        } else if (target.isFile() && formatOfName(entry.name)) result.files.add(relative);
        else if (target.isFile() && isSidecar(entry.name)) sidecarFile = this.fileOf(relative);
        else others.push(relative);
      } catch (error) {
        const file = this.fileOf(relative);
        result.unknown.add(entry.name);
        const isLoop = systemCodeOf(error) === 'ELOOP';
        notify({ ...fileFailure('read', file, error), ...(isLoop && { level: 'warn', code: 'link-loop' }) });
      }
    }
    if (sidecarFile)
      result.sidecar = readSidecar(sidecarFile, [...result.files].map(nameOf), this.#settings.presetNames);
    for (const diagnostic of result.sidecar?.diagnostics ?? []) notify(diagnostic);
    const stills = new Set(others.length > 0 ? [...result.files].map(nameGroupOf) : []);
    const isLivePhoto = (relative: string): boolean =>
      /\.(mov|mp4)$/i.test(relative) && stills.has(nameGroupOf(relative.slice(0, -4)));
    const [first, ...rest] = others.filter((relative) => !isLivePhoto(relative)).sort();
    if (first) {
      const subject =
        rest.length > 0 ? `and ${rest.length} more in its folder are not images, and are` : 'is not an image, and is';
      const message = `${subject} not published. Move such files out of source, or list them under ignore.`;
      notify({ level: 'info', code: 'not-published', file: this.fileOf(first), message });
    }
    return result;
  }

  #findLoop(relative: string, isLink: boolean): string | undefined {
    const real = realPath(this.fileOf(relative));
    const { output, cacheDir } = this.#settings;
    if ([output, cacheDir].some((own) => pathWithin(realPath(own), real) !== undefined)) {
      return "leads into imgpipe's own output, and is not followed. Remove the link.";
    }
    for (let folder = relative; folder !== ''; ) {
      folder = folderOf(folder);
      const above = realPath(this.fileOf(folder));
      if (isLink ? pathWithin(real, above) !== undefined : real === above) {
        return 'links back to a folder that holds it, and is not followed. Remove the link.';
      }
    }
    return undefined;
  }
}
