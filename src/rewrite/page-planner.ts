import type { Edit } from '../files/text-edits.js';
import { Resolver } from '../html/urls.js';
import type { PageMeasurements } from '../layout/measurements.js';
import type { PageStyles } from '../site/page-styles.js';
import type { Stylesheet } from '../site/stylesheets.js';
import { ADOPTED_FOLDER } from '../site/web-root.js';
import { type BackgroundChange, type BackgroundOffer, backgroundPaths } from './backgrounds/image-set.js';
import { changeInlineCss, findInlineCss } from './backgrounds/inline-css.js';
import { changeMeasuredBackgrounds, measuredPaths } from './backgrounds/measured.js';
import type { Change, RewriteContext } from './context.js';
import { changeHead } from './head.js';
import { ownSourcesOf } from './img/art-direction.js';
import { findImages, findPreloads } from './img/find.js';
import { changeImages, type ImageChange } from './img/plan.js';
import type { RuleUse } from './img/render.js';
import { changeSourceLinks, changeStylesheetLinks, findCopied, pinStylesheets } from './links.js';
import { locationOf, type Page } from './page.js';
import { PageReader } from './page-reader.js';
import type { Stylesheets } from './stylesheets.js';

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

/** Call the result once the stylesheets are planned. */
function offersOf(
  stylesheets: Stylesheets,
  inline: BackgroundChange[],
  used: Set<Stylesheet>,
  copied: Stylesheet[],
): () => BackgroundOffer[] {
  const isEdited = (stylesheet: Stylesheet): boolean =>
    stylesheets.isEditable(stylesheet) || copied.includes(stylesheet);
  return () =>
    [...inline, ...[...used].filter(isEdited).map((one) => stylesheets.changes.get(one))].flatMap(
      (change) => change?.offers ?? [],
    );
}

/** Decides what to change in each page. It changes no file. */
export class PagePlanner {
  readonly #site: RewriteContext;
  readonly #stylesheets: Stylesheets;
  readonly #reader: PageReader;
  readonly #reportedGaps = new Set<string>();

  constructor(site: RewriteContext, stylesheets: Stylesheets) {
    this.#site = site;
    this.#stylesheets = stylesheets;
    this.#reader = new PageReader(site, stylesheets);
  }

  /** For a page that is not to be rewritten: it still must not lose a stylesheet to a failed integrity check. */
  protect(sitePath: string, text: string): void {
    if (/integrity/i.test(text)) pinStylesheets(this.#reader.read(sitePath, text).styles.links, this.#stylesheets);
  }

  async plan(sitePath: string, text: string, measurements?: PageMeasurements): Promise<PagePlan> {
    const site = this.#site;
    const { html, base } = site.settings;
    const { page, styles, rulesOffset, isLinked } = this.#reader.read(sitePath, text, measurements);
    const { resolver, isXml } = page;
    pinStylesheets(styles.links, this.#stylesheets);
    for (const stylesheet of styles.used) this.#stylesheets.used.add(stylesheet);

    const images = findImages(page);
    // A policy that forbids inline styles may allow these by their hash, which an edit would break.
    const inlineCss = html.backgrounds && page.allowsInline ? findInlineCss(page) : [];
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
        offers: offersOf(this.#stylesheets, inlineChanges, styles.used, findCopied(page, styles.links)),
      }),
    ];
    const imageChanges = changeImages(page, images, rules);
    const urlOf = references[0]?.urlOf ?? resolver.urlsLike('', page.isRootRelative);
    const link = isLinked ? { stylesheets: this.#stylesheets, urlOf, isXml } : undefined;
    const backgrounds = [...inlineCss, ...styles.used].flatMap((css) => css.backgrounds);
    return {
      changes: [...imageChanges, ...others],
      head: rulesOffset === undefined ? undefined : changeHead(rulesOffset, rules, link),
      images: imageChanges,
      hasPictures: !page.isFragment && imageChanges.length + backgrounds.length > 0,
      gaps: styles.unknownCss.map(({ url }) => resolver.remote(url) ?? url),
    };
  }

  #reportGaps(page: Page, { unknownCss }: PageStyles): void {
    for (const { element, url, cause } of unknownCss) {
      const isElsewhere = /host|browser/.test(cause);
      // When measuring, such CSS has either been loaded, or is named as the reason why the page was not measured.
      if (this.#reportedGaps.has(url + cause) || (isElsewhere && this.#site.settings.html.measure)) continue;
      this.#reportedGaps.add(url + cause);
      const fix = isElsewhere
        ? 'Name a local copy in html.stylesheets, or false if it sizes no image. Or use --measure, with its host in html.measure.allow'
        : 'Mend that to get smaller files';
      const message = `${url} ${cause}, so pages that use it get ${page.measurements ? 'only one format' : 'only full-size images'}. ${fix}.`;
      this.#site.report({ level: 'warn', code: 'stylesheet-unreadable', ...locationOf(page, element), message });
    }
  }
}
