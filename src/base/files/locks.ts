// Waits for files that another program has open. On Windows a virus scanner, an indexer or a dev server blocks a rename
// or a removal for a moment. WSL and containers meet the same locks on a Windows drive, so every system waits.
import { rmdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import { systemCodeOf } from '../diagnostic.js';
import { pathWithin } from '../paths.js';

/** The pauses between attempts add up to about a second. */
const PAUSES_MS = [5, 10, 15, 25, 45, 75, 125, 175, 225, 300];
/** A missing permission gives the same errors as a lock. So after a wait in vain, nothing is waited for this long. */
const NO_WAIT_MS = 10_000;
let mayWaitAt = 0;

function mayBeLock(error: unknown): boolean {
  return ['EPERM', 'EBUSY', 'EACCES'].includes(systemCodeOf(error) ?? '');
}

function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Runs `action`, and runs it again for about a second while it fails as it would on a locked file. */
export function retryIfLocked<T>(action: () => T): T {
  for (let attempt = 0; ; attempt++) {
    try {
      return action();
    } catch (error) {
      if (!mayBeLock(error) || performance.now() < mayWaitAt) throw error;
      const pause = PAUSES_MS[attempt];
      if (pause === undefined) {
        mayWaitAt = performance.now() + NO_WAIT_MS;
        throw error;
      }
      sleepSync(pause);
    }
  }
}

/** Removes a file, if it is there. */
export function removeFile(file: string): void {
  retryIfLocked(() => rmSync(file, { force: true }));
}

/** Removes a file that does no harm by staying, such as a temporary one. If it is locked, a later run removes it. */
export function removeLeftover(file: string, { recursive = false } = {}): void {
  try {
    rmSync(file, { force: true, recursive });
  } catch (error) {
    if (!mayBeLock(error) && systemCodeOf(error) !== 'ENOTDIR') throw error;
  }
}

/** Removes `from` and the folders above it while they are empty, and stops below `top`. */
export function removeEmptyFolders(from: string, top: string): void {
  for (let folder = from; pathWithin(top, folder); folder = path.dirname(folder)) {
    try {
      rmdirSync(folder);
    } catch (error) {
      if (systemCodeOf(error) !== 'ENOENT') return;
    }
  }
}
