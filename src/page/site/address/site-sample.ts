// Reads a few of the site's pages and stylesheets, for what they say about its address and for the URLs that they load.

import { nameOf } from '../../../base/paths.js';
import { isXmlPage } from '../../html/document.js';
import { attribute, type Document, type Element, hasRel, parseDocument } from '../../html/dom.js';
import { GENERATED } from '../generated-names.js';
import { restorePage, restoreStylesheet } from '../undo.js';
import { readTextFile, type SiteFiles } from '../web-root.js';
import { ownUrlsOf, pageClaim, parseAbsolute } from './claims.js';

/** A site's pages come from a few templates, so this many tell as much as all of them. */
const MAX_SAMPLED_FILES = 24;
/** Matches a `url()` that starts with a host or a slash. */
const ROOTED_CSS_URL = /url\(\s*(?:["']|&quot;)?((?:https?:)?\/[^\s"')&]+)/gi;

export interface SampledPage {
  path: string;
  isHome: boolean;
  claim: ReturnType<typeof pageClaim>;
  /** This is its `og:url`, or else its canonical link. */
  ownUrl: URL | undefined;
  /** These are the URLs of its stylesheets and scripts. */
  codeUrls: string[];
  imageUrls: string[];
  linkUrls: string[];
}

export interface SiteSample {
  pages: SampledPage[];
  /** These are the URLs in stylesheet files that start with a host or a slash. */
  stylesheetUrls: string[];
}

const isHome = (sitePath: string): boolean => /^index\.x?html?$/i.test(sitePath);
const cssUrlsIn = (text: string): string[] => [...text.matchAll(ROOTED_CSS_URL)].map(([, url = '']) => url);
const isCode = (element: Element): boolean => element.tagName === 'script' || hasRel(element, 'stylesheet');

function describePage(path: string, text: string, document: Document): SampledPage {
  const { elements } = document;
  const baseTag = elements.find(({ tagName }) => tagName === 'base');
  const base = parseAbsolute(baseTag && attribute(baseTag, 'href'))?.href;
  const urlsOf = (wanted: (element: Element) => boolean): string[] =>
    elements
      .filter(wanted)
      .flatMap((element) => attribute(element, 'src') ?? attribute(element, 'href') ?? [])
      .map((url) => (base && URL.canParse(url, base) ? new URL(url, base).href : url));
  const { social, canonical } = ownUrlsOf(document);
  return {
    path,
    isHome: isHome(path),
    claim: pageClaim(path, document),
    ownUrl: social ?? canonical,
    codeUrls: urlsOf(isCode),
    imageUrls: [...urlsOf(({ tagName }) => tagName === 'img'), ...cssUrlsIn(text)],
    linkUrls: urlsOf(({ tagName }) => tagName === 'a'),
  };
}

/** Reads the home page, and other files at even steps. */
function readSome<T>(paths: string[], read: (path: string) => T[]): T[] {
  const step = Math.ceil(paths.length / MAX_SAMPLED_FILES);
  const chosen = paths.filter((path, index) => isHome(path) || index % step === 0);
  return chosen.flatMap((path) => {
    try {
      return read(path);
    } catch {
      // A file that cannot be read is reported when its turn comes to be rewritten or checked.
      return [];
    }
  });
}

/** The sample leaves out imgpipe's own additions, so that a second run finds the same address as the first. */
export function sampleSite(files: SiteFiles): SiteSample {
  const pages = readSome(files.pages, (path) => {
    const { text } = restorePage(readTextFile(files.fileOf(path)), path, files.undoIndex);
    return [describePage(path, text, parseDocument(text, isXmlPage(path)))];
  });
  const stylesheets = files.stylesheets.filter((path) => !GENERATED.test(nameOf(path)));
  const stylesheetUrls = readSome(stylesheets, (path) =>
    cssUrlsIn(restoreStylesheet(readTextFile(files.fileOf(path))).text),
  );
  return { pages, stylesheetUrls };
}
