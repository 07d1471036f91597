// Reads what a site's own files say about the address at which it is served.
import { readFileSync, statSync } from 'node:fs';
import { readText } from '../../../base/files/text-encoding.js';
import { childOf, nameOf } from '../../../base/paths.js';
import { attribute, type Document, hasRel } from '../../html/dom.js';
import { decodePath } from '../../html/urls.js';
import type { SiteFiles } from '../web-root.js';

/** A base URL that a file gives for the site. It ends in a slash. */
export interface Claim {
  base: string;
  /** The site path of the file that gives it. */
  file: string;
}

const SITEMAP = /^sitemap[\w.-]*\.(xml|txt)$/i;
const FEED = /^(index|feed|rss|atom)[\w-]*\.(xml|rss|atom|json)$/i;
/** The start of a sitemap or a feed says as much as the whole. */
const MAX_SCANNED_LENGTH = 200_000;
/** This is the sitemap protocol's own limit. */
const MAX_FILE_BYTES = 52_428_800;

/** Parses a URL that names a host. One without a scheme counts as HTTPS. */
export function parseAbsolute(written: string | undefined): URL | undefined {
  const url = written?.trim().replace(/^\/\//, 'https://') ?? '';
  return /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url) : undefined;
}

/** Returns each base under which `url` would name a file that `isFile` accepts. Hosts may add `.html` or `index.html`. */
export function basesOf(url: URL | undefined, isFile: (sitePath: string) => boolean): string[] {
  if (!url) return [];
  const segments = url.pathname.split('/').filter(Boolean);
  if (/^index\.x?html?$/i.test(segments.at(-1) ?? '')) segments.pop();
  const bases: string[] = [];
  for (let length = 0; length <= segments.length; length++) {
    const folders = segments.slice(0, length);
    if (/\.(x?html?|php|xml)$/i.test(folders.at(-1) ?? '')) break;
    const rest = segments.slice(length).map(decodePath).join('/').normalize();
    const names = [rest, `${rest}.html`, ...['html', 'htm', 'xhtml'].map((type) => childOf(rest, `index.${type}`))];
    if (names.some(isFile)) bases.push(`${url.origin}/${folders.map((folder) => `${folder}/`).join('')}`);
  }
  return bases;
}

/** Returns the base that most claims give. Of two with equal votes, the shorter wins. */
export function mostClaimed(claims: Claim[]): (Claim & { votes: number }) | undefined {
  const tally = new Map<string, Claim & { votes: number }>();
  for (const claim of claims) {
    const entry = tally.get(claim.base) ?? { ...claim, votes: 0 };
    entry.votes++;
    tally.set(claim.base, entry);
  }
  return [...tally.values()].sort((a, b) => b.votes - a.votes || a.base.length - b.base.length)[0];
}

function readStart(files: SiteFiles, sitePath: string): string {
  try {
    const file = files.fileOf(sitePath);
    return statSync(file).size > MAX_FILE_BYTES ? '' : readText(readFileSync(file)).text.slice(0, MAX_SCANNED_LENGTH);
  } catch {
    return '';
  }
}

/** A URL that one of the site's files gives for a page of the site. */
export interface OwnUrl {
  url: URL;
  file: string;
}

/** Returns the URLs in the site's sitemaps. By their protocol, these are all on the site's own host. */
export function sitemapUrls(files: SiteFiles): OwnUrl[] {
  return files.all
    .filter((file) => SITEMAP.test(file))
    .flatMap((file) => {
      const matches = readStart(files, file).matchAll(/(?:<loc>\s*(?:<!\[CDATA\[)?|^)((?:https?:)?\/\/[^\s<\]]+)/gm);
      return [...matches].flatMap(([, written]) => parseAbsolute(written) ?? []).map((url) => ({ url, file }));
    });
}

/** The domain in the file that GitHub Pages and Surge read. */
export function cnameClaims(files: SiteFiles, basePath: string): Claim[] {
  const [domain = ''] = readStart(files, 'CNAME').trim().split(/\s/);
  const url = parseAbsolute(domain) ?? parseAbsolute(`https://${domain}`);
  return url ? [{ base: url.origin + basePath, file: 'CNAME' }] : [];
}

/** The address that a feed gives for itself, or else for its site. Its entries may link anywhere, and are not read. */
export function feedClaims(files: SiteFiles): Claim[] {
  const feeds = files.all.filter((file) => FEED.test(nameOf(file)) && file.split('/').length <= 2);
  return feeds.flatMap((file) => {
    const [head = ''] = readStart(files, file)
      .replaceAll('\\/', '/')
      .split(/<(?:item|entry)[\s>]|"items"\s*:/);
    if (!/<(rss|feed|rdf:RDF)[\s>]|jsonfeed\.org/.test(head)) return [];
    const tags = head.match(/<(?:atom:)?link\s[^>]*>/g) ?? [];
    const hrefOf = (tag = ''): string | undefined => /\shref\s*=\s*["']([^"']+)/.exec(tag)?.[1];
    const self =
      hrefOf(tags.find((tag) => /\srel\s*=\s*["']self/.test(tag))) ?? /"feed_url"\s*:\s*"([^"]+)/.exec(head)?.[1];
    const home =
      /(?:<link>\s*(?:<!\[CDATA\[)?|"home_page_url"\s*:\s*")([^\s<"\]]+)/.exec(head)?.[1] ??
      hrefOf(tags.find((tag) => !/\srel\s*=\s*["'](?!alternate)/.test(tag)));
    const own = basesOf(parseAbsolute(self), (name) => name === file.normalize());
    // Only a feed at the top of the site is sure to link to the home page.
    const linked = file.includes('/') ? [] : basesOf(parseAbsolute(home), (name) => name === 'index.html');
    return (own.length > 0 ? own : linked).map((base) => ({ base, file }));
  });
}

/** Returns the addresses that a page gives for itself. */
export function ownUrlsOf({ elements }: Document): { social: URL | undefined; canonical: URL | undefined } {
  const link = elements.find((element) => hasRel(element, 'canonical'));
  const meta = elements.find(
    (element) =>
      element.tagName === 'meta' && (attribute(element, 'property') ?? attribute(element, 'name')) === 'og:url',
  );
  return {
    social: parseAbsolute(meta && attribute(meta, 'content')),
    canonical: parseAbsolute(link && attribute(link, 'href')),
  };
}

/** Returns the base that a page gives by its own address. An address that does not end in the page's path gives none. */
export function pageClaim(sitePath: string, document: Document): (Claim & { isCanonical: boolean }) | undefined {
  const baseOf = (url: URL | undefined): string | undefined => basesOf(url, (name) => name === sitePath.normalize())[0];
  const { social, canonical } = ownUrlsOf(document);
  const base = baseOf(social) ?? baseOf(canonical);
  return base === undefined ? undefined : { base, file: sitePath, isCanonical: base === baseOf(canonical) };
}
