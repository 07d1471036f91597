import { chmodSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { systemCodeOf } from '../diagnostic.js';

const TEMPORARY = /^\.imgpipe-(\d+)-\w+\.tmp$/;
const prefix = `.imgpipe-${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
let written = 0;

/** Runs `write`, and again after making `folder` if that was missing. */
export function inFolder(folder: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
    mkdirSync(folder, { recursive: true });
    write();
  }
}

function rename(from: string, to: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      // On Windows a virus scanner or a dev server that has the file open blocks a rename for a moment.
      const isBusy = process.platform === 'win32' && /EPERM|EBUSY|EACCES/.test(systemCodeOf(error) ?? '');
      if (!isBusy || attempt === 8) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, attempt * 15);
    }
  }
}

/** Writes under a temporary name in `scratch` and then renames, so that `file` is never seen in part. */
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

export function isOtherLiveProcess(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return systemCodeOf(error) === 'EPERM';
  }
}

/** Writes are synchronous, so a temporary file is in use only while another process that made it lives. */
export function isAbandoned(name: string): boolean {
  const [, pid] = TEMPORARY.exec(name) ?? [];
  return pid !== undefined && !isOtherLiveProcess(Number(pid));
}

/** The names in a folder, or none if it cannot be read. */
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

/** For the cache's own files, where one that is missing or damaged is simply made again. */
export function readJsonOrNothing(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}
