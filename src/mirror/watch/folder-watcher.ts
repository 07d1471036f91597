import { statSync } from 'node:fs';
import path from 'node:path';
import { type FSWatcher, watch } from 'chokidar';
import { pathWithin } from '../../paths.js';

interface FolderWatcherOptions {
  followLinks: boolean;
  /** Something may have happened at this path, relative to the root. */
  onHint: (relative: string) => void;
  /** Events may have been missed, so the whole folder has to be scanned again. */
  onReset: () => void;
  /** The system gives no file events. */
  onFailure: (error: unknown) => void;
}

/** Identifies a folder. A new folder can reuse the inode number of a deleted one, so the creation time is included. */
function identityOf(folder: string): string | undefined {
  try {
    const stats = statSync(folder);
    return stats.isDirectory() ? `${stats.dev} ${stats.ino} ${stats.birthtimeMs}` : undefined;
  } catch {
    return undefined;
  }
}

/** Reports the file events of one folder that may be missing, or be deleted and made again. */
export class FolderWatcher {
  readonly #root: string;
  readonly #options: FolderWatcherOptions;
  #watcher: FSWatcher | undefined;
  #identity: string | undefined;
  /** Whether chokidar's first scan is under way. `onReset` is called after it, and covers the changes during it. */
  isStarting = false;

  constructor(root: string, options: FolderWatcherOptions) {
    this.#root = root;
    this.#options = options;
    this.check();
  }

  /** Starts over if the root has appeared, gone or been replaced. Not every system sends an event for that. */
  check(): void {
    const identity = identityOf(this.#root);
    if (identity === this.#identity) return;
    void this.close();
    this.#identity = identity;
    if (identity === undefined) {
      this.#options.onReset();
      return;
    }
    const watcher = watch(this.#root, {
      ignoreInitial: true,
      atomic: false,
      followSymlinks: this.#options.followLinks,
      ignorePermissionErrors: true,
      ignored: (file) => path.basename(file).startsWith('.') && file !== this.#root,
    });
    this.#watcher = watcher;
    this.isStarting = true;
    watcher.on('all', (_, file) => this.#hint(file));
    // chokidar sends no event for a write that keeps the size and the modification time.
    watcher.on('raw', (_, name, details) => {
      const { watchedPath } = (details ?? {}) as { watchedPath?: string };
      if (!watchedPath) return;
      this.#hint(path.resolve(watchedPath, name ?? ''));
      // The removal of the root is reported under the root's name. No folder has this identity, so `check` starts over.
      if (path.resolve(watchedPath) === this.#root && name === path.basename(this.#root)) this.#identity = 'replaced';
    });
    watcher.on('error', (error) => this.#options.onFailure(error));
    watcher.on('ready', () => {
      this.isStarting = false;
      this.#options.onReset();
    });
  }

  /** Notes that a write has made the root, so that the next `check` starts over even if the root is gone again. */
  expectRoot(): void {
    this.#identity ??= 'made';
  }

  async close(): Promise<void> {
    const watcher = this.#watcher;
    this.#watcher = undefined;
    this.isStarting = false;
    const closed = watcher?.close();
    // Closing removes all listeners, and an error without one would be thrown.
    watcher?.on('error', () => {});
    await closed;
  }

  #hint(file: string): void {
    const relative = pathWithin(this.#root, file);
    if (relative === undefined) return;
    const isHidden = relative.split('/').some((name) => name.startsWith('.'));
    if (!isHidden) this.#options.onHint(relative);
  }
}
