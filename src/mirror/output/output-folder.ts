import { lstatSync, realpathSync, renameSync, rmdirSync, type Stats, unlinkSync } from 'node:fs';
import path from 'node:path';
import type { Cache } from '../../cache/cache.js';
import type { Settings } from '../../config/settings.js';
import { type Diagnostic, fileFailure, systemCodeOf } from '../../diagnostic.js';
import type { Emit } from '../../events.js';
import { sweepTemporaries, writeAtomic, writeFromOutside } from '../../files/atomic.js';
import { FileHashes } from '../../files/hash-index.js';
import { MANIFEST_NAME } from '../../manifest.js';
import { foldName, pathWithin } from '../../paths.js';
import { Journal } from './journal.js';
import { readManifest, type StoredManifest } from './manifest-file.js';

/** A file that should exist. */
interface Wanted {
  path: string;
  hash: string;
  source: string;
  /** The source's hash. It is set if a site generator may have copied the source to this path. */
  sourceHash?: string;
  load: () => Buffer | undefined;
}

function describeKind(stats: Stats): string {
  if (stats.isSymbolicLink()) return 'a link';
  return stats.isFile() ? 'a file' : 'a folder';
}

/** A file, folder or link that imgpipe did not make is at a path that it needs. */
export class ForeignFileError extends Error {
  readonly file: string;
  readonly changedAt: number;

  constructor(file: string, stats: Stats) {
    const fix = stats.isFile() ? 'Move it, or pass --force to replace it.' : 'Move or remove it.';
    super(`is ${describeKind(stats)} that imgpipe did not make, at a name that it needs. ${fix}`);
    this.file = file;
    this.changedAt = stats.ctimeMs;
  }
}

/** Turns an error that an `OutputFolder` threw for `file` into a diagnostic. */
export function writeFailure(file: string, error: unknown): Diagnostic {
  if (!(error instanceof ForeignFileError)) return fileFailure('write', file, error);
  return { level: 'error', code: 'in-the-way', file: error.file, message: error.message };
}

