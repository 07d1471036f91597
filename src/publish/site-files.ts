// Chooses the files of a site that are published. A bucket has no links, so a link becomes a copy of what it leads to.
import path from 'node:path';
import { fileFailure } from '../base/diagnostic.js';
import { type Link, type Listing, listFolder } from '../base/files/list-folder.js';
import { describeNames } from '../base/messages.js';
import { childOf, isFolder, nameOf, pathWithin, realPath } from '../base/paths.js';
import { privatePathsOf } from '../config/settings.js';
import type { Session } from '../media/session.js';
import { OUT_RECORD } from '../page/site/out-folder.js';

const isDotfile = (sitePath: string): boolean => nameOf(sitePath).startsWith('.') && nameOf(sitePath) !== '.well-known';

/** Lists the paths under which a link serves files. `trail` has the links that led here, which ends a circle. */
function pathsThrough(link: Link, servedAt: string, listing: Listing, trail: Link[]): string[] {
  const { target } = link;
  if (target === undefined || trail.includes(link)) return [];
  if (link.leadsTo === 'file') return listing.files.includes(target) ? [servedAt] : [];
  const folder = target === '' ? '' : `${target}/`;
  const throughLink = (real: string): string => childOf(servedAt, real.slice(folder.length));
  const files = listing.files.filter((file) => file.startsWith(folder)).map(throughLink);
  const links = listing.links.filter((inner) => inner.path.startsWith(folder));
  return [
    ...files,
    ...links.flatMap((inner) => pathsThrough(inner, throughLink(inner.path), listing, [...trail, link])),
  ];
}

function reportUnfollowed({ report, settings }: Session, { path: from, leadsTo, target }: Link): void {
  const file = path.join(settings.site, from);
  if (leadsTo !== 'nothing' && target === undefined) {
    const message = `is a link that leads out of the site, and is not published. Put a copy of the ${leadsTo} in its place.`;
    report({ level: 'warn', code: 'outside-site', file, message });
  } else {
    const message = 'is a link to nothing that is published. Put a copy in its place, or remove it.';
    report({ level: 'warn', code: 'link-skipped', file, message });
  }
}

function reportSkipped({ report, settings }: Session, skipped: string[]): void {
  if (skipped.length === 0) return;
  const message = `is published without ${describeNames(skipped)}. Dotfiles other than .well-known, node_modules, source, the config file and the cache are never uploaded.`;
  report({ level: 'info', code: 'not-published', file: settings.site, message });
}

/** Returns the site paths to publish. The result is not whole if a folder could not be read, which is reported. */
export function listPublishedPaths(session: Session): { paths: string[]; isWhole: boolean } {
  const { site } = session.settings;
  if (!isFolder(site)) return { paths: [], isWhole: true };
  const privatePaths = privatePathsOf(session.settings).map((one) => pathWithin(realPath(site), realPath(one)));
  const skipped: string[] = [];
  const isSkipped = (sitePath: string): boolean => {
    // Some bundlers write folders named node_modules deeper in a site, and pages need those.
    const isPrivate = isDotfile(sitePath) || sitePath === 'node_modules' || privatePaths.includes(sitePath);
    if (isPrivate && sitePath !== OUT_RECORD) skipped.push(sitePath);
    return isPrivate;
  };
  let isWhole = true;
  const onError = (folder: string, error: unknown): void => {
    isWhole = false;
    session.report(fileFailure('read', path.join(site, folder), error));
  };
  const all = listFolder(site, { skipsFolder: isSkipped, onError });
  const listing = {
    files: all.files.filter((file) => !isSkipped(file)),
    links: all.links.filter((link) => !isSkipped(link.path)),
  };
  const linked = listing.links.flatMap((link) => {
    const paths = pathsThrough(link, link.path, listing, []);
    if (paths.length === 0) reportUnfollowed(session, link);
    return paths;
  });
  reportSkipped(session, skipped.sort());
  return { paths: [...listing.files, ...linked], isWhole };
}
