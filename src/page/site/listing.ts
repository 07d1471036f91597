// Lists every file that a web server would send from a folder.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { type Listing, listFolder } from '../../base/files/list-folder.js';
import { childOf, nameOf, pathWithin, realPath } from '../../base/paths.js';

export const isPage = (sitePath: string): boolean => /\.x?html?$/i.test(sitePath);
export const isHidden = (sitePath: string): boolean => /(^|\/)\./.test(sitePath);
export const isStylesheet = (sitePath: string): boolean => /\.css$/i.test(sitePath);

export interface ServedFile {
  path: string;
  /** The file's real path. */
  file: string;
  /** Whether a symbolic link is on the way to it. */
  isLinked: boolean;
}

interface WalkOptions {
  /** Tells whether to leave out a folder, a file or a link, by its site path and its real path. */
  skips(sitePath: string, real: string): boolean;
  onError(sitePath: string, error: unknown): void;
  /** The folder's own files and links, if they have been listed already. */
  listing?: Listing;
}

/** Some bundlers write folders named node_modules deeper in a site, and pages need those. */
export function isDependencyFolder(sitePath: string, real: string): boolean {
  if (nameOf(sitePath) !== 'node_modules') return false;
  return sitePath === 'node_modules' || existsSync(path.join(path.dirname(real), 'package.json'));
}

/** Follows each link once on a path, which ends a circle, and no link to a folder that holds the whole site. */
export function listServedFiles(root: string, { skips, onError, listing }: WalkOptions): ServedFile[] {
  const realRoot = realPath(root);
  const walk = (folder: string, servedAt: string, trail: string[], known?: Listing): ServedFile[] => {
    const isWanted = (inner: string, real = path.join(folder, inner)): boolean =>
      !skips(childOf(servedAt, inner), real);
    const { files, links } =
      known ??
      listFolder(folder, {
        skipsFolder: (inner) => !isWanted(inner),
        onError: (inner, error) => onError(childOf(servedAt, inner), error),
      });
    const own = files
      .filter((inner) => isWanted(inner))
      .map((inner) => ({ path: childOf(servedAt, inner), file: path.join(folder, inner), isLinked: trail.length > 0 }));
    const linked = links.flatMap(({ path: inner, leadsTo }): ServedFile[] => {
      const link = path.join(folder, inner);
      const real = realPath(link);
      if (leadsTo === 'nothing' || trail.includes(link) || !isWanted(inner, real)) return [];
      if (leadsTo === 'file') return [{ path: childOf(servedAt, inner), file: real, isLinked: true }];
      return pathWithin(real, realRoot) ? [] : walk(real, childOf(servedAt, inner), [...trail, link]);
    });
    return [...own, ...linked];
  };
  return walk(realRoot, '', [], listing);
}
