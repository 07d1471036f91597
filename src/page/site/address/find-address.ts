// Finds the address at which a site is served, so that its own absolute URLs count as its files without any config.
import type { Settings } from '../../../config/settings.js';
import { basePathOf } from '../../../markup/url.js';
import type { Session } from '../../../media/session.js';
import { Resolver } from '../../html/urls.js';
import type { SiteFiles } from '../web-root.js';
import {
  basesOf,
  type Claim,
  cnameClaims,
  feedClaims,
  mostClaimed,
  type OwnUrl,
  parseAbsolute,
  sitemapUrls,
} from './claims.js';
import { expectedFiles } from './expected-files.js';
import { type SampledPage, type SiteSample, sampleSite } from './site-sample.js';

/** Fewer canonical links than this may all belong to articles that were first published elsewhere. */
const MIN_AGREEING_PAGES = 3;

/** What is known about a site while its address is sought. */
interface Evidence extends SiteSample {
  settings: Settings;
  /** Whether the site has a file, or will have it once the mirror is built. */
  hasFile(sitePath: string): boolean;
}

const hostOf = ({ base }: Claim): string => new URL(base).host;
const claimsOf = (pages: SampledPage[]): Claim[] => pages.flatMap(({ claim }) => claim ?? []);
const absolute = (urls: string[]): string[] => urls.filter(parseAbsolute);
const loadedBy = ({ codeUrls, imageUrls }: SampledPage): string[] => [...codeUrls, ...imageUrls];
const allLoaded = ({ pages, stylesheetUrls }: SiteSample): string[] => [...pages.flatMap(loadedBy), ...stylesheetUrls];

/** Whether any URL that starts with a host or a slash names a file of the site, if that is served at `base`. */
function namesSomeFile({ hasFile }: Evidence, base: string, urls: string[]): boolean {
  const resolver = Resolver.forFile(base, '');
  return urls.some((url) => {
    const reference = resolver.resolve(url);
    return reference?.urlStyle.start.kind === 'absolute' && hasFile(reference.path.normalize());
  });
}

/** Returns what the pages claim, unless that could be the site from which an article was copied. */
function trustedPageClaim(evidence: Evidence): Claim | undefined {
  const { pages } = evidence;
  const home = pages.find(({ isHome }) => isHome);
  // A home page may redirect to a language's folder, so it settles the host and the other pages help with the path.
  const homeHost = home?.claim && hostOf(home.claim);
  if (homeHost) return mostClaimed(claimsOf(pages).filter((claim) => hostOf(claim) === homeHost));
  // A copied article has a canonical link to the original. It does not load its stylesheets and scripts from there.
  const sure = pages.filter(
    ({ claim, codeUrls }) => claim && (!claim.isCanonical || namesSomeFile(evidence, claim.base, absolute(codeUrls))),
  );
  if (sure.length > 0) return mostClaimed(claimsOf(sure));
  const common = mostClaimed(claimsOf(pages));
  return common && common.votes >= MIN_AGREEING_PAGES && common.votes > pages.length / 2 ? common : undefined;
}

/** A path is wrong if the config has another, or if the site has root-relative URLs and reaches no file through it. */
function hasPossiblePath(evidence: Evidence, { base }: Claim): boolean {
  const { basePath } = evidence.settings;
  if (basePathOf(base) === basePath) return true;
  const urls = allLoaded(evidence);
  return basePath === '/' && (namesSomeFile(evidence, base, urls) || !urls.some((url) => /^\s*\/(?!\/)/.test(url)));
}

/** Returns the first address that a sitemap, a feed, CNAME or the pages give in full. */
function statedAddress(evidence: Evidence, files: SiteFiles, sitemap: Claim | undefined): Claim | undefined {
  const feed = mostClaimed(feedClaims(files));
  const cname = mostClaimed(cnameClaims(files, evidence.settings.basePath));
  const candidates = [sitemap, feed, cname, trustedPageClaim(evidence)]
    .filter((claim) => claim !== undefined)
    .filter((claim) => hasPossiblePath(evidence, claim));
  if (sitemap && candidates.includes(sitemap)) return sitemap;
  // CNAME may have `www.` where the pages do not. Such an address is taken as the pages write it.
  const domains = candidates.map((claim) => hostOf(claim).replace(/^www\./, ''));
  return candidates.findLast((_, index) => domains[index] === domains[0]);
}

