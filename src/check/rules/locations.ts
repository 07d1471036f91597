// Reports published images and videos that hold a location or a serial number.

import type { Link, Listing } from '../../base/files/list-folder.js';
import { hasImageExtension } from '../../base/formats.js';
import { pathWithin } from '../../base/paths.js';
import { isClipName } from '../../base/video-formats.js';
import type { Session } from '../../media/session.js';
import { describePrivateData } from '../../page/site/blank-file.js';
import { mayNeedCleaning, planCleaning } from '../../page/site/plan-cleaning.js';
import type { SiteFiles } from '../../page/site/web-root.js';
import type { CheckedImage } from '../downloads/image-files.js';

/** Lists every deployed file that may be an image or a video. Unlike the scan for pages, it includes dot-folders and `source`. */
export function listMedia({ listing: { files, links } }: SiteFiles): Listing {
  const isNamedAsMedia = ({ path }: Link): boolean => hasImageExtension(path) || isClipName(path);
  return { files: files.filter(mayNeedCleaning), links: links.filter(isNamedAsMedia) };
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
  used: CheckedImage | undefined,
): Promise<void> {
  const file = files.fileOf(path);
  let fault: string;
  let canBeCleaned: boolean;
  try {
    const { status } = await planCleaning(file);
    if (status === 'clean') return;
    canBeCleaned = status === 'private';
    fault = describePrivateData(file) ?? 'holds a location or a serial number';
  } catch (error) {
    return files.fail('read', path, error);
  }
  let fix = 'Keep it in source and name its mirror in the page, or remove its metadata';
  if (isClipName(path)) fix = 'Keep it in source and set video: true, or remove its metadata';
  if (canBeCleaned) fix = 'Run `imgpipe rewrite`, which removes that, or list the file in keepLocation';
  if (pathWithin(settings.source, file) !== undefined)
    fix = 'Keep source outside the web root, or publish the folder that `rewrite --out` writes';
  // A file that no tag or stylesheet names may still be shown by a script, so nothing is said of its being unused.
  const use = used ? ` (${pathWithin(files.root, used.place.file)}:${used.place.line ?? 1} uses it)` : '';
  const message = `${fault}, and the site publishes it${use}. ${fix}.`;
  report({ level: 'error', code: 'location-published', file, message });
}
