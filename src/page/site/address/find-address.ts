// Finds the address at which a site is served, so that it needs no `base`. The host is the one that the site gives for
// itself, and the path is the prefix under which its own URLs name its files.
import { formatOfName, withoutExtension } from '../../../base/formats.js';
import { childOf, isFolder } from '../../../base/paths.js';
import { basePathOf } from '../../../markup/url.js';
import type { Session } from '../../../media/session.js';
import { scanSource } from '../../../mirror/build-mirror.js';
import { decodePath } from '../../html/urls.js';
import type { SiteFiles } from '../web-root.js';
import { isHomePage, OWN_HOST, readStatements, type SampledPage, type Statement, samplePages } from './site-urls.js';

/** Fewer canonical links than this may all belong to articles that were first published elsewhere. */
const MIN_AGREEING_PAGES = 3;

type FileTest = (sitePath: string) => boolean;

/** Tests whether the site has a file, or will have it once the mirror is built, so that every run finds one address. */
function expectedFiles(session: Session, files: SiteFiles): FileTest {
  const { source, outputPath } = session.settings;
  const existing = new Set(files.all.map((file) => file.normalize()));
  let stems: Set<string> | undefined;
  const mirroredStems = (): Set<string> => {
    // The build reports the troubles of the source folder.
    const sources = isFolder(source) ? [...scanSource({ settings: session.settings, report: () => {} }).paths()] : [];
    return new Set(sources.map((path) => withoutExtension(childOf(outputPath, path)).normalize()));
  };
  return (sitePath) => {
    if (existing.has(sitePath)) return true;
    if (!formatOfName(sitePath) || !sitePath.startsWith(outputPath.normalize())) return false;
    stems ??= mirroredStems();
    return stems.has(withoutExtension(sitePath));
  };
}

/** A host may add `.html` or `index.html` to the URL of a page. */
function asPage(isFile: FileTest): FileTest {
  const indexes = ['index.html', 'index.htm', 'index.xhtml'];
  return (path) => [path, `${path}.html`, ...indexes.map((index) => childOf(path, index))].some(isFile);
}

/** Lists each prefix under which a URL names a file: `/shop/js/a.js` gives `/shop/` if the site has `js/a.js`. */
function prefixesOf(urls: URL[], isFile: FileTest): string[] {
  return urls.flatMap(({ pathname }) => {
    const segments = pathname.split('/').filter(Boolean);
    const prefixes: string[] = [];
    for (let prefix = '/'; !/\.(x?html?|php|xml)\/$/i.test(prefix); prefix += `${segments.shift()}/`) {
      if (isFile(segments.map(decodePath).join('/').normalize())) prefixes.push(prefix);
      if (segments.length === 0) break;
    }
    return prefixes;
  });
}

/** Of two texts that are equally common, the shorter wins. */
function mostCommon(texts: string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  return [...counts].sort(([a, countOfA], [b, countOfB]) => countOfB - countOfA || a.length - b.length)[0]?.[0];
}

const onHost = (urls: URL[], ...hosts: (string | undefined)[]): URL[] =>
  urls.filter(({ host }) => hosts.includes(host));

/**
 * Returns the URL that a page gives for itself, or else its link to a page of the site beside its stylesheets and
 * scripts. A library's CDN can have a file of the same name as the site has, but it has none of the site's pages.
 */
function ownUrlOf({ social, canonical, code, links }: SampledPage, hasFile: FileTest): URL | undefined {
  const isBesideCode = (link: URL): boolean => {
    const prefixes = link.host === OWN_HOST ? [] : prefixesOf(onHost(code, link.host), hasFile);
    return prefixes.some((prefix) => prefixesOf([link], asPage(hasFile)).includes(prefix));
  };
  return social ?? canonical ?? links.find(isBesideCode);
}

