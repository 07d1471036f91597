import { readdirSync } from 'node:fs';
import path from 'node:path';

const USUAL_WEB_ROOTS = ['dist', '_site', 'build', 'out', 'public', 'www', 'site', '.', 'docs'];

function hasPages(folder: string): boolean {
  try {
    return readdirSync(folder).some((name) => /\.x?html?$/i.test(name));
  } catch {
    return false;
  }
}

/** Returns the first of the usual web roots that has a page directly in it. */
export function findSiteFolder(root: string): string | undefined {
  return USUAL_WEB_ROOTS.find((folder) => hasPages(path.join(root, folder)));
}
