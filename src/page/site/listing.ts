// Lists the files and symbolic links of a web root. It never walks through a link.
import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { byCodePoint, childOf, pathWithin, realPath } from '../../base/paths.js';

export const isPage = (sitePath: string): boolean => /\.x?html?$/i.test(sitePath);
export const isStylesheet = (sitePath: string): boolean => /\.css$/i.test(sitePath);

export interface Link {
  path: string;
  leadsTo: 'file' | 'folder' | 'nothing';
  /** The site path that it leads to. It is undefined for a link that leads out of the site, or to nothing. */
  target: string | undefined;
}

export interface Listing {
  /** The site paths of the regular files, in order. */
  files: string[];
  links: Link[];
}

export interface ListingOptions {
  skipsFolder(sitePath: string): boolean;
  onError(sitePath: string, error: unknown): void;
}

function followLink(realRoot: string, sitePath: string): Link {
  try {
    const real = realpathSync.native(path.join(realRoot, sitePath));
    const leadsTo = statSync(real).isDirectory() ? 'folder' : 'file';
    return { path: sitePath, leadsTo, target: pathWithin(realRoot, real) };
  } catch {
    return { path: sitePath, leadsTo: 'nothing', target: undefined };
  }
}

export function listSite(root: string, { skipsFolder, onError }: ListingOptions): Listing {
  const realRoot = realPath(root);
  const files: string[] = [];
  const links: Link[] = [];
  const entriesOf = (folder: string): Dirent[] => {
    try {
      return readdirSync(path.join(root, folder), { withFileTypes: true });
    } catch (error) {
      onError(folder, error);
      return [];
    }
  };
  const walk = (folder: string): void => {
    for (const entry of entriesOf(folder)) {
      const sitePath = childOf(folder, entry.name);
      const link = entry.isSymbolicLink() ? followLink(realRoot, sitePath) : undefined;
      const isFolder = link ? link.leadsTo === 'folder' : entry.isDirectory();
      if (isFolder && skipsFolder(sitePath)) continue;
      // Windows lists every reparse point as a link. One that leads to itself, as OneDrive's do, is an ordinary entry.
      if (link && link.target !== sitePath) links.push(link);
      else if (isFolder) walk(sitePath);
      else if (link || entry.isFile()) files.push(sitePath);
    }
  };
  walk('');
  return { files: files.sort(byCodePoint), links: links.sort((a, b) => byCodePoint(a.path, b.path)) };
}
