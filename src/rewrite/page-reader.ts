import { pagePolicy } from '../html/csp.js';
import { isFragment, isXmlPage, resolverFor } from '../html/document.js';
import { attribute, type Document, hasRel, parseDocument } from '../html/dom.js';
import { findHydration } from '../html/hydration.js';
import type { PageMeasurements } from '../layout/measurements.js';
import { type PageStyles, StyleReader } from '../site/page-styles.js';
import { ScriptReader } from '../site/scripts.js';
import { fetchedFileOf } from '../site/stylesheet-names.js';
import type { RewriteContext } from './context.js';
import { findPreloadOffset, findRulesOffset } from './head.js';
import type { Page } from './page.js';
import type { Stylesheets } from './stylesheets.js';

export interface ReadPage {
  page: Page;
  styles: PageStyles;
  /** Where the layout rules go, if they can go anywhere, and whether as a linked file. */
  rulesOffset: number | undefined;
  isLinked: boolean;
}

function isRootRelative({ elements }: Document): boolean {
  const named = elements.filter(
    (element) => element.tagName === 'img' || hasRel(element, 'stylesheet') || element.tagName === 'a',
  );
  return named.some((element) => /^\s*\/(?!\/)/.test(attribute(element, 'src') ?? attribute(element, 'href') ?? ''));
}

/** Finds out what limits the changes to a page: its CSS, its scripts, its policy and its framework. */
export class PageReader {
  readonly #site: RewriteContext;
  readonly #styles: StyleReader;
  readonly #scripts: ScriptReader;

  constructor(site: RewriteContext, stylesheets: Stylesheets) {
    this.#site = site;
    this.#scripts = new ScriptReader(site.files);
    this.#styles = new StyleReader(site, stylesheets.loader);
  }

  read(sitePath: string, text: string, measurements?: PageMeasurements): ReadPage {
    const site = this.#site;
    const { html, base } = site.settings;
    const isXml = isXmlPage(sitePath);
    const document = parseDocument(text, isXml);
    const resolver = resolverFor(base, sitePath, document);
    const fetched = new Map(measurements?.fetched.map((url) => [url, fetchedFileOf(site.cache, url)]));
    const styles = this.#styles.read(document, resolver, fetched);
    const policy = pagePolicy(document, site.hostPolicy, base);
    const isLinked = html.styles === 'file' || (html.styles === 'auto' && !policy.inline);
    const hydration = findHydration(document);
    const isPart = isFragment(document);
    const rulesOffset =
      isPart || hydration.includesHead || (isLinked && !policy.file)
        ? undefined
        : findRulesOffset(document, styles.cascade.hasLayers);
    const [firstGap] = styles.unknownCss;
    const page: Page = {
      site,
      file: site.files.fileOf(sitePath),
      text,
      document,
      resolver,
      isXml,
      isFragment: isPart,
      cascade: styles.cascade,
      gap: isPart ? 'it is in a fragment' : firstGap && `${firstGap.url} ${firstGap.cause}`,
      hydration,
      scripts: this.#scripts.read(document, resolver),
      canAddRules: rulesOffset !== undefined,
      allowsInline: policy.inline,
      preloadOffset:
        (html.preload ?? measurements) && rulesOffset !== undefined
          ? findPreloadOffset(document, rulesOffset)
          : undefined,
      isRootRelative: isRootRelative(document),
      preloaded: new Set(),
      measurements,
    };
    return { page, styles, rulesOffset, isLinked };
  }
}
