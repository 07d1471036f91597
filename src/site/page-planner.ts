import { type BackgroundChange, type BackgroundOffer, backgroundPaths } from './changes/background.js';
import { changeHead, findPreloadOffset, findRulesOffset, isFragment } from './changes/head.js';
import type { RuleUse } from './changes/image.js';
import { changeImages, findImages, findPreloads, type ImageChange } from './changes/images.js';
import { changeInlineCss, findInlineCss } from './changes/inline-css.js';
import { changeSourceLinks, changeStylesheetLinks, findCopied, pinStylesheets } from './changes/links.js';
import { changeMeasuredBackgrounds, measuredPaths } from './changes/measured-backgrounds.js';
import { ownSourcesOf } from './changes/sources.js';
import type { Change, Site } from './context.js';
import { ADOPTED_FOLDER } from './files.js';
import type { Guidance } from './guidance.js';
import { attribute, type Document, hasRel, parseDocument } from './html/dom.js';
import { findHydration } from './html/hydration.js';
import { pagePolicy } from './html/policy.js';
import { isXmlPage, type Page, placeOf } from './page.js';
import { type PageStyles, StyleReader } from './page-styles.js';
import { ScriptReader } from './scripts.js';
import { fetchedFileOf, isEditable, type Stylesheet, type Stylesheets } from './stylesheets.js';
import type { Edit } from './text/edits.js';
import { Resolver } from './urls.js';

/** What is to be done to one page. */
export interface PagePlan {
  changes: Change[];
  /** Adds the layout rules that the other changes turn out to need. */
  head: Change | undefined;
  /** Those of `changes` that are to an `<img>`. */
  images: ImageChange[];
  /** Whether it is a whole page, with an image or a background that imgpipe can change. */
  hasPictures: boolean;
  /** The URLs of CSS that is not known. */
  gaps: string[];
}

export function renderPlan({ changes, head }: Pick<PagePlan, 'changes' | 'head'>): Edit[] {
  const edits = changes.flatMap(({ render }) => render());
  return [...(head?.render() ?? []), ...edits];
}

function isRootRelative({ elements }: Document): boolean {
  const named = elements.filter(
    (element) => element.tagName === 'img' || hasRel(element, 'stylesheet') || element.tagName === 'a',
  );
  return named.some((element) => /^\s*\/(?!\/)/.test(attribute(element, 'src') ?? attribute(element, 'href') ?? ''));
}

/** Call the result once the stylesheets are planned. */
function offersOf(inline: BackgroundChange[], used: Set<Stylesheet>, copied: Stylesheet[]): () => BackgroundOffer[] {
  const isEdited = (stylesheet: Stylesheet): boolean => isEditable(stylesheet) || copied.includes(stylesheet);
  return () =>
    [...inline, ...[...used].filter(isEdited).map(({ change }) => change)].flatMap((change) => change?.offers ?? []);
}

/** Decides what to change in each page. It changes no file. */
export class PagePlanner {
  readonly #site: Site;
  readonly #stylesheets: Stylesheets;
  readonly #styles: StyleReader;
  readonly #scripts: ScriptReader;
  readonly #reportedGaps = new Set<string>();

  constructor(site: Site, stylesheets: Stylesheets) {
    this.#site = site;
    this.#stylesheets = stylesheets;
    this.#scripts = new ScriptReader(site.files);
    this.#styles = new StyleReader(site, stylesheets);
  }

