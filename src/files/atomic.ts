// Writes files atomically, removes the temporary files of killed runs, and reads files that may be missing.
import { chmodSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { systemCodeOf } from '../diagnostic.js';

const TEMPORARY = /^\.imgpipe-(\d+)-\w+\.tmp$/;
const prefix = `.imgpipe-${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
const MAX_RENAME_ATTEMPTS = 8;
let written = 0;

/** Runs `write`. If `folder` is missing, it makes the folder and runs `write` again. */
export function inFolder(folder: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
    mkdirSync(folder, { recursive: true });
    write();
  }
}

function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

function rename(from: string, to: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      // On Windows a virus scanner or a dev server that has the file open blocks a rename for a moment.
      const isBusy = process.platform === 'win32' && /EPERM|EBUSY|EACCES/.test(systemCodeOf(error) ?? '');
      if (!isBusy || attempt === MAX_RENAME_ATTEMPTS) throw error;
      sleepSync(attempt * 15);
    }
  }
}

/** Writes under a temporary name in `scratch` and then renames, so that `file` is never seen half written. */
export function writeAtomic(file: string, content: Buffer | string, scratch = path.dirname(file), mode?: number): void {
  const temporary = path.join(scratch, `${prefix}${written++}.tmp`);
  try {
    inFolder(scratch, () => writeFileSync(temporary, content, { flag: 'wx' }));
    if (mode !== undefined) chmodSync(temporary, mode);
    inFolder(path.dirname(file), () => rename(temporary, file));
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}

/** Whether a file that is made in one folder can be moved to the other, and then has the group of a file made there. */
function areAlike(...folders: [string, string]): boolean {
  const [first, second] = folders.map((folder) => statSync(folder));
  return first?.dev === second?.dev && first?.gid === second?.gid;
}

/**
 * Writes a file below `folder` atomically, with its temporary name in `scratch` where that is possible. A program that
 * watches `folder` then gets one event and not four. Hugo waits 4 s when it gets over 50 events at once, and other dev
 * servers try to copy the temporary file.
 */
export function writeFromOutside(file: string, content: Buffer | string, folder: string, scratch: string): void {
  try {
    if (areAlike(folder, scratch)) {
      writeAtomic(file, content, scratch);
      return;
    }
  } catch {
    // A folder may be missing, or be a bind mount, which no rename can leave. Any real fault shows again below.
  }
  writeAtomic(file, content, folder);
}

export function isOtherLiveProcess(pid: number): boolean {
  if (pid === process.pid) return false;
  try {
    // Signal 0 is not sent. The call only throws if the process does not exist or belongs to another user.
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return systemCodeOf(error) === 'EPERM';
  }
}

/**
 * Whether `name` is a temporary file that no process is writing. Writes are synchronous, so this process is never in
 * the middle of one.
 */
export function isAbandoned(name: string): boolean {
  const pid = TEMPORARY.exec(name)?.[1];
  return pid !== undefined && !isOtherLiveProcess(Number(pid));
}

/** Returns the names in a folder, or none if it cannot be read. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

export function sweepTemporaries(folder: string): void {
  for (const name of namesIn(folder).filter(isAbandoned)) rmSync(path.join(folder, name), { force: true });
}

/** Reads one of the cache's JSON files. A missing or damaged one gives undefined, and the caller makes it again. */
export function readJsonOrNothing(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}
