import type { Session } from '../media/session.js';
import type { Matcher } from '../page/css/matchers.js';
import { isFragment, isXmlPage, resolverFor } from '../page/html/document.js';
import { parseDocument, textOf } from '../page/html/dom.js';
import { readTextFile, type SiteFiles } from '../page/site/web-root.js';
import type { CheckedPage } from './downloads/checked-page.js';
import { distinct, findDownloads } from './downloads/downloads.js';
import { CheckedImages } from './downloads/image-files.js';
import { OriginalIndex } from './downloads/originals.js';
import { PageCss } from './downloads/page-css.js';
import { findElementUrls } from './downloads/page-images.js';
import { checkBudgets } from './rules/budgets.js';
import { checkPageWeight } from './rules/heavy-page.js';
import { findMissingVideos } from './rules/missing-videos.js';
import { findStaleMarkup, findWarnings } from './rules/warnings.js';
import { UnweighedDownloads, Weights } from './weights.js';

/** Checks one page after another, and shares what it learns of images and stylesheets between them. */
export class PageChecker {
  readonly images: CheckedImages;
  readonly weights: Weights;
  readonly unweighed = new UnweighedDownloads();
  /** The title of the home page. */
  title: string | undefined;
  readonly #session: Session;
  readonly #files: SiteFiles;
  readonly #isExcluded: Matcher;
  readonly #css: PageCss;
  readonly #originals: OriginalIndex;

  constructor(session: Session, files: SiteFiles, isExcluded: Matcher) {
    this.#session = session;
    this.#files = files;
    this.#isExcluded = isExcluded;
    const originals = new OriginalIndex(session, files);
    this.#originals = originals;
    this.images = new CheckedImages(session, files, originals);
    this.weights = new Weights(originals);
    this.#css = new PageCss(session, files, this.images);
  }

  async check(path: string): Promise<void> {
    const { settings, report, signal } = this.#session;
    try {
      const page = await this.#read(path);
      const uses = findDownloads(page, this.images);
      // An image that a CSS variable names is found only with the downloads, so it has not been measured yet.
      await this.images.measure();
      const downloads = distinct(uses);
      this.weights.add(page.place.file, downloads);
      this.unweighed.add(downloads);
      const found = [
        ...checkBudgets(page.place.file, downloads, settings.budgets),
        ...findWarnings(page, uses, this.#isExcluded),
        ...checkPageWeight(page, uses, this.#isExcluded),
        ...findStaleMarkup(page),
        ...findMissingVideos(page, this.#files, this.#originals),
      ];
      for (const diagnostic of found.sort((a, b) => (a.line ?? 0) - (b.line ?? 0))) report(diagnostic);
    } catch (error) {
      signal?.throwIfAborted();
      this.#files.fail('read', path, error);
    }
  }

  async #read(path: string): Promise<CheckedPage> {
    const { base } = this.#session.settings;
    const file = this.#files.fileOf(path);
    const document = parseDocument(readTextFile(file).text, isXmlPage(path));
    const { elements } = document;
    const origin = { place: { file }, resolver: resolverFor(base, path, document) };
    const title = path === 'index.html' ? elements.find(({ tagName }) => tagName === 'title') : undefined;
    this.title ??= title && textOf(title).trim();

    const elementUrls = findElementUrls(document, { ...origin, path, base }, this.images);
    const { hasUnknownCss, ...css } = await this.#css.read(document, origin);
    await this.images.measure();
    return {
      ...origin,
      document,
      elementUrls,
      ...css,
      isCssKnown: !hasUnknownCss && !isFragment(document),
    };
  }
}