function lstatIfPresent(file: string): Stats | undefined {
  try {
    return lstatSync(file, { throwIfNoEntry: false });
  } catch (error) {
    if (systemCodeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export interface Destination {
  folder: string;
  /** Links below this folder are never followed. It is `folder` itself, or one above. */
  anchor: string;
}

/** Writes and deletes the files of an output folder. It touches a file only if the journal claims its contents. */
export class OutputFolder {
  readonly folder: string;
  /** The folder in the cache that holds the records about this output folder. */
  readonly scope: string;
  readonly hashes: FileHashes;
  readonly journal: Journal;
  readonly stored: StoredManifest;
  filesWritten = 0;
  filesRemoved = 0;
  /** This is called after each write, which may have made the folder. */
  onWrite: (() => void) | undefined;
  /** This is set under `watch`, where a dev server is likely to watch the folder too. */
  isLive = false;
  readonly #anchor: string;
  readonly #hashesFile: string;
  readonly #settings: Settings;
  readonly #cache: Cache;
  readonly #emit: Emit;

  constructor({ folder, anchor }: Destination, settings: Settings, cache: Cache, emit: Emit) {
    this.folder = folder;
    this.#anchor = anchor;
    this.#settings = settings;
    this.#cache = cache;
    this.#emit = emit;
    this.stored = readManifest(folder);
    this.scope = cache.scopeOf(folder);
    this.#hashesFile = cache.hashesFileOf(folder);
    this.hashes = new FileHashes(this.#hashesFile);
    this.journal = new Journal(path.join(this.scope, 'journal'), cache.scratch);
    for (const { source, variants } of this.stored.images.values()) {
      for (const variant of variants) this.journal.assume(variant.path, source, [variant.hash]);
    }
    if (!settings.dryRun && !this.#findBlock(this.fileOf(MANIFEST_NAME))) sweepTemporaries(folder);
  }

  fileOf(relative: string): string {
    return path.join(this.folder, relative);
  }

  /** Returns the hash of the regular file at `relative`, if there is one. */
  hashAt(relative: string): string | undefined {
    const file = this.fileOf(relative);
    const stats = lstatIfPresent(file);
    return stats?.isFile() ? this.hashes.of(file, stats) : undefined;
  }

  /** Writes the wanted file unless it is there. The result is 'unavailable' if it is needed and `load` gives no bytes. */
  ensure(group: string, wanted: Wanted): 'present' | 'written' | 'unavailable' {
    const { path: relative, hash, source, sourceHash } = wanted;
    const { dryRun, force } = this.#settings;
    const file = this.fileOf(relative);
    const stats = lstatIfPresent(file);
    const found = stats?.isFile() ? this.hashes.of(file, stats) : undefined;
    const claim = (replaced?: string): void => {
      if (dryRun) return;
      const hashes = [replaced, sourceHash, hash].filter((known) => known !== undefined);
      this.journal.claim(group, relative, source, hashes);
    };
    if (found === hash) {
      claim();
      return 'present';
    }
    const block = this.#findBlock(file);
    if (block) throw block;
    const isOurs = found !== undefined && (found === sourceHash || this.#owns(group, relative, found));
    if (stats && !isOurs && (!force || stats.isDirectory())) throw new ForeignFileError(file, stats);
    if (dryRun) this.#emit({ type: 'planned', action: 'write', file });
    else {
      const bytes = wanted.load();
      if (!bytes) return 'unavailable';
      claim(isOurs ? found : undefined);
      this.#write(file, bytes);
      const written = lstatIfPresent(file);
      if (written?.size === bytes.length) this.hashes.set(file, written, hash);
      this.#matchFolderCase(file);
    }
    this.filesWritten++;
    return 'written';
  }

  /** Deletes a claimed file, unless someone has changed it, and then the folders that this empties. */
  remove(group: string, relative: string): boolean {
    const file = this.fileOf(relative);
    const isReachable = !this.#findBlock(file);
    const found = isReachable ? this.hashAt(relative) : undefined;
    const isOurs = found !== undefined && this.#owns(group, relative, found);
    if (isOurs) this.#unlink(file);
    if (isReachable) this.#prune(path.dirname(file), { includingTop: false });
    this.journal.release(group, relative);
    this.hashes.forget(file);
    return isOurs;
  }

  /** Writes the manifest if it differs. Without `text`, it removes the manifest, and the folder if that is then empty. */
  setManifest(text: string | undefined): void {
    const file = this.fileOf(MANIFEST_NAME);
    const stats = lstatIfPresent(file);
    const current = readManifest(this.folder);
    const isForeign = stats && (!stats.isFile() || current.isForeign);
    const block =
      this.#findBlock(file) ?? (isForeign && !this.#settings.force ? new ForeignFileError(file, stats) : undefined);
    if (text === undefined) {
      if (block) return;
      if (stats && !isForeign) this.#unlink(file);
      this.#prune(this.folder, { includingTop: true });
    } else if (text !== current.text) {
      if (block) throw block;
      if (this.#settings.dryRun) this.#emit({ type: 'planned', action: 'write', file });
      else this.#write(file, text);
    }
  }

  saveRecords(isFinal: boolean): void {
    if (this.#settings.dryRun) return;
    this.journal.compact(isFinal);
    const index = isFinal ? this.hashes.takeChanges() : undefined;
    if (index) this.#cache.write(this.#hashesFile, index);
  }

  #write(file: string, content: Buffer | string): void {
    if (this.isLive) writeFromOutside(file, content, this.folder, this.#cache.scratch);
    else writeAtomic(file, content, this.folder);
    this.onWrite?.();
  }

  #owns(group: string, relative: string, hash: string): boolean {
    const isClaimed = (): boolean => this.journal.claimsOf(group).get(relative)?.hashes.includes(hash) ?? false;
    if (isClaimed()) return true;
    // Another run may have written it since this one started.
    this.journal.readOthers();
    return isClaimed();
  }

  #foldersAbove(file: string): string[] {
    const parts = pathWithin(this.#anchor, path.dirname(file))?.split('/').filter(Boolean) ?? [];
    return parts.map((_, depth) => path.join(this.#anchor, ...parts.slice(0, depth + 1)));
  }

  /** Looks for a link or a file in the place of one of the folders above `file`. */
  #findBlock(file: string): ForeignFileError | undefined {
    for (const folder of this.#foldersAbove(file)) {
      const stats = lstatIfPresent(folder);
      if (stats && !stats.isDirectory()) return new ForeignFileError(folder, stats);
    }
    return undefined;
  }

  /**
   * Renames the folders above `file` to the letter case of its path. A disk that ignores case keeps a folder's old
   * spelling, and a Linux server would then not find the URL.
   */
  #matchFolderCase(file: string): void {
    for (const folder of this.#foldersAbove(file)) {
      const actual = path.basename(realpathSync.native(folder));
      const wanted = path.basename(folder);
      if (actual.normalize() !== wanted.normalize() && foldName(actual) === foldName(wanted)) {
        renameSync(path.join(path.dirname(folder), actual), folder);
      }
    }
  }

  #unlink(file: string): void {
    this.filesRemoved++;
    if (this.#settings.dryRun) {
      this.#emit({ type: 'planned', action: 'remove', file });
      return;
    }
    try {
      unlinkSync(file);
    } catch (error) {
      if (systemCodeOf(error) !== 'ENOENT') throw error;
    }
  }

  /** Removes `from` and the folders above it while they are empty. `includingTop` lets it remove the output folder too. */
  #prune(from: string, { includingTop }: { includingTop: boolean }): void {
    if (this.#settings.dryRun) return;
    const mayRemove = (folder: string): boolean =>
      Boolean(pathWithin(this.folder, folder)) || (includingTop && folder === this.folder);
    for (let folder = from; mayRemove(folder); folder = path.dirname(folder)) {
      try {
        rmdirSync(folder);
      } catch (error) {
        if (systemCodeOf(error) !== 'ENOENT') return;
      }
    }
  }
}
