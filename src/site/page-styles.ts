import type { Settings } from '../config/settings.js';
import { declaredCopy } from '../config/stylesheets.js';
import { describeSyntaxError, parseCss } from '../css/backgrounds.js';
import { Cascade, type SheetUse } from '../css/cascade.js';
import { parseMedia, UNCERTAIN } from '../css/media.js';
import { joinLayers, readSheet, type Scope, type Sheet } from '../css/sheet.js';
import { digest } from '../files/digest.js';
import { attribute, closest, type Document, type Element, hasRel, textOf } from '../html/dom.js';
import type { Resolver } from '../html/urls.js';
import { remember } from '../lru.js';
import type { LoadedStylesheet, Stylesheet, StylesheetLoader } from './stylesheets.js';
import type { SiteFiles } from './web-root.js';

export interface PageStyles {
  cascade: Cascade;
  /** Why some of the page's CSS is not known, if it is not. */
  unknownCss: { element: Element; url: string; cause: string }[];
  /** The site's own stylesheets, by the link that brings them in. */
  links: Map<Element, Stylesheet>;
  /** Those and the ones that they import. */
  used: Set<Stylesheet>;
}

/** Stylesheets that define fonts and icons, and size no image. */
const FONTS =
  /^https?:\/\/(fonts\.|use\.typekit\.net|[\w.-]*fontshare\.com|[\w.-]*fontawesome\.com|cloud\.typography\.com|fast\.fonts\.net|rsms\.me\/inter)|\/(@fontsource|@?f(or|on)t-?awesome|[\w@.-]*icons?(-font|-webfont)?([/@.-]|$)|@mdi\/font)/i;
/** Scripts that generate the page's CSS in the browser. */
const CSS_GENERATORS = /cdn\.tailwindcss\.com|@tailwindcss\/browser|@unocss\/runtime|\btwind\b|\bless(\.min)?\.js/i;
/** Gathers the CSS of one page after another, and shares the work between pages that have the same. */
export class StyleReader {
  readonly #site: { settings: Settings; files: SiteFiles };
  readonly #stylesheets: Pick<StylesheetLoader, 'load'>;
  readonly #inline = new Map<string, Sheet | undefined>();
  readonly #cascades = new Map<string, Cascade>();

  constructor(site: { settings: Settings; files: SiteFiles }, stylesheets: Pick<StylesheetLoader, 'load'>) {
    this.#site = site;
    this.#stylesheets = stylesheets;
  }

  /** `fetched` gives files for the URLs of stylesheets on other hosts. */
  read(document: Document, resolver: Resolver, fetched = new Map<string, string>()): PageStyles {
    const [uses, layers, key]: [SheetUse[], string[], string[]] = [[], [], []];
    const result: Omit<PageStyles, 'cascade'> = { unknownCss: [], links: new Map(), used: new Set() };
    const variables = new Set<string>();

    const use = (element: Element, sheet: Sheet, scope: Scope, from: Resolver, trail: Sheet[]): void => {
      if (trail.includes(sheet)) return;
      layers.push(scope.layer);
      for (const item of sheet.prelude) {
        if (typeof item === 'string') layers.push(joinLayers(scope.layer, item));
        else
          include(
            element,
            item.url,
            { media: [...scope.media, ...item.media], layer: joinLayers(scope.layer, item.layer) },
            from,
            [...trail, sheet],
          );
      }
      uses.push({ ...scope, sheet });
    };
    const include = (element: Element, url: string, scope: Scope, from: Resolver, trail: Sheet[]): void => {
      const loaded = this.#find(url, from, fetched);
      if (loaded?.status === 'unreadable') result.unknownCss.push({ element, url, cause: loaded.cause });
      if (loaded?.status !== 'read') return;
      const found = loaded.stylesheet;
      key.push(found.path);
      if (!from.remote(url)) {
        result.used.add(found);
        if (trail.length === 0) result.links.set(element, found);
      }
      use(element, found.sheet, scope, found.resolver, trail);
    };

    for (const element of document.elements) {
      const { tagName } = element;
      for (const name of attribute(element, 'style')?.match(/--[\w-]+(?=\s*:)/g) ?? [])
        variables.add(name.toLowerCase());
      const script = tagName === 'script' ? (attribute(element, 'src') ?? '') : '';
      if (
        CSS_GENERATORS.test(script) &&
        declaredCopy(this.#site.settings.html.stylesheets, resolver.remote(script) ?? script) !== false
      ) {
        result.unknownCss.push({ element, url: script, cause: 'makes its CSS in the browser' });
      }
      const isPreloaded =
        hasRel(element, 'preload') &&
        attribute(element, 'as') === 'style' &&
        attribute(element, 'onload') !== undefined;
      if (tagName !== 'style' && !hasRel(element, 'stylesheet') && !isPreloaded) continue;
      // `media="print" onload=…` is the usual way to load a stylesheet late.
      const media = attribute(element, 'onload') === undefined ? attribute(element, 'media') : undefined;
      const isOptional =
        hasRel(element, 'alternate') ||
        attribute(element, 'disabled') !== undefined ||
        closest(document, element, (above) => /^(noscript|template)$/.test(above.tagName));
      const scope = { layer: '', media: [...(media ? [parseMedia(media)] : []), ...(isOptional ? [UNCERTAIN] : [])] };
      key.push(`${media} ${Boolean(isOptional)}`);
      if (tagName === 'link') include(element, attribute(element, 'href') ?? '', scope, resolver, []);
      else {
        const css = textOf(element);
        const hash = digest(css);
        const sheet = remember(this.#inline, hash, () => {
          const root = parseCss(css);
          return root && readSheet(root);
        });
        key.push(hash);
        if (sheet) use(element, sheet, scope, resolver, []);
        else result.unknownCss.push({ element, url: '<style>', cause: describeSyntaxError(css) });
      }
    }
    return {
      ...result,
      cascade: remember(
        this.#cascades,
        [...key, ...variables].join('\n'),
        () => new Cascade(uses, layers, [...variables]),
      ),
    };
  }

  /** The stylesheet, why it is not known, or undefined if it cannot bear on any image. */
  #find(url: string, from: Resolver, fetched: Map<string, string>): LoadedStylesheet | undefined {
    const remote = from.remote(url);
    const reference = from.resolve(url);
    const declared = declaredCopy(this.#site.settings.html.stylesheets, remote ?? url) ?? fetched.get(remote ?? '');
    if (declared === false || url.trim() === '') return undefined;
    if (!reference) {
      if (declared) return this.#stylesheets.load(`copy of ${digest(declared)}`, declared);
      if (remote && FONTS.test(remote)) return undefined;
      return { status: 'unreadable', cause: remote ? 'is on another host' : 'is not a file of this site' };
    }
    const lookup = this.#site.files.lookUp(reference.path);
    return lookup.status === 'found'
      ? this.#stylesheets.load(lookup.path)
      : { status: 'unreadable', cause: 'is not in the site' };
  }
}
