import { realpathSync, renameSync } from 'node:fs';
import path from 'node:path';
import { systemCodeOf } from '../../base/diagnostic.js';
import { retryIfLocked } from '../../base/files/locks.js';
import { foldName } from '../../base/paths.js';

/**
 * Renames a file or folder to the letter case and Unicode form of the last part of `file`. The disks of macOS and
 * Windows keep the old spelling of a name that is written to, and a Linux server would then not find the URL.
 */
export function matchSpelling(file: string): void {
  try {
    const actual = path.basename(realpathSync.native(file));
    const wanted = path.basename(file);
    if (actual === wanted || foldName(actual) !== foldName(wanted)) return;
    retryIfLocked(() => renameSync(path.join(path.dirname(file), actual), file));
  } catch (error) {
    // Another program has just deleted it, and it gets the right spelling when it is made again.
    if (systemCodeOf(error) !== 'ENOENT') throw error;
  }
}
