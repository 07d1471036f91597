import type { Cascade } from '../css/cascade.js';
import type { SensitiveSelector } from '../css/sensitive-selectors.js';
import { type Element, isElement, parentOf } from '../html/dom.js';

function createElement(tagName: string, like: Element, parentNode: Element['parentNode']): Element {
  return { nodeName: tagName, tagName, namespaceURI: like.namespaceURI, attrs: [], childNodes: [], parentNode };
}

/**
 * Tries a `<picture>` around the image in the page's tree, and returns a selector that would notice it. If none does,
 * the wrapper stays in the tree, so that the next image is judged on the page as it will be.
 */
export function tryWrapper(image: Element, cascade: Cascade): string | undefined {
  const parent = image.parentNode;
  if (!parent) return undefined;
  const index = parent.childNodes.indexOf(image);
  const wrapper = createElement('picture', image, parent);
  wrapper.childNodes = [createElement('source', image, wrapper), image];

  const checks: { probe: SensitiveSelector; before: Element; after: Element }[] = [];
  const check = (probes: SensitiveSelector[], before: Element, after = before): void => {
    for (const probe of probes) checks.push({ probe, before, after });
  };
  check(cascade.sensitiveSelectors('self', image), image);
  if (parent.childNodes.findLastIndex(isElement) > index)
    check(cascade.sensitiveSelectors('leftSibling', image, wrapper), image, wrapper);
  if (cascade.hasSensitiveSelectors('counting')) {
    for (const sibling of parent.childNodes.filter(isElement))
      if (sibling !== image) check(cascade.sensitiveSelectors('counting', sibling), sibling);
  }
  for (
    let level: Element | undefined = image;
    level && cascade.hasSensitiveSelectors('relational');
    level = parentOf(level)
  ) {
    const siblings = level.parentNode?.childNodes.filter(isElement) ?? [];
    for (const watcher of siblings.slice(0, siblings.indexOf(level) + 1))
      check(cascade.sensitiveSelectors('relational', watcher), watcher);
  }

  const matched = checks.map(({ probe, before }) => probe.matches(before));
  [parent.childNodes[index], image.parentNode] = [wrapper, wrapper];
  const changed = checks.find(({ probe, after }, position) => probe.matches(after) !== matched[position]);
  if (changed) [parent.childNodes[index], image.parentNode] = [image, parent];
  return changed?.probe.text;
}

/**
 * Returns a function that says whether attributes can be added without a selector noticing, as `img[width]` or
 * `img[loading=lazy]` would. Each call takes the ones that passed before it into account.
 */
export function attributeTrial(
  image: Element,
  cascade: Cascade | undefined,
): (attributes: Record<string, string>) => boolean {
  const probes = cascade?.attributeSelectors() ?? [];
  if (probes.length === 0) return () => true;
  const original = image.attrs;
  const watchers = [image, parentOf(image) ?? image];
  const snapshot = (): string => watchers.flatMap((watcher) => probes.map(({ matches }) => matches(watcher))).join();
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
