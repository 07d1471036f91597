// Finds out whether React hydrates a page's head, which limits where imgpipe can add elements to it.
import { readFileSync } from 'node:fs';
import { attribute, type Document, hasRel, textOf } from '../html/dom.js';
import type { Resolver } from '../html/urls.js';
import { remember } from '../lru.js';
import type { SiteFiles } from './web-root.js';

/**
 * How React treats an element in the head that it did not render.
 * - `tolerant`: it skips the element wherever it is, as React does from version 19.
 * - `strict`: it accepts the element only after its own ones.
 */
export type ReactHead = 'tolerant' | 'strict';

/** These names in a page's script reveal a framework that has React hydrate the whole document. */
const WHOLE_DOCUMENT = /self\.__next_f|__remixContext|__reactRouterContext|\$_TSR|__TSR_/;
/** These frameworks have React write the head, but hydrate only one element of the body. */
const BODY_ROOT_IDS = /^(__next|___gatsby|__docusaurus)$/;
/** Only React 19 and later write these into a page. Next's app router has its own copy of such a React. */
const TOLERANT_MARKUP = /self\.__next_f| data-precedence=| id="_R_"/;

interface BundleFacts {
  hydrates: boolean;
  isTolerant: boolean;
}

export class ReactReader {
  readonly #files: SiteFiles;
  readonly #known = new Map<string, BundleFacts>();

  constructor(files: SiteFiles) {
    this.#files = files;
  }

  /** The result is undefined if React does not hydrate the head. */
  read(document: Document, text: string, resolver: Resolver): ReactHead | undefined {
    const { elements } = document;
    const isKnown = elements.some((element) => element.tagName === 'script' && WHOLE_DOCUMENT.test(textOf(element)));
    // React writes this attribute in its own letter case.
    const mayBe =
      !isKnown &&
      text.includes('<meta charSet=') &&
      !elements.some((one) => BODY_ROOT_IDS.test(attribute(one, 'id') ?? ''));
    if (!isKnown && !mayBe) return undefined;
    if (isKnown && TOLERANT_MARKUP.test(text)) return 'tolerant';
    const bundles = this.#bundlesOf(document, resolver);
    if (!isKnown && !bundles.some(({ hydrates }) => hydrates)) return undefined;
    return TOLERANT_MARKUP.test(text) || bundles.some(({ isTolerant }) => isTolerant) ? 'tolerant' : 'strict';
  }

  #bundlesOf({ elements }: Document, resolver: Resolver): BundleFacts[] {
    return elements.flatMap((element) => {
      const isScript = element.tagName === 'script';
      if (!isScript && !hasRel(element, 'modulepreload')) return [];
      const path = resolver.resolve(attribute(element, isScript ? 'src' : 'href') ?? '')?.path;
      return path === undefined ? [] : remember(this.#known, path, () => this.#readBundle(path));
    });
  }

  #readBundle(path: string): BundleFacts {
    let code = Buffer.alloc(0);
    try {
      const lookup = this.#files.lookUp(path);
      if (lookup.status === 'found') code = readFileSync(this.#files.fileOf(lookup.path));
    } catch {
      // A script that cannot be read does not run for visitors either.
    }
    // React 19 gave the symbol of its elements this name.
    return { hydrates: code.includes('hydrateRoot'), isTolerant: code.includes('react.transitional.element') };
  }
}
