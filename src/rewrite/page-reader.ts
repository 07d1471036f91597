import { pagePolicy } from '../html/csp.js';
import { isFragment, isXmlPage, resolverFor } from '../html/document.js';
import { attribute, type Document, type Element, hasRel, parseDocument } from '../html/dom.js';
import { findHydration } from '../html/hydration.js';
import { isImagePreload } from '../html/image-urls.js';
import type { Resolver } from '../html/urls.js';
import type { PageMeasurements } from '../layout/measurements.js';
import { StyleReader } from '../site/page-styles.js';
import { ScriptReader } from '../site/scripts.js';
import { fetchedFileOf } from '../site/stylesheet-names.js';
import type { StylesheetLoader } from '../site/stylesheets.js';
import type { SiteFacts } from './context.js';
import { findPreloadOffset, findRulesOffset } from './head-offsets.js';
import type { ParsedPage } from './page.js';

function isRootRelative({ elements }: Document): boolean {
  const named = elements.filter(
    (element) => element.tagName === 'img' || hasRel(element, 'stylesheet') || element.tagName === 'a',
  );
  return named.some((element) => /^\s*\/(?!\/)/.test(attribute(element, 'src') ?? attribute(element, 'href') ?? ''));
}

function findAuthorPreloads({ elements }: Document, resolver: Resolver): Map<string, Element> {
  const preloads = new Map<string, Element>();
  for (const link of elements) {
    if (!isImagePreload(link) || attribute(link, 'imagesrcset') !== undefined) continue;
    const reference = resolver.resolve(attribute(link, 'href') ?? '');
    if (reference) preloads.set(reference.path, link);
  }
  return preloads;
}

/** Parses a page, and finds out what limits the changes to it: its CSS, its scripts, its policy and its framework. */
export class PageReader {
  readonly #site: SiteFacts;
  readonly #styles: StyleReader;
  readonly #scripts: ScriptReader;

  constructor(site: SiteFacts, stylesheets: StylesheetLoader) {
    this.#site = site;
    this.#scripts = new ScriptReader(site.files);
    this.#styles = new StyleReader(site, stylesheets);
  }

  read(sitePath: string, text: string, measurements?: PageMeasurements): ParsedPage {
    const site = this.#site;
    const { html, base } = site.settings;
    const isXml = isXmlPage(sitePath);
    const document = parseDocument(text, isXml);
    const resolver = resolverFor(base, sitePath, document, site.settings.isBaseFound);
    const fetched = new Map(measurements?.fetched.map((url) => [url, fetchedFileOf(site.cache, url)]));
    const styles = this.#styles.read(document, resolver, fetched);
    const policy = pagePolicy(document, site.hostPolicy, base);
    const hydration = findHydration(document);
    const isPart = isFragment(document);

    const isLinked = html.styles === 'file' || (html.styles === 'auto' && !policy.inline);
    const takesRules = !isPart && !hydration.includesHead && (!isLinked || policy.file);
    const rulesOffset = takesRules ? findRulesOffset(document, styles.cascade.hasLayers) : undefined;
    const wantsPreloads = html.preload ?? measurements !== undefined;
    const [unknown] = styles.unknownCss;
    return {
      site,
      file: site.files.fileOf(sitePath),
      text,
      document,
      resolver,
      isXml,
      isFragment: isPart,
      styles,
      cascade: styles.cascade,
      unknownCssReason: isPart ? 'it is in a fragment' : unknown && `${unknown.url} ${unknown.cause}`,
      hydration,
      scripts: this.#scripts.read(document, resolver),
      rulesPlace: rulesOffset === undefined ? undefined : { offset: rulesOffset, isLinked },
      allowsInline: policy.inline,
      preloadOffset: wantsPreloads && rulesOffset !== undefined ? findPreloadOffset(document, rulesOffset) : undefined,
      isRootRelative: isRootRelative(document),
      authorPreloads: findAuthorPreloads(document, resolver),
      measurements,
    };
  }
}
