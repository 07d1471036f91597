// Fetches the remote files of all pages before any is planned, so that the downloads of many pages run side by side.
import { setImmediate } from 'node:timers/promises';
import type { Report } from '../base/events.js';
import { isRemote, showable } from '../media/remote/names.js';
import { readPage } from '../page/site/read-page.js';
import type { StylesheetLoader } from '../page/site/stylesheets.js';
import { backgroundPaths } from './backgrounds/image-set.js';
import { findInlineCss } from './backgrounds/inline-css.js';
import type { SiteFacts } from './context.js';
import { ownSourcesOf } from './img/art-direction.js';
import { findImages } from './img/find.js';
import { locationOf, type Page, type ParsedPage } from './page.js';
import { PageReader } from './page-reader.js';
import { findPosters } from './video/poster.js';

function remoteImagesOf(parsed: ParsedPage): string[] {
  // Planning finds the same problems again, and reports them.
  const page: Page = { ...parsed, diagnostics: [] };
  const images = findImages(page).flatMap((image) => [image, ...ownSourcesOf(page, image.element)]);
  const inline = findInlineCss(page).map(({ backgrounds }) => ({ backgrounds, resolver: page.resolver }));
  const sheets = page.site.settings.html.backgrounds ? [...inline, ...page.styles.used] : [];
  const uses = [
    ...[...images, ...findPosters(page)].map(({ reference, element }) => ({
      url: reference.path,
      location: locationOf(page, element),
    })),
    ...sheets
      .flatMap(({ backgrounds, resolver }) => backgroundPaths(backgrounds, resolver))
      .map((url) => ({ url, location: { file: page.file } })),
  ].filter(({ url }) => isRemote(url));
  const { firstUses } = page.site.remote;
  for (const { url, location } of uses) if (!firstUses.has(showable(url))) firstUses.set(showable(url), location);
  return uses.map(({ url }) => url);
}

export async function fetchRemoteFiles(
  site: SiteFacts & { stylesheetLoader: StylesheetLoader; report: Report; signal: AbortSignal | undefined },
  pages: string[],
): Promise<void> {
  const { files, catalog, stylesheetLoader, report, signal } = site;
  const reader = new PageReader(site, stylesheetLoader);
  const downloads: Promise<unknown>[] = [];
  for (const path of pages) {
    await setImmediate();
    signal?.throwIfAborted();
    try {
      const { text } = readPage(files, path).original;
      const page = await stylesheetLoader.withRemoteFetched(
        () => reader.read(path, text),
        (problem) => report({ ...problem, file: files.fileOf(path) }),
      );
      // Planning asks for the same images, and meets any failure there.
      downloads.push(catalog.examine(remoteImagesOf(page)).catch(() => {}));
    } catch {
      // Planning reads the page again, and reports why that fails.
    }
  }
  await Promise.all(downloads);
  signal?.throwIfAborted();
}
