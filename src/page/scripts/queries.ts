// Describes how a script finds elements, apart from any page, and finds the same elements in a parsed page.

import { remember } from '../../base/lru.js';
import { compileSelector, type Matcher } from '../css/matchers.js';
import { attribute, closest, type Document, type Element, parentOf } from '../html/dom.js';

export type Step =
  /** The element whose `on*` attribute holds the script. */
  | { kind: 'self' }
  /** A global variable: one that another script sets, or else the element with that id. */
  | { kind: 'global'; name: string }
  | { kind: 'find' | 'findFirst' | 'children' | 'closest' | 'filter'; selector: string }
  | { kind: 'parent' }
  | { kind: 'item'; index: number };

/** The steps start from the document, so an empty query stands for the whole page. */
export type Query = Step[];

/** Whether the query names an id, a class or an attribute, and so was written with certain pages in mind. */
export const isSpecific = (query: Query): boolean =>
  query.some((step) => 'selector' in step && /[.#]|\[(?!src|loading|alt)/.test(step.selector));

const matchers = new Map<string, Matcher>();

function matcherOf(selector: string): Matcher {
  return remember(matchers, selector, () => {
    try {
      return compileSelector(selector);
    } catch {
      // The text was only guessed to be a selector, or it is one of jQuery's own.
      return () => false;
    }
  });
}

export class ElementFinder {
  readonly #document: Document;
  readonly #globals: Map<string, Query[]>;
  readonly #matches = new Map<string, Element[]>();

  constructor(document: Document, globals: Map<string, Query[]>) {
    this.#document = document;
    this.#globals = globals;
  }

  find(query: Query, self?: Element): Element[] {
    let found = this.#document.elements.slice(0, 1);
    for (const step of query) if (found.length > 0) found = this.#take(step, found, self);
    return found;
  }

  /** Returns the images that are among the elements, or inside one of them. */
  imagesIn(elements: Element[]): Element[] {
    const containers = new Set(elements);
    return this.#matching('img').filter((image) => closest(this.#document, image, (outer) => containers.has(outer)));
  }

  #matching(selector: string): Element[] {
    const matches = this.#matches.get(selector) ?? this.#document.elements.filter(matcherOf(selector));
    this.#matches.set(selector, matches);
    return matches;
  }

  #take(step: Step, from: Element[], self: Element | undefined): Element[] {
    if (step.kind === 'self') return self ? [self] : [];
    if (step.kind === 'item') return from.slice(step.index).slice(0, 1);
    if (step.kind === 'parent') return [...new Set(from.flatMap((element) => parentOf(element) ?? []))];
    if (step.kind === 'global') {
      const queries = this.#globals.get(step.name)?.filter(([first]) => first?.kind !== 'global');
      if (queries) return queries.flatMap((query) => this.find(query));
      return this.#matching('[id]').filter((element) => attribute(element, 'id') === step.name);
    }
    const matches = this.#matching(step.selector);
    if (step.kind === 'closest') {
      const wanted = new Set(matches);
      return from.flatMap((element) => closest(this.#document, element, (outer) => wanted.has(outer)) ?? []);
    }
    const starts = new Set<Element | undefined>(from);
    if (step.kind === 'filter') return matches.filter((element) => starts.has(element));
    if (step.kind === 'children') return matches.filter((element) => starts.has(parentOf(element)));
    const served = new Set<Element>();
    return matches.filter((element) => {
      const start = closest(this.#document, element, (outer) => outer !== element && starts.has(outer));
      if (!start || (step.kind === 'findFirst' && served.has(start))) return false;
      served.add(start);
      return true;
    });
  }
}
