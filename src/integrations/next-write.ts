// Brings the step files up to date, and replaces and removes only files that imgpipe made.
import { existsSync, readFileSync, rmdirSync } from 'node:fs';
import path from 'node:path';
import glob from 'fast-glob';
import { type Diagnostic, messageOf } from '../base/diagnostic.js';
import { readJsonOrNothing, sweepTemporaries, writeAtomic } from '../base/files/atomic.js';
import { digest } from '../base/files/digest.js';
import { removeFile } from '../base/files/locks.js';
import { byCodePoint, folderOf } from '../base/paths.js';
import { STEPS_FOLDER } from '../markup/steps.js';
import type { OutputFile } from './next-plan.js';

/** The record is public, and maps a hash of the site path of each step file that imgpipe made to the hash of its bytes. */
const RECORD_PATH = `${STEPS_FOLDER}/steps.json`;

function readRecord(site: string): Map<string, unknown> {
  const stored = readJsonOrNothing(path.join(site, RECORD_PATH)) ?? {};
  // A record of version 0.2 has plain paths, which start at the record's own folder.
  const keyOf = (key: string): string => (key.includes('/') ? digest(`${STEPS_FOLDER}/${key}`) : key);
  return new Map(Object.entries(stored).map(([key, hash]) => [keyOf(key), hash]));
}

function writeRecord(site: string, record: Map<string, unknown>): void {
  const entries = [...record].sort(([a], [b]) => byCodePoint(a, b));
  writeAtomic(path.join(site, RECORD_PATH), JSON.stringify(Object.fromEntries(entries)));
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

/** Copies the planned files from `output` into `site`, and returns an error for each that it could not write. */
export function writeSteps(steps: Map<string, OutputFile>, output: string, site: string): Diagnostic[] {
  const record = readRecord(site);
  const errors: Diagnostic[] = [];
  const outdated = new Map<string, OutputFile>();
  for (const [name, original] of steps) {
    const file = path.join(site, name);
    const exists = existsSync(file);
    if (exists && !record.has(digest(name)) && !haveSameBytes(file, path.join(output, original.path))) {
      const message = `was not made by imgpipe, and a copy of ${original.path} needs its name. Move or delete it.`;
      errors.push({ level: 'error', code: 'in-the-way', file, message });
    } else if (!exists || record.get(digest(name)) !== original.hash) outdated.set(name, original);
  }
  const needed = new Set([...steps.keys()].map((name) => digest(name)));
  const unneeded = new Set([...record.keys()].filter((key) => !needed.has(key)));
  if (outdated.size + unneeded.size === 0) return errors;

  // The names are claimed first, so that a run that is killed leaves no file that the record lacks.
  const scratch = path.join(site, STEPS_FOLDER);
  sweepTemporaries(scratch);
  for (const name of outdated.keys()) record.set(digest(name), '');
  writeRecord(site, record);
  // Removing comes before copying, because a file system may take names that differ in letter case for the same.
  const onDisk = unneeded.size > 0 ? glob.sync(`**/${STEPS_FOLDER}/**`, { cwd: site, suppressErrors: true }) : [];
  for (const name of onDisk) if (unneeded.has(digest(name.normalize()))) removeWithEmptyFolders(site, name);
  for (const key of unneeded) record.delete(key);
  for (const [name, original] of outdated) {
    const file = path.join(site, name);
    const from = path.join(output, original.path);
    try {
      writeAtomic(file, readFileSync(from), scratch);
      record.set(digest(name), original.hash);
    } catch (error) {
      // If a watcher has just removed the original, its event brings another pass.
      if (!existsSync(from)) continue;
      errors.push({ level: 'error', code: 'write-failed', file, message: `cannot be written: ${messageOf(error)}` });
    }
  }
  writeRecord(site, record);
  return errors;
}
