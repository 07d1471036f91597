// Finds the address at which a site is served, so that its own absolute URLs count as its files without any config.
import { Resolver } from '../../html/urls.js';
import { basePathOf } from '../../markup/url.js';
import type { Session } from '../../session.js';
import type { SiteFiles } from '../web-root.js';
import { type Claim, cnameClaims, feedClaims, mostClaimed, parseAbsolute, sitemapClaims } from './claims.js';
import { type SampledPage, samplePages } from './page-sample.js';

/** Fewer canonical links than this may all belong to articles that were first published elsewhere. */
const MIN_AGREEING_PAGES = 3;

const hostOf = ({ base }: Claim): string => new URL(base).host;
const claimsOf = (pages: SampledPage[]): Claim[] => pages.flatMap(({ claim }) => claim ?? []);

/** Whether any URL that starts with a host or a slash names a file of the site, if that is served at `base`. */
function namesSomeFile(files: SiteFiles, base: string, urls: string[]): boolean {
  const resolver = Resolver.forFile(base, '');
  return urls.some((url) => {
    const reference = resolver.resolve(url);
    return reference?.urlStyle.start.kind === 'absolute' && files.lookUp(reference.path).status === 'found';
  });
}

/** Returns what the pages claim, unless that could be the site from which an article was copied. */
function trustedPageClaim(files: SiteFiles, pages: SampledPage[]): Claim | undefined {
  const home = pages.find(({ isHome }) => isHome);
  // A home page may redirect to a language's folder, so it settles the host and the other pages help with the path.
  const homeHost = home?.claim && hostOf(home.claim);
  if (homeHost) return mostClaimed(claimsOf(pages).filter((claim) => hostOf(claim) === homeHost));
  // A copied article has a canonical link to the original. It does not load its stylesheets and scripts from there.
  const sure = pages.filter(
    ({ claim, codeUrls }) =>
      claim && (!claim.isCanonical || namesSomeFile(files, claim.base, codeUrls.filter(parseAbsolute))),
  );
  if (sure.length > 0) return mostClaimed(claimsOf(sure));
  const common = mostClaimed(claimsOf(pages));
  return common && common.votes >= MIN_AGREEING_PAGES && common.votes > pages.length / 2 ? common : undefined;
}

/** A path is wrong if the pages have root-relative URLs, and never reach a file of the site through that path. */
function isPathContradicted(files: SiteFiles, { base }: Claim): boolean {
  const urls = samplePages(files, /=\s*["']?(\/|http)|url\(/i).flatMap((page) => [...page.codeUrls, ...page.imageUrls]);
  return urls.some((url) => /^\s*\/(?!\/)/.test(url)) && !namesSomeFile(files, base, urls);
}

function findAddress({ settings, report }: Session, files: SiteFiles): Claim | undefined {
  const fits = (claim: Claim | undefined): claim is Claim => {
    if (!claim) return false;
    if (basePathOf(claim.base) === settings.basePath) return true;
    return settings.basePath === '/' && !isPathContradicted(files, claim);
  };
  const stated = [sitemapClaims(files), feedClaims(files), cnameClaims(files, settings.basePath)].map(mostClaimed);
  const [sitemap] = stated;
  if (fits(sitemap)) return sitemap;

  const pages = samplePages(files, /canonical|og:url/i);
  const candidates = [...stated.slice(1), trustedPageClaim(files, pages)].filter(fits);
  // CNAME may have `www.` where the pages do not. Such an address is taken as the pages write it.
  const domains = candidates.map((claim) => hostOf(claim).replace(/^www\./, ''));
  const found = candidates.findLast((_, index) => domains[index] === domains[0]);
  if (found) return found;

  const doubtful = pages.find(
    ({ claim, imageUrls }) => claim && namesSomeFile(files, claim.base, imageUrls.filter(parseAbsolute)),
  )?.claim;
  if (doubtful) {
    const message = `gives ${doubtful.base} as its site's address, but the rest of the site does not confirm that, so images there count as another site's. If they are yours, pass --base ${doubtful.base} or set base in imgpipe's config.`;
    report({ level: 'info', code: 'site-address', file: files.fileOf(doubtful.file), message });
  }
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
  return { ...session, settings: { ...settings, base, basePath: basePathOf(base) } };
}
