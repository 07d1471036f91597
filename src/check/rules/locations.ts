// Reports published image files that hold a GPS location.

import { readFile } from 'node:fs/promises';
import glob from 'fast-glob';
import { hasLocation } from '../../image/metadata/location.js';
import { byCodePoint, pathWithin, realPath } from '../../paths.js';
import type { Session } from '../../session.js';
import type { SiteFiles } from '../../site/web-root.js';
import { hasImageExtension, type ImageFile } from '../downloads/image-files.js';

/** Lists every image file that would be deployed. Unlike the scan for pages, it includes dot-folders and `source`. */
export function listImages({ settings }: Session, { root }: SiteFiles): string[] {
  const cache = pathWithin(realPath(root), realPath(settings.cacheDir));
  const ignore = ['**/node_modules/**', '**/.git/**', ...(cache ? [`${glob.escapePath(cache)}/**`] : [])];
  return glob
    .sync('**', { cwd: root, ignore, dot: true, followSymbolicLinks: false, suppressErrors: true })
    .filter(hasImageExtension)
    .sort(byCodePoint);
}

export async function checkLocation(
  { report, settings }: Session,
  files: SiteFiles,
  path: string,
  used: ImageFile | undefined,
): Promise<void> {
  const file = files.fileOf(path);
  try {
    if (!hasLocation(await readFile(file))) return;
  } catch (error) {
    return files.fail('read', path, error);
  }
  const use = used ? `${pathWithin(files.root, used.place.file)}:${used.place.line ?? 1} uses it` : 'no page shows it';
  let fix = `${used ? 'Keep it in source and name its mirror in the page' : 'Delete it from the site'}, or remove its GPS data`;
  if (pathWithin(settings.source, file) !== undefined) fix = 'Keep source outside the web root';
  const message = `tells where it was taken, and the site publishes it (${use}). ${fix}.`;
  report({ level: 'error', code: 'location-published', file, message });
}
