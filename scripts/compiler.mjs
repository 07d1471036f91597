// Keeps lib/ up to date with src/. Tests may be running from lib/, so it is updated file by file and never emptied.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
const TSC = path.join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
const BUNDLE_GUARD = path.join(ROOT, 'scripts', 'bundle-guard.mjs');

/** The code in src/rewrite/measure/browser is a project of its own, because only it may see the DOM's types. */
const PROJECTS = ['.', 'src/rewrite/measure/browser'];

/** This file in lib/ holds the hash of the inputs that lib/ was compiled from. */
const STAMP = '.inputs-hash';

function listFiles(folder) {
  if (!existsSync(folder)) return [];
  const names = readdirSync(folder, { recursive: true }).sort();
  return names.filter((name) => statSync(path.join(folder, name), { throwIfNoEntry: false })?.isFile());
}

/** Hashes contents rather than times, which git and editors change freely. */
function hashInputs(sourceMaps) {
  const sources = listFiles(path.join(ROOT, 'src')).filter((name) => /\.(ts|json)$/.test(name));
  const settings = [
    'tsconfig.json',
    'scripts/compiler.mjs',
    'scripts/bundle-guard.mjs',
    'node_modules/typescript/package.json',
  ];
  const hash = createHash('sha256').update(String(sourceMaps));
  for (const name of [...settings, ...sources.map((source) => path.join('src', source))]) {
    hash.update(`\0${name}\0`).update(readFileSync(path.join(ROOT, name)));
  }
  return hash.digest('hex');
}

function hasContents(file, contents) {
  return existsSync(file) && readFileSync(file).equals(Buffer.from(contents));
}

function runNode(...args) {
  const { status, stdout, stderr, error } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' });
  if (error) throw error;
  if (status !== 0) throw new Error(`src/ does not compile, so lib/ is out of date.\n${stdout}${stderr}`);
}

/** Moves the changed files into lib/, and deletes the output of modules that no longer exist. */
function updateLib(lib, staging) {
  const compiled = new Set(listFiles(staging));
  // Without its stamp, a half-updated lib/ is compiled again.
  rmSync(path.join(lib, STAMP), { force: true });
  for (const name of compiled) {
    const target = path.join(lib, name);
    if (hasContents(target, readFileSync(path.join(staging, name)))) continue;
    mkdirSync(path.dirname(target), { recursive: true });
    renameSync(path.join(staging, name), target);
  }
  for (const name of listFiles(lib)) {
    if (!compiled.has(name)) rmSync(path.join(lib, name), { force: true });
  }
}

/** Compiles unless lib/ is up to date, and returns whether it did. A compile error throws, and leaves lib/ as it was. */
export function compile({ sourceMaps = true } = {}) {
  const lib = path.join(ROOT, 'lib');
  const inputsHash = hashInputs(sourceMaps);
  if (hasContents(path.join(lib, STAMP), inputsHash)) return false;
  // The staging folder lies beside lib/, so the relative paths in the source maps hold after the move.
  const staging = mkdtempSync(path.join(ROOT, '.lib-'));
  try {
    for (const project of PROJECTS)
      runNode(TSC, '--project', project, '--outDir', staging, '--sourceMap', String(sourceMaps));
    runNode(TSC, '--project', 'src/page/guard/browser', '--noEmit');
    runNode(BUNDLE_GUARD, path.join(staging, 'page', 'guard'));
    updateLib(lib, staging);
    writeFileSync(path.join(lib, STAMP), inputsHash);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return true;
}
