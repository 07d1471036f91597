// Tries out an edit on the parsed page, to see whether any of the author's selectors would match differently.
import type { Cascade } from '../css/cascade.js';
import type { SensitiveSelector } from '../css/sensitive-selectors.js';
import { type Element, isElement, parentOf } from '../html/dom.js';

function createElement(tagName: string, like: Element, parentNode: Element['parentNode']): Element {
  return { nodeName: tagName, tagName, namespaceURI: like.namespaceURI, attrs: [], childNodes: [], parentNode };
}

interface SelectorCheck {
  selector: SensitiveSelector;
  /** The element to test before the wrapper goes in, and the one that stands in its place afterwards. */
  before: Element;
  after: Element;
}

function checksFor(image: Element, wrapper: Element, cascade: Cascade): SelectorCheck[] {
  const checks: SelectorCheck[] = [];
  const add = (selectors: SensitiveSelector[], before: Element, after = before): void => {
    for (const selector of selectors) checks.push({ selector, before, after });
  };
  const nodes = image.parentNode?.childNodes ?? [];
  add(cascade.sensitiveSelectors('self', image), image);
  if (nodes.findLast(isElement) !== image)
    add(cascade.sensitiveSelectors('leftSibling', image, wrapper), image, wrapper);
  if (cascade.hasSensitiveSelectors('counting')) {
    for (const sibling of nodes.filter(isElement))
      if (sibling !== image) add(cascade.sensitiveSelectors('counting', sibling), sibling);
  }
  if (cascade.hasSensitiveSelectors('relational')) {
    for (let level: Element | undefined = image; level; level = parentOf(level)) {
      const siblings = level.parentNode?.childNodes.filter(isElement) ?? [];
      for (const watcher of siblings.slice(0, siblings.indexOf(level) + 1))
        add(cascade.sensitiveSelectors('relational', watcher), watcher);
    }
  }
  return checks;
}

/**
 * Tries `<picture>` wrappers around the images of one page. A wrapper that no selector notices stays in the tree until
 * `removeAll`, so that each later image is judged on the page as it will be.
 */
export class WrapperTrial {
  readonly #cascade: Cascade;
  readonly #undoSteps: (() => void)[] = [];

  constructor(cascade: Cascade) {
    this.#cascade = cascade;
  }

  /** Returns the text of a selector that would notice the wrapper, or undefined if none would. */
  tryAround(image: Element): string | undefined {
    const parent = image.parentNode;
    if (!parent) return undefined;
    const index = parent.childNodes.indexOf(image);
    const wrapper = createElement('picture', image, parent);
    wrapper.childNodes = [createElement('source', image, wrapper), image];
    const checks = checksFor(image, wrapper, this.#cascade);
    const matchedBefore = checks.map(({ selector, before }) => selector.matches(before));

    parent.childNodes[index] = wrapper;
    image.parentNode = wrapper;
    const undo = (): void => {
      parent.childNodes[index] = image;
      image.parentNode = parent;
    };
    const changed = checks.find(({ selector, after }, position) => selector.matches(after) !== matchedBefore[position]);
    if (changed) undo();
    else this.#undoSteps.push(undo);
    return changed?.selector.text;
  }

  /** Puts the tree back as it was parsed. */
  removeAll(): void {
    for (const undo of this.#undoSteps.splice(0)) undo();
  }
}

/** Returns true if no selector notices the attributes. */
export type AttributeTrial = (attributes: Record<string, string>) => boolean;

/**
 * Returns a function that says whether attributes can be added without a selector noticing, as `img[width]` or
 * `img[loading=lazy]` would. Each call takes the ones that passed before it into account.
 */
export function attributeTrial(image: Element, cascade: Cascade): AttributeTrial {
  const selectors = cascade.attributeSelectors();
  if (selectors.length === 0) return () => true;
  const original = image.attrs;
  const watchers = [image, parentOf(image) ?? image];
  const snapshot = (): string => watchers.flatMap((watcher) => selectors.map(({ matches }) => matches(watcher))).join();
  const before = snapshot();
  let accepted = original;
  return (attributes) => {
    const others = accepted.filter(({ name }) => !(name in attributes));
    image.attrs = [...others, ...Object.entries(attributes).map(([name, value]) => ({ name, value }))];
    const isUnnoticed = snapshot() === before;
    if (isUnnoticed) accepted = image.attrs;
    image.attrs = original;
    return isUnnoticed;
  };
}