/** Returns what the pages say of their host. A host that is `disputed` serves a page's files, but other pages name another. */
function statementOfPages(pages: SampledPage[], hasFile: FileTest): { sure?: Statement; disputed?: Statement } {
  const claims = pages.flatMap((page) => {
    const url = ownUrlOf(page, hasFile);
    if (!url) return [];
    const isLoadedFrom = prefixesOf(onHost([...page.code, ...page.images], url.host), hasFile).length > 0;
    return { page, url, isLoadedFrom };
  });
  const home = claims.find(({ page }) => isHomePage(page.file) && (page.social ?? page.canonical));
  // A page that also loads the site's files from its host counts twice.
  const votes = [...claims, ...claims.filter(({ isLoadedFrom }) => isLoadedFrom)];
  const host = home?.url.host ?? mostCommon(votes.map(({ url }) => url.host));
  const agreeing = claims.filter(({ url }) => url.host === host);
  const first = home ?? agreeing[0];
  if (!first) return {};
  const urls = agreeing.map(({ url }) => url);
  const statement = { file: first.page.file, urls, agreeing: agreeing.map(({ page }) => page) };
  if (home || agreeing.length >= Math.max(MIN_AGREEING_PAGES, (pages.length + 1) / 2)) return { sure: statement };
  // A copied article has a canonical link to its original, and loads none of this site's files from there.
  if (agreeing.some(({ page }) => page.canonical?.host !== host)) return { sure: statement };
  if (!agreeing.some(({ isLoadedFrom }) => isLoadedFrom)) return {};
  return agreeing.length > claims.length / 2 ? { sure: statement } : { disputed: statement };
}

/** Returns the origin that a statement gives, with the prefix under which the URLs that the pages load name files. */
function addressBy(
  statement: Statement | undefined,
  pages: SampledPage[],
  basePath: string,
  hasFile: FileTest,
): string {
  const { urls = [], agreeing = pages } = statement ?? {};
  const origin = mostCommon(urls.map((url) => url.origin)) ?? '';
  if (basePath !== '/') return origin + basePath;
  const host = origin && new URL(origin).host;
  const ownUrls = (kind: 'code' | 'images' | 'links'): URL[] => [
    ...new Set(pages.flatMap((page) => onHost(page[kind], OWN_HOST, agreeing.includes(page) ? host : undefined))),
  ];
  const ofCode = prefixesOf(ownUrls('code'), hasFile);
  const stated = mostCommon(prefixesOf(urls, asPage(hasFile))) ?? '/';
  const linked = mostCommon(prefixesOf(ownUrls('links'), asPage(hasFile)));
  // Most sites end here, which spares them a scan of the source folder for their images.
  if (stated === '/' && (mostCommon(ofCode) ?? linked ?? '/') === '/') return `${origin}/`;

  const ofImages = prefixesOf(ownUrls('images'), hasFile);
  if (stated !== '/' && [...ofCode, ...ofImages].includes(stated)) return origin + stated;
  if (ofImages.includes('/')) return `${origin}/`;
  if (ofCode.length > 0) return origin + mostCommon(ofCode);
  // An image that is found only under a prefix may just be misplaced, so the links have to agree.
  if (linked && ofImages.includes(linked)) return origin + linked;
  const hasRootRelativeUrls = onHost([...ownUrls('code'), ...ownUrls('images')], OWN_HOST).length > 0;
  return origin + (hasRootRelativeUrls ? '/' : stated);
}

/** Returns the session with `base` set to the address that the site's files give, unless `base` already names a host. */
export function withSiteAddress(session: Session, files: SiteFiles): Session {
  const { settings, report } = session;
  if (URL.canParse(settings.base)) return session;
  const hasFile = expectedFiles(session, files);
  const pages = samplePages(files);

  const { sitemap, feed, cname } = readStatements(files);
  const { sure, disputed } = statementOfPages(pages, hasFile);
  const others = [feed, cname, sure].filter((one) => one !== undefined);
  // CNAME may have `www.` where the pages do not. Such a host is taken as the pages write it.
  const domains = others.map(({ urls }) => urls[0]?.host.replace(/^www\./, ''));
  const statement = sitemap ?? others.findLast((_, index) => domains[index] === domains[0]);
  if (!statement && disputed) {
    const address = addressBy(disputed, pages, settings.basePath, hasFile);
    const message = `gives ${address} as its site's address, but another page gives another host, so images there count as another site's. If they are yours, pass --base ${address} or set base in imgpipe's config.`;
    report({ level: 'info', code: 'site-address', file: files.fileOf(disputed.file), message });
  }

  const base = addressBy(statement, pages, settings.basePath, hasFile);
  if (base === settings.base) return session;
  const file = files.fileOf(statement?.file ?? pages[0]?.file ?? '');
  const message = `gives ${base} as the site's address, so URLs under it name the site's own files. Set base to override this.`;
  report({ level: 'detail', code: 'site-address', file, message });
  return { ...session, settings: { ...settings, base, basePath: basePathOf(base), isBaseFound: true } };
}
