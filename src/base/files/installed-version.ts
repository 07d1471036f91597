import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

const require = createRequire(import.meta.url);
const versions = new Map<string, string>();

/** Reads a dependency's version from disk, because loading it would cost more than a build with nothing to do. */
export function installedVersion(name: string): string {
  const known = versions.get(name);
  if (known) return known;
  const file = require.resolve
    .paths(name)
    ?.map((folder) => path.join(folder, name, 'package.json'))
    .find((candidate) => existsSync(candidate));
  const version = file ? JSON.parse(readFileSync(file, 'utf8')).version : 'unknown';
  versions.set(name, version);
  return version;
}
