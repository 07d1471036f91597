// Reports published images and videos that hold a GPS location.

import { readFile } from 'node:fs/promises';
import { isTemporary } from '../../files/atomic.js';
import { hasImageExtension } from '../../formats.js';
import { hasLocation } from '../../image/metadata/location.js';
import { recognise } from '../../image/sniff.js';
import { nameOf, pathWithin, realPath } from '../../paths.js';
import type { Session } from '../../session.js';
import { type Link, type Listing, listSite } from '../../site/listing.js';
import type { SiteFiles } from '../../site/web-root.js';
import { unsupportedFormatOf } from '../../unsupported-formats.js';
import { withOpenFile } from '../../video/container.js';
import { videoHasLocation } from '../../video/location.js';
import { isClipName } from '../../video-formats.js';
import type { ImageFile } from '../downloads/image-files.js';

/** Most of a site's files have one of these extensions, and need not be opened. */
const NEVER_MEDIA = /\.(x?html?|css|[cm]?js|map|json|xml|txt|md|woff2?|gz|br)$/i;
/** A format is recognised by this many bytes at the start of a file. */
const HEAD_BYTES = 1024;
/** A layered document can be larger than memory, and keeps its metadata near its start. */
const MAX_DOCUMENT_BYTES = 64_000_000;

/** Whether a file is worth searching. An odd name proves nothing: ExifTool leaves `a.jpg_original` when it strips `a.jpg`. */
export const mayHoldLocation = (path: string): boolean => !NEVER_MEDIA.test(path) && !isTemporary(nameOf(path));

/** Tells whether an image or a video says where it was taken. A video is never read whole. A caller that has the contents passes them. */
export async function holdsLocation(file: string, contents?: Buffer): Promise<boolean> {
  if (hasImageExtension(file)) return hasLocation(contents ?? (await readFile(file)));
  const startOf = (length: number): Buffer => contents ?? withOpenFile(file, ({ read }) => read(0, length));
  const isNamedAsImage = unsupportedFormatOf(nameOf(file)) !== undefined || /\.xmp$/i.test(file);
  if (isNamedAsImage || recognise(startOf(HEAD_BYTES))) return hasLocation(startOf(MAX_DOCUMENT_BYTES));
  return videoHasLocation(file);
}

/** Lists every deployed file that may be an image or a video. Unlike the scan for pages, it includes dot-folders and `source`. */
export function listMedia({ settings }: Session, { root }: SiteFiles): Listing {
  const cache = pathWithin(realPath(root), realPath(settings.cacheDir));
  const skipsFolder = (folder: string): boolean => /^(node_modules|\.git)$/.test(nameOf(folder)) || folder === cache;
  // The scan for pages has already reported the folders that cannot be read.
  const { files, links } = listSite(root, { skipsFolder, onError: () => {} });
  const isNamedAsMedia = ({ path }: Link): boolean => hasImageExtension(path) || isClipName(path);
  return { files: files.filter(mayHoldLocation), links: links.filter(isNamedAsMedia) };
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
  // Only the uses of images are known.
  const knownUse = used || hasImageExtension(path) ? ` (${use})` : '';
  const message = `tells where it was taken, and the site publishes it${knownUse}. ${fix}.`;
  report({ level: 'error', code: 'location-published', file, message });
}
