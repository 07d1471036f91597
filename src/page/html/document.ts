// Facts about a page as a whole: whether it is XML or a fragment, its viewport, and where its URLs start from.

import { attribute, type Document, type Element, isElement } from './dom.js';
import { Resolver } from './urls.js';

export const childrenOf = (element: Element | undefined): Element[] => element?.childNodes.filter(isElement) ?? [];

/** A file without a doctype or any of the outer tags is a part of some other page. */
export function isFragment({ root, elements }: Document): boolean {
  const outer = [elements[0], ...childrenOf(elements[0])];
  const hasTitle = childrenOf(outer[1]).some(({ tagName }) => tagName === 'title');
  return (
    !hasTitle &&
    !root.childNodes.some(({ nodeName }) => nodeName === '#documentType') &&
    !outer.some((element) => element?.sourceCodeLocation)
  );
}

export function viewportTagOf({ elements }: Document): Element | undefined {
  return elements.find(
    (element) => element.tagName === 'meta' && attribute(element, 'name')?.toLowerCase() === 'viewport',
  );
}

export const isXmlPage = (sitePath: string): boolean => /\.xhtml$/i.test(sitePath);

export function resolverFor(base: string, sitePath: string, { elements }: Document, isBaseFound = false): Resolver {
  const resolver = Resolver.forFile(base, sitePath, isBaseFound);
  const tag = elements.find((element) => element.tagName === 'base' && attribute(element, 'href') !== undefined);
  return tag ? resolver.rebased(attribute(tag, 'href') ?? '') : resolver;
}
