// Reports published images and videos that hold a GPS location.

import { readFile } from 'node:fs/promises';
import { hasImageExtension } from '../../formats.js';
import { hasLocation } from '../../image/metadata/location.js';
import { nameOf, pathWithin, realPath } from '../../paths.js';
import type { Session } from '../../session.js';
import { type Link, type Listing, listSite } from '../../site/listing.js';
import type { SiteFiles } from '../../site/web-root.js';
import { videoHasLocation } from '../../video/location.js';
import { isClipName } from '../../video-formats.js';
import type { ImageFile } from '../downloads/image-files.js';

/** Whether a file's name is that of an image or a video. `holdsLocation` can search these. */
export const mayHoldLocation = (path: string): boolean => hasImageExtension(path) || isClipName(path);

/** Tells whether an image or a video says where it was taken. A video is never read whole. A caller that has the contents passes them. */
export async function holdsLocation(file: string, contents?: Buffer): Promise<boolean> {
  return isClipName(file) ? videoHasLocation(file) : hasLocation(contents ?? (await readFile(file)));
}

/** Lists every image and video that would be deployed. Unlike the scan for pages, it includes dot-folders and `source`. */
export function listMedia({ settings }: Session, { root }: SiteFiles): Listing {
  const cache = pathWithin(realPath(root), realPath(settings.cacheDir));
  const skipsFolder = (folder: string): boolean => /^(node_modules|\.git)$/.test(nameOf(folder)) || folder === cache;
  // The scan for pages has already reported the folders that cannot be read.
  const { files, links } = listSite(root, { skipsFolder, onError: () => {} });
  return { files: files.filter(mayHoldLocation), links: links.filter(({ path }) => mayHoldLocation(path)) };
}

/** Warns of the images that are links out of the site. Those in `reported` were named where a page uses them. */
export function reportUncheckedLinks(
  { report }: Session,
  files: SiteFiles,
  links: Link[],
  reported: Set<string>,
): void {
  for (const { path, leadsTo, target } of links) {
    if (leadsTo !== 'file' || target !== undefined || reported.has(path)) continue;
    const message = 'is a link that leads out of the site, and is not searched for a location. Copy the file in.';
    report({ level: 'warn', code: 'outside-site', file: files.fileOf(path), message });
  }
}

export async function checkLocation(
  { report, settings }: Session,
  files: SiteFiles,
  path: string,
  used: ImageFile | undefined,
): Promise<void> {
  const file = files.fileOf(path);
  try {
    if (!(await holdsLocation(file))) return;
  } catch (error) {
    return files.fail('read', path, error);
  }
  const use = used ? `${pathWithin(files.root, used.place.file)}:${used.place.line ?? 1} uses it` : 'no page shows it';
  let fix = `${used ? 'Keep it in source and name its mirror in the page' : 'Delete it from the site'}, or remove its GPS data`;
  if (isClipName(path)) fix = 'Keep it in source and set video: true, or remove its GPS data';
  if (pathWithin(settings.source, file) !== undefined) fix = 'Keep source outside the web root';
  const message = `tells where it was taken, and the site publishes it${isClipName(path) ? '' : ` (${use})`}. ${fix}.`;
  report({ level: 'error', code: 'location-published', file, message });
}
