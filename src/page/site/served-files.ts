// Lists every file that a web server would send from a folder, and tells which of them imgpipe made.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { filesOfVideo } from '../../base/manifest.js';
import { childOf, folderOf, nameOf, pathWithin, realPath } from '../../base/paths.js';
import { readManifest } from '../../mirror/output/manifest-file.js';
import { listSite } from './listing.js';
import { RECORD_NAME, readRecord } from './variant-folders.js';
import { ADOPTED_FOLDER } from './web-root.js';

export interface ServedFile {
  path: string;
  /** The file's real path. */
  file: string;
  /** Whether a symbolic link is on the way to it. */
  isLinked: boolean;
}

interface WalkOptions {
  /** This is asked about each folder, file and link, with its site path and its real path. */
  skips(sitePath: string, real: string): boolean;
  onError(sitePath: string, error: unknown): void;
}

/** Some bundlers write folders named node_modules deeper in a site, and pages need those. */
export function isDependencyFolder(sitePath: string, real: string): boolean {
  if (nameOf(sitePath) !== 'node_modules') return false;
  return sitePath === 'node_modules' || existsSync(path.join(path.dirname(real), 'package.json'));
}

/** Follows each link once on a path, which ends a circle, and no link to a folder that holds the whole site. */
export function listServedFiles(root: string, { skips, onError }: WalkOptions): ServedFile[] {
  const realRoot = realPath(root);
  const walk = (folder: string, servedAt: string, trail: string[]): ServedFile[] => {
    const isWanted = (inner: string, real = path.join(folder, inner)): boolean =>
      !skips(childOf(servedAt, inner), real);
    const { files, links } = listSite(folder, {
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
  return walk(realRoot, '', []);
}

/** Returns the recorded size of each mirror file, variant and clip that imgpipe made in a site, by site path. */
export function listMadeFiles(root: string, outputPath: string, served: ServedFile[]): Map<string, number> {
  const fileOf = (sitePath: string): string => path.join(root, sitePath);
  const mirrored = [outputPath, ADOPTED_FOLDER].flatMap((folder) => {
    const { images, videos } = readManifest(fileOf(folder));
    const listed = [...[...images.values()].map(({ variants }) => variants), ...[...videos.values()].map(filesOfVideo)];
    return listed.flat().map((file) => ({ path: childOf(folder, file.path), bytes: file.bytes }));
  });
  const records = served.filter((one) => nameOf(one.path) === RECORD_NAME);
  const variants = records.flatMap((record) => readRecord(fileOf, folderOf(record.path)));
  return new Map([...mirrored, ...variants].map((file) => [file.path, file.bytes]));
}
