import { readdirSync } from 'node:fs';
import path from 'node:path';

const USUAL = ['dist', '_site', 'build', 'out', 'public', 'www', 'site', '.', 'docs'];

function hasPages(folder: string): boolean {
  try {
    return readdirSync(folder).some((name) => /\.x?html?$/i.test(name));
  } catch {
    return false;
  }
}

/** The first of the usual web roots in a project that has a page at its top. */
export function findSiteFolder(root: string): string | undefined {
  return USUAL.find((folder) => hasPages(path.join(root, folder)));
}
