// Tells the URLs of the image CDN from those of the site's files. A `cdn` function cannot be run backwards, so this
// compares a URL with what the CDN's URLs have in common: how they start, and which query parameters they have.
import { cdnVariantsOf } from '../../config/cdn.js';
import type { Settings } from '../../config/settings.js';
import { readManifest } from '../../mirror/output/manifest-file.js';
import { decodePath, Resolver } from '../html/urls.js';
import type { SiteFiles } from './web-root.js';

/** The samples differ from their first character on, so that no part of them counts as common to all URLs. */
const SAMPLE_PATHS = ['a.jpg', 'b/c.png'];
const SAMPLE_WIDTHS = [1, 2000];

function commonStartOf([first = '', ...others]: string[]): string {
  let start = first;
  for (const other of others) while (!other.startsWith(start)) start = start.slice(0, -1);
  return start;
}

/** A function that knows only the site's own images fails on the samples, so the manifest's URLs are added. */
function knownUrls(settings: Settings, files: SiteFiles): string[] {
  const samples = SAMPLE_PATHS.flatMap(
    (sitePath) => cdnVariantsOf(settings, { sitePath, width: 2000, height: 1000 }, SAMPLE_WIDTHS).variants,
  );
  const listed = [...readManifest(files.fileOf(settings.outputPath)).images.values()].flatMap(({ cdn }) => cdn ?? []);
  return [...samples, ...listed].map(({ url }) => url);
}

/** Returns a test for URLs as a page or stylesheet writes them. Without `cdn`, no URL passes it. */
export function cdnUrlTest(settings: Settings, files: SiteFiles): (written: string) => boolean {
  if (!settings.cdn) return () => false;
  const site = new URL(settings.base, 'https://site.invalid');
  const resolver = Resolver.forFile(settings.base, '');
  const parse = (url: string): URL | undefined =>
    /^(\/|https?:)/i.test(url) && URL.canParse(url, site.href) ? new URL(url, site) : undefined;
  const addressOf = ({ host, pathname }: URL): string => host + decodePath(pathname);
  const known = knownUrls(settings, files).flatMap((url) => parse(url) ?? []);
  const start = commonStartOf(known.map(addressOf));
  const parameters = [...(known[0]?.searchParams.keys() ?? [])].filter((name) =>
    known.every(({ searchParams }) => searchParams.has(name)),
  );
  // If every file of the site would fit the pattern, only the known URLs themselves count.
  const hasPattern = parameters.length > 0 || !addressOf(site).startsWith(start);
  const exact = new Set(hasPattern ? [] : known.map(({ href }) => href));

  return (written) => {
    const url = parse(written.trim());
    if (!url) return false;
    const fits = hasPattern
      ? addressOf(url).startsWith(start) && parameters.every((name) => url.searchParams.has(name))
      : exact.has(url.href);
    if (!fits) return false;
    const path = url.search ? undefined : resolver.resolve(written)?.path;
    return path === undefined || files.lookUp(path).status !== 'found';
  };
}
