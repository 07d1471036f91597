// Matches selectors against the elements of a parsed page.

import { compile, type Options } from 'css-select';
import { type Selector, SelectorType } from 'css-what';
import { attribute, type Element, isElement, type Node, parentOf, textOf } from '../html/dom.js';
import { previousElementOf } from '../html/siblings.js';

export type Matcher = (element: Element) => boolean;

/** Such an element is in a tree only to try out an edit. */
export interface TrialElement extends Element {
  isTrial: true;
}

const isAuthored: Matcher = (element) => !('isTrial' in element);
const isUnmoved: Matcher = (element) => isAuthored(element) && isAuthored(parentOf(element) ?? element);

/** A pseudo-class that matches every element that the author wrote. */
export const AUTHORED: Selector = { type: SelectorType.Pseudo, name: 'imgpipe-authored', data: null };
/** A pseudo-class that matches the same, except an image in a trial wrapper. A selector that has it therefore notices the wrapper. */
export const UNMOVED: Selector = { type: SelectorType.Pseudo, name: 'imgpipe-unmoved', data: null };

const childrenOf = (node: Node | null): Node[] => (node && 'childNodes' in node ? node.childNodes : []);
const parentNodeOf = (node: Node): Node | null => ('parentNode' in node ? node.parentNode : null);

const OPTIONS: Options<Node, Element> = {
  // The tree is changed for a moment to try out an edit, so no result may be remembered.
  cacheResults: false,
  relativeSelector: false,
  pseudos: { 'imgpipe-authored': isAuthored, 'imgpipe-unmoved': isUnmoved },
  adapter: {
    isTag: isElement,
    getAttributeValue: attribute,
    hasAttrib: (element, name) => attribute(element, name) !== undefined,
    getName: ({ tagName }) => tagName,
    getChildren: childrenOf,
    getParent: parentNodeOf,
    getSiblings: (node) => (parentNodeOf(node) ? childrenOf(parentNodeOf(node)) : [node]),
    prevElementSibling: previousElementOf,
    getText: textOf,
    removeSubsets: (nodes) => nodes,
  },
};

/** Returns the document that holds an element, or the content of its `<template>`. */
export function rootOf(element: Element): NonNullable<Element['parentNode']> {
  let root: NonNullable<Element['parentNode']> = element;
  while ('parentNode' in root && root.parentNode) root = root.parentNode;
  return root;
}

function isInQuirksMode(element: Element): boolean {
  const root = rootOf(element);
  return 'mode' in root && root.mode === 'quirks';
}

/** Throws if the selector is not valid. In a page without a doctype, classes and ids match in any letter case. */
export function compileSelector(selector: string | Selector[][]): Matcher {
  // The compiler changes the tokens that it is given.
  const compileFor = (quirksMode: boolean): Matcher =>
    compile<Node, Element>(structuredClone(selector), { ...OPTIONS, quirksMode });
  const standard = compileFor(false);
  let quirky: Matcher | undefined;
  return (element) => {
    if (!isInQuirksMode(element)) return standard(element);
    quirky ??= compileFor(true);
    return quirky(element);
  };
}

/**
 * The matcher compiles on first use, as most rules of a framework never meet an element.
 * A selector that cannot be compiled matches everything and notices a wrapper, which is the safe guess.
 */
export function lazyMatcher(selector: Selector[]): Matcher {
  let matcher: Matcher | undefined;
  return (element) => {
    try {
      matcher ??= compileSelector([selector]);
    } catch {
      matcher = isUnmoved;
    }
    return matcher(element);
  };
}
