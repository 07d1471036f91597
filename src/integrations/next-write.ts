// Brings the folder of step files up to date. It replaces and removes only files that imgpipe made.
import { existsSync, readFileSync, rmdirSync } from 'node:fs';
import path from 'node:path';
import { type Diagnostic, messageOf } from '../diagnostic.js';
import { readJsonOrNothing, sweepTemporaries, writeAtomic } from '../files/atomic.js';
import { removeFile } from '../files/locks.js';
import { isSafePath } from '../mirror/plan/names.js';
import { byCodePoint, folderOf } from '../paths.js';
import type { OutputFile } from './next-plan.js';

/** This file lists the step files that imgpipe made, each with the hash of its bytes. */
const RECORD_NAME = 'steps.json';

function readRecord(folder: string): Map<string, unknown> {
  const stored = readJsonOrNothing(path.join(folder, RECORD_NAME)) ?? {};
  return new Map(Object.entries(stored).filter(([name]) => isSafePath(name)));
}

function writeRecord(folder: string, record: Map<string, unknown>): void {
  const entries = [...record].sort(([a], [b]) => byCodePoint(a, b));
  writeAtomic(path.join(folder, RECORD_NAME), JSON.stringify(Object.fromEntries(entries)));
}

function removeWithEmptyFolders(folder: string, name: string): void {
  removeFile(path.join(folder, name));
  try {
    for (let above = folderOf(name); above; above = folderOf(above)) rmdirSync(path.join(folder, above));
  } catch {
    // This folder still holds other files.
  }
}

function haveSameBytes(first: string, second: string): boolean {
  try {
    return readFileSync(first).equals(readFileSync(second));
  } catch {
    return false;
  }
}

/** Copies the planned files from `output` into `folder`, and returns an error for each that it could not write. */
export function writeSteps(steps: Map<string, OutputFile>, output: string, folder: string): Diagnostic[] {
  const record = readRecord(folder);
  const errors: Diagnostic[] = [];
  const outdated = new Map<string, OutputFile>();
  for (const [name, original] of steps) {
    const file = path.join(folder, name);
    const exists = existsSync(file);
    if (exists && !record.has(name) && !haveSameBytes(file, path.join(output, original.path))) {
      const message = `was not made by imgpipe, and a copy of ${original.path} needs its name. Move or delete it.`;
      errors.push({ level: 'error', code: 'in-the-way', file, message });
    } else if (!exists || record.get(name) !== original.hash) outdated.set(name, original);
  }
  const unneeded = [...record.keys()].filter((name) => !steps.has(name));
  if (outdated.size + unneeded.length === 0) return errors;

  // The names are claimed first, so that a run that is killed leaves no file that the record lacks.
  sweepTemporaries(folder);
  for (const name of outdated.keys()) record.set(name, '');
  writeRecord(folder, record);
  // Removing comes before copying, because a file system may take names that differ in letter case for the same.
  for (const name of unneeded) {
    removeWithEmptyFolders(folder, name);
    record.delete(name);
  }
  for (const [name, original] of outdated) {
    const file = path.join(folder, name);
    const from = path.join(output, original.path);
    try {
      writeAtomic(file, readFileSync(from), folder);
      record.set(name, original.hash);
    } catch (error) {
      // If a watcher has just removed the original, its event brings another pass.
      if (!existsSync(from)) continue;
      errors.push({ level: 'error', code: 'write-failed', file, message: `cannot be written: ${messageOf(error)}` });
    }
  }
  writeRecord(folder, record);
  return errors;
}