/**
 * Returns each address that a sitemap or a page gives, at least by its host, and from which files of the site are loaded.
 * A page vouches only for its own URLs and those in stylesheets.
 */
function confirmedAddresses(evidence: Evidence, listed: OwnUrl | undefined): Claim[] {
  const confirmed = (bases: string[], file: string, urls: string[]): Claim[] =>
    bases.filter((base) => namesSomeFile(evidence, base, absolute(urls))).map((base) => ({ base, file }));
  const { basePath } = evidence.settings;
  if (listed) return confirmed([listed.url.origin + basePath], listed.file, allLoaded(evidence));
  return evidence.pages.flatMap((page) => {
    const bases = [page.claim?.base, page.ownUrl && page.ownUrl.origin + basePath].filter((base) => base !== undefined);
    const claims = confirmed(bases, page.path, [...loadedBy(page), ...evidence.stylesheetUrls]);
    return claims.filter((claim) => hasPossiblePath(evidence, claim));
  });
}

/**
 * Returns the address from which a page loads one of the site's stylesheets or scripts, if it also links to one of the
 * site's pages there. A library's CDN can have a file of the same name as the site has, but it has none of its pages.
 */
function linkedAddress(evidence: Evidence): Claim | undefined {
  const basesFor = (urls: string[]): string[] => urls.flatMap((url) => basesOf(parseAbsolute(url), evidence.hasFile));
  const claims = evidence.pages.flatMap(({ path, codeUrls, linkUrls }) => {
    const linked = new Set(basesFor(linkUrls));
    return basesFor(codeUrls).flatMap((base) => (linked.has(base) ? { base, file: path } : []));
  });
  const claim = mostClaimed(claims);
  return claim && hasPossiblePath(evidence, claim) ? claim : undefined;
}

function findAddress(session: Session, files: SiteFiles): Claim | undefined {
  const { settings, report } = session;
  const hasFile = expectedFiles(session, files);
  const listed = sitemapUrls(files);
  const sitemap = mostClaimed(listed.flatMap(({ url, file }) => basesOf(url, hasFile).map((base) => ({ base, file }))));
  if (sitemap && basePathOf(sitemap.base) === settings.basePath) return sitemap;

  const evidence: Evidence = { ...sampleSite(files), settings, hasFile };
  const stated = statedAddress(evidence, files, sitemap);
  if (stated && namesSomeFile(evidence, stated.base, allLoaded(evidence))) return stated;
  const confirmed = confirmedAddresses(evidence, listed[0]);
  if (stated) return mostClaimed(confirmed.filter((claim) => hostOf(claim) === hostOf(stated))) ?? stated;

  const likeliest = mostClaimed(confirmed);
  if (!likeliest) return linkedAddress(evidence);
  const isDisputed = evidence.pages.some(({ ownUrl }) => ownUrl && ownUrl.host !== hostOf(likeliest));
  if (listed.length > 0 || !isDisputed) return likeliest;
  const { base, file } = likeliest;
  const message = `gives ${base} as its site's address, but another page gives another host, so images there count as another site's. If they are yours, pass --base ${base} or set base in imgpipe's config.`;
  report({ level: 'info', code: 'site-address', file: files.fileOf(file), message });
  return undefined;
}

/** Returns the session with `base` set to the address that the site's files give, unless `base` already names a host. */
export function withSiteAddress(session: Session, files: SiteFiles): Session {
  const { settings, report } = session;
  const found = URL.canParse(settings.base) ? undefined : findAddress(session, files);
  if (!found) return session;
  const { base, file } = found;
  const message = `gives ${base} as the site's address, so URLs under it name the site's own files. Set base to override this.`;
  report({ level: 'detail', code: 'site-address', file: files.fileOf(file), message });
  return { ...session, settings: { ...settings, base, basePath: basePathOf(base), isBaseFound: true } };
}
