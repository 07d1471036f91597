// Parses selectors, and matches them against the elements of a parsed page.

import { compile, type Options } from 'css-select';
import { isTraversal, parse, type Selector, SelectorType } from 'css-what';
import { attribute, type Element, isElement, type Node, textOf } from '../html/dom.js';

export type Matcher = (element: Element) => boolean;

const childrenOf = (node: Node | null): Node[] => (node && 'childNodes' in node ? node.childNodes : []);
const parentNodeOf = (node: Node): Node | null => ('parentNode' in node ? node.parentNode : null);

const OPTIONS: Options<Node, Element> = {
  // The tree is changed for a moment to try out an edit, so no result may be remembered.
  cacheResults: false,
  relativeSelector: false,
  adapter: {
    isTag: isElement,
    getAttributeValue: attribute,
    hasAttrib: (element, name) => attribute(element, name) !== undefined,
    getName: ({ tagName }) => tagName,
    getChildren: childrenOf,
    getParent: parentNodeOf,
    getSiblings: (node) => (parentNodeOf(node) ? childrenOf(parentNodeOf(node)) : [node]),
    getText: textOf,
    removeSubsets: (nodes) => nodes,
  },
};

/** This throws if the selector is not valid. */
export function compileSelector(selector: string | Selector[][]): Matcher {
  return compile<Node, Element>(selector, OPTIONS);
}

/**
 * The matcher compiles on first use, as most rules of a framework never meet an element.
 * A selector that cannot be compiled matches everything, which is the safe guess.
 */
export function lazyMatcher(selector: Selector[]): Matcher {
  let matcher: Matcher | undefined;
  return (element) => {
    try {
      matcher ??= compileSelector(structuredClone([selector]));
    } catch {
      matcher = () => true;
    }
    return matcher(element);
  };
}

const STRUCTURAL = /^((first|last|only|nth|nth-last)-(child|of-type)|root|empty|link|any-link)$/;
const LOGICAL = /^(is|where|not|has|matches)$/;
const STATE_WORDS =
  'is|has|js|active|open|opened|show|shown|current|selected|visible|loaded|ready|initialized|scrolled|shrink|sticky|stuck|expanded|collapsed|zoomed|dark|theme|state';
const STATE_NAME = new RegExp(`(^|[-_])(${STATE_WORDS})($|[-_])|^aria-`, 'i');
const INTERACTION =
  /(^|[-_])(active|open|opened|show|shown|current|selected|expanded|collapsed|zoomed|state)($|[-_])|^aria-/i;
const ALWAYS: Selector = { type: SelectorType.Universal, namespace: null };
const NEVER: Selector = { type: SelectorType.Pseudo, name: 'not', data: [[ALWAYS]] };

/** Whether the token is a class or an id. */
export const isNamed = (token: Selector): token is Extract<Selector, { type: 'attribute' }> =>
  token.type === SelectorType.Attribute &&
  ((token.name === 'class' && token.action === 'element') || (token.name === 'id' && token.action === 'equals'));
const stateNameOf = ({ name, value }: Extract<Selector, { type: 'attribute' }>): string =>
  name === 'class' ? value : name;
const isStateToken = (token: Selector): boolean =>
  token.type === SelectorType.Attribute && STATE_NAME.test(stateNameOf(token));

export function argumentsOf(token: Selector): Selector[][] {
  return token.type === SelectorType.Pseudo && Array.isArray(token.data) ? token.data : [];
}

export function lastCompound(selector: Selector[]): Selector[] {
  return selector.slice(selector.findLastIndex(isTraversal) + 1);
}

/** Matches the elements that have the tag, id and classes of a selector's last part, wherever they stand. */
export function subjectMatcher(selector: Selector[]): Matcher {
  return (element) => {
    const names = lastCompound(selector).filter((token) => isNamed(token) || token.type === SelectorType.Tag);
    return names.length > 0 && lazyMatcher(names)(element);
  };
}

export interface ParsedSelector {
  /** These tokens match every element that the written selector can match, in any state of the page. */
  tokens: Selector[];
  specificity: number;
  /** Whether a match depends on a state: a hover, or a class that scripts usually toggle. */
  isStateful: boolean;
  /** Whether that state is one that a visitor brings about. A name such as `is-4` or `has-sidebar` is not. */
  isInteractive: boolean;
  isPseudoElement: boolean;
}

/** The three parts of a specificity are packed into one number: an id counts a million, and a class a thousand. */
function specificityOf(selector: Selector[]): number {
  return selector.reduce((sum, token) => {
    if (token.type === SelectorType.Tag) return sum + 1;
    // The parser marks `#a` with 'quirks', which tells it from `[id=a]`.
    if (token.type === SelectorType.Attribute)
      return sum + (token.name === 'id' && token.ignoreCase === 'quirks' ? 1e6 : 1e3);
    if (token.type !== SelectorType.Pseudo || token.name === 'where') return sum;
    return sum + (LOGICAL.test(token.name) ? Math.max(0, ...argumentsOf(token).map(specificityOf)) : 1e3);
  }, 0);
}

function analyse(selector: Selector[]): ParsedSelector {
  const parsed = {
    specificity: specificityOf(selector),
    isStateful: false,
    isInteractive: false,
    isPseudoElement: false,
  };
  // A state class is ignored only if the selector has another name. Otherwise `.active` would match every element.
  const hasOtherName = selector.some(
    (token) => (isNamed(token) && !isStateToken(token)) || (token.type === SelectorType.Tag && token.name === 'img'),
  );
  // Each test of a state is replaced by whatever lets the selector match: always true, or always false under `:not()`.
  const widen = (tokens: Selector[], isPositive: boolean): Selector[] =>
    tokens.map((token) => {
      if (token.type === SelectorType.PseudoElement) {
        parsed.isPseudoElement = true;
        return ALWAYS;
      }
      if (token.type === SelectorType.Pseudo && LOGICAL.test(token.name)) {
        return {
          ...token,
          data: argumentsOf(token).map((inner) => widen(inner, isPositive !== (token.name === 'not'))),
        };
      }
      if (token.type === SelectorType.Pseudo && token.name === 'host') return NEVER;
      const testsState =
        token.type === SelectorType.Pseudo ? !STRUCTURAL.test(token.name) : hasOtherName && isStateToken(token);
      if (!testsState) return token;
      parsed.isStateful = true;
      parsed.isInteractive ||= token.type !== SelectorType.Attribute || INTERACTION.test(stateNameOf(token));
      return isPositive ? ALWAYS : NEVER;
    });
  const tokens = widen(selector, true);
  return { ...parsed, tokens };
}

/** The result is undefined if the list cannot be parsed. */
export function parseSelectors(list: string): ParsedSelector[] | undefined {
  try {
    return parse(list).map(analyse);
  } catch {
    return undefined;
  }
}