  /** For a page that is not to be rewritten: it still must not lose a stylesheet to a failed integrity check. */
  protect(sitePath: string, text: string): void {
    if (!/integrity/i.test(text)) return;
    const document = parseDocument(text, isXmlPage(sitePath));
    pinStylesheets(this.#styles.read(document, this.#resolverFor(sitePath, document)).links);
  }

  async plan(sitePath: string, text: string, guidance?: Guidance): Promise<PagePlan> {
    const site = this.#site;
    const { html, base } = site.settings;
    const isXml = isXmlPage(sitePath);
    const document = parseDocument(text, isXml);
    const resolver = this.#resolverFor(sitePath, document);
    const fetched = new Map(guidance?.fetched.map((url) => [url, fetchedFileOf(site.cache, url)]));
    const styles = this.#styles.read(document, resolver, fetched);
    pinStylesheets(styles.links);

    const policy = pagePolicy(document, site.hostPolicy, base);
    const isLinked = html.styles === 'file' || (html.styles === 'auto' && !policy.inline);
    const hydration = findHydration(document);
    const isPart = isFragment(document);
    const offset =
      isPart || hydration.includesHead || (isLinked && !policy.file)
        ? undefined
        : findRulesOffset(document, styles.cascade.hasLayers);
    const [firstGap] = styles.gaps;
    const gap = isPart ? 'it is in a fragment' : firstGap && `${firstGap.url} ${firstGap.cause}`;
    const page: Page = {
      site,
      file: site.files.fileOf(sitePath),
      text,
      document,
      resolver,
      isXml,
      cascade: styles.cascade,
      gap,
      hydration,
      scripts: this.#scripts.read(document, resolver),
      canAddRules: offset !== undefined,
      allowsDataUrls: policy.inline,
      preloadOffset:
        (html.preload ?? guidance) && offset !== undefined ? findPreloadOffset(document, offset) : undefined,
      isRootRelative: isRootRelative(document),
      preloaded: new Set(),
      guidance,
    };

    const images = findImages(page);
    // A policy that forbids inline styles may allow these by their hash, which an edit would break.
    const inlineCss = html.backgrounds && policy.inline ? findInlineCss(page) : [];
    const references = [...images.values()];
    await site.catalog.examine([
      ...references.map(({ path }) => path),
      ...[...images.keys()].flatMap((image) => ownSourcesOf(page, image).map(([, { path }]) => path)),
      ...inlineCss.flatMap(({ backgrounds }) => backgroundPaths(backgrounds, resolver)),
      ...measuredPaths(page),
    ]);
    if (images.size > 0) this.#reportGaps(page, styles);
    for (const path of findPreloads(page).keys())
      if (!references.some((reference) => reference.path === path))
        for (const set of [page.preloaded, site.preloaded]) set.add(path);

    const rules: RuleUse = { declarations: new Map(), hasSources: false, backgrounds: [] };
    const inlineChanges = inlineCss.map((css) => changeInlineCss(page, css));
    const rulesResolver = isLinked ? Resolver.forFile(base, `${ADOPTED_FOLDER}/`) : resolver;
    const others = [
      ...inlineChanges,
      ...changeSourceLinks(page),
      ...(html.backgrounds ? changeStylesheetLinks(page, styles.links, this.#stylesheets) : []),
      ...changeMeasuredBackgrounds(page, {
        rules,
        rulesResolver,
        offers: offersOf(inlineChanges, styles.used, findCopied(page, styles.links)),
      }),
    ];
    const imageChanges = changeImages(page, images, rules, isPart);
    const urlOf = references[0]?.urlOf ?? resolver.urlsLike('', page.isRootRelative);
    const link = isLinked ? { stylesheets: this.#stylesheets, urlOf, isXml } : undefined;
    const backgrounds = [...inlineCss, ...styles.used].flatMap((css) => css.backgrounds);
    return {
      changes: [...imageChanges, ...others],
      head: offset === undefined ? undefined : changeHead(offset, rules, link),
      images: imageChanges,
      hasPictures: !isPart && imageChanges.length + backgrounds.length > 0,
      gaps: styles.gaps.map(({ url }) => resolver.remote(url) ?? url),
    };
  }

  #resolverFor(sitePath: string, { elements }: Document): Resolver {
    const resolver = Resolver.forFile(this.#site.settings.base, sitePath);
    const base = elements.find((element) => element.tagName === 'base' && attribute(element, 'href') !== undefined);
    return base ? resolver.rebased(attribute(base, 'href') ?? '') : resolver;
  }

  #reportGaps(page: Page, { gaps }: PageStyles): void {
    for (const { element, url, cause } of gaps) {
      const isElsewhere = /host|browser/.test(cause);
      // When measuring, such CSS has either been loaded, or is named as the reason why the page was not measured.
      if (this.#reportedGaps.has(url + cause) || (isElsewhere && this.#site.settings.html.measure)) continue;
      this.#reportedGaps.add(url + cause);
      const fix = isElsewhere
        ? 'Name a local copy in html.stylesheets, or false if it sizes no image. Or use --measure, with its host in html.measure.allow'
        : 'Mend that to get smaller files';
      const message = `${url} ${cause}, so pages that use it get ${page.guidance ? 'only one format' : 'only full-size images'}. ${fix}.`;
      this.#site.report({ level: 'warn', code: 'stylesheet-unreadable', ...placeOf(page, element), message });
    }
  }
}
