// A process that preloads this module sees its current folder as macOS shows a disk: names keep their spelling, but are
// found in any letter case and Unicode form. Windows is the same as far as letter case goes.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import path from 'node:path';

const ROOT = process.cwd() + path.sep;
const { readdirSync, realpathSync } = fs;
const fold = (name) => name.normalize().toLowerCase();

function namesIn(folder) {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Spells each part of a path as it is on the disk. A part that does not exist stays as it was given. */
function onDisk(file) {
  if (typeof file !== 'string' || !path.resolve(file).startsWith(ROOT)) return file;
  let found = ROOT;
  for (const part of path.relative(ROOT, file).split(path.sep)) {
    found = path.join(found, namesIn(found).find((name) => fold(name) === fold(part)) ?? part);
  }
  return found;
}

/** Renaming a file to another spelling of its name changes the spelling. Renaming it over another file does not. */
function renameTarget(from, to) {
  return onDisk(from) === onDisk(to) ? path.join(onDisk(path.dirname(to)), path.basename(to)) : onDisk(to);
}

const CALLS_WITH_A_PATH =
  'access appendFile chmod copyFile exists lstat mkdir open opendir readdir readFile readlink rm rmdir stat unlink utimes watch writeFile';

for (const [api, suffix] of [
  [fs, ''],
  [fs, 'Sync'],
  [fs.promises, ''],
]) {
  for (const call of CALLS_WITH_A_PATH.split(' ')) {
    const real = api[call + suffix];
    if (real) api[call + suffix] = (file, ...rest) => real(onDisk(file), ...rest);
  }
  const rename = api[`rename${suffix}`];
  api[`rename${suffix}`] = (from, to, ...rest) => rename(onDisk(from), renameTarget(from, to), ...rest);
}

// Only the system's own realpath corrects the spelling. The one written in JavaScript leaves it.
const { native } = realpathSync;
const { realpath } = fs.promises;
realpathSync.native = (file, ...rest) => native(onDisk(file), ...rest);
fs.promises.realpath = (file, ...rest) => realpath(onDisk(file), ...rest);
syncBuiltinESMExports();
