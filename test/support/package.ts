// Packs imgpipe, and runs npm in other projects as a user would.
import { execSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import path from 'node:path';
import { createProject, ROOT } from './project.js';

const SHIPPED = [
  'bin',
  'src',
  'scripts',
  'docs',
  'schemas',
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'client.d.ts',
  'README.md',
  'LICENSE',
  '.gitignore',
];
// npm passes its settings to scripts as variables, and those of this checkout must not reach the new project.
export const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_)?prefix|package_|lifecycle_)/i.test(name)),
);
export const shell = (command, cwd) => execSync(command, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

/** Copies the package's sources, because packing runs the compiler while other tests are using lib/. */
export function copyOfPackage() {
  const copy = createProject();
  for (const name of SHIPPED) cpSync(path.join(ROOT, name), copy.at(name), { recursive: true });
  return copy;
}

/** Packs the compiled code as it is. `tarball` is the file's name in the project `copy`. */
export function pack() {
  const copy = copyOfPackage();
  cpSync(path.join(ROOT, 'lib'), copy.at('lib'), { recursive: true });
  const { scripts: _, ...manifest } = JSON.parse(copy.text('package.json'));
  copy.write({ 'package.json': JSON.stringify(manifest) });
  return { copy, tarball: shell('npm pack --silent', copy.root).trim() };
}
