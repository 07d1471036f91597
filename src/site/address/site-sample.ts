// Reads a few of the site's pages, for what they say about its address and for the URLs that they load.
import { isXmlPage } from '../../html/document.js';
import { attribute, type Document, hasRel, parseDocument } from '../../html/dom.js';
import { restorePage } from '../undo.js';
import { readTextFile, type SiteFiles } from '../web-root.js';
import { pageClaim } from './claims.js';

/** A site's pages come from a few templates, so this many tell as much as all of them. */
const MAX_SAMPLED_PAGES = 24;

export interface SampledPage {
  isHome: boolean;
  claim: ReturnType<typeof pageClaim>;
  /** The URLs of its stylesheets and scripts. */
  codeUrls: string[];
  imageUrls: string[];
}

const isHome = (sitePath: string): boolean => /^index\.x?html?$/i.test(sitePath);

function describePage(sitePath: string, text: string, document: Document): SampledPage {
  const codeUrls: string[] = [];
  const imageUrls = [...text.matchAll(/url\(\s*["']?([^\s"')]+)/gi)].map(([, url = '']) => url);
  for (const element of document.elements) {
    const url = attribute(element, hasRel(element, 'stylesheet') ? 'href' : 'src');
    if (url) (/^(link|script)$/.test(element.tagName) ? codeUrls : imageUrls).push(url);
  }
  return { isHome: isHome(sitePath), claim: pageClaim(sitePath, document), codeUrls, imageUrls };
}

/** Takes the home page and others at even steps. Only those whose text matches `wanted` are parsed. */
export function samplePages(files: SiteFiles, wanted: RegExp): SampledPage[] {
  const step = Math.ceil(files.pages.length / MAX_SAMPLED_PAGES);
  const chosen = files.pages.filter((page, index) => isHome(page) || index % step === 0);
  return chosen.flatMap((page) => {
    try {
      const current = readTextFile(files.fileOf(page));
      if (!wanted.test(current.text)) return { isHome: isHome(page), claim: undefined, codeUrls: [], imageUrls: [] };
      const { text } = restorePage(current, page);
      return describePage(page, text, parseDocument(text, isXmlPage(page)));
    } catch {
      // A page that cannot be read is reported when its turn comes to be rewritten or checked.
      return [];
    }
  });
}
