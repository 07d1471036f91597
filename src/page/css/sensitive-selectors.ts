import { isTraversal, type Selector, SelectorType } from 'css-what';
import type { Container } from 'postcss';
import { attribute } from '../html/dom.js';
import { lazyMatcher, type Matcher, UNMOVED } from './matchers.js';
import { SelectorIndex } from './selector-index.js';
import { allTokens, argumentsOf } from './selector-syntax.js';
import { lastCompound } from './selectors.js';

/** A selector, or the start of one, whose matches an edit must leave as they are. */
export interface SensitiveSelector {
  matches: Matcher;
  /** The author's selector, to name in an explanation. */
  text: string;
}

/** The last three are for a `<video>`, whose `src` can give way to added sources. */
const ADDED_ATTRIBUTES = /^(width|height|alt|loading|decoding|fetchpriority|srcset|sizes|poster|preload|src)$/i;

const IMAGE: Selector = { type: SelectorType.Tag, name: 'img', namespace: null };
const PICTURE: Selector = { ...IMAGE, name: 'picture' };

/**
 * A wrapper takes its parent's value of every property but `display`, `zoom` and these. Each of them names, scopes or
 * starts something, and would do so a second time: the wrapper would be the nearest container or timeline of that name.
 */
export const WITHHELD_PROPERTIES = [
  'container',
  'animation',
  'transition',
  'counter-reset',
  'counter-increment',
  'counter-set',
  'view-timeline',
  'scroll-timeline',
  'timeline-scope',
  'timeline-trigger',
  'trigger-scope',
  'anchor-name',
  'anchor-scope',
  'view-transition-name',
  'view-transition-group',
  'view-transition-scope',
  'scroll-target-group',
];
const WRAPPER_PROPERTY = new RegExp(`^(-webkit-)?(all|display|zoom|${WITHHELD_PROPERTIES.join('|')})(-.*)?$`, 'i');
const ATTR_FUNCTION = /\battr\(\s*([\w-]+)/gi;
const SIBLING_FUNCTION = /\bsibling-(index|count)\(/i;

/** Tells whether a declaration would give an image another value inside a wrapper. */
export function dependsOnParent(property: string, value: string): boolean {
  return SIBLING_FUNCTION.test(value) || (WRAPPER_PROPERTY.test(property) && /\binherit\b/i.test(value));
}

const mayMatchWrapper = (token: Selector): boolean =>
  token.type === SelectorType.Tag ? /^picture$/i.test(token.name) : token.type !== SelectorType.Attribute;

const isPseudo = (token: Selector, name: RegExp): boolean =>
  token.type === SelectorType.Pseudo && name.test(token.name);

const isAttributeTest = (token: Selector): boolean =>
  token.type === SelectorType.Attribute && ADDED_ATTRIBUTES.test(token.name);

/**
 * Lists each start of a selector that ends with a compound which tests an added attribute, however deep in parentheses.
 * If none of them changes its answer for the edited element, the selector changes its answer for no element at all.
 */
function* attributeTestsIn(tokens: Selector[], isSubjectListed = false): Generator<Selector[]> {
  for (let end = 1; end <= tokens.length; end++) {
    const next = tokens[end];
    if (next && !isTraversal(next)) continue;
    const prefix = tokens.slice(0, end);
    const compound = lastCompound(prefix);
    if (![...allTokens(compound)].some(isAttributeTest)) continue;
    if (next || !isSubjectListed) yield prefix;
    for (const token of compound) {
      for (const inner of argumentsOf(token))
        yield* isPseudo(token, /^has$/) ? attributeTestsIn(continuing(compound, inner)) : attributeTestsIn(inner, true);
    }
  }
}

/** The argument of `:has()` continues from the compound that holds it, so `a:has(b)` looks at `a b`. */
function continuing(compound: Selector[], relative: Selector[]): Selector[] {
  const anchor = compound.filter(({ type }) => type !== SelectorType.Pseudo);
  const combinator: Selector[] = relative[0] && isTraversal(relative[0]) ? [] : [{ type: SelectorType.Descendant }];
  return [{ type: SelectorType.Universal, namespace: null }, ...anchor, ...combinator, ...relative];
}

/** The parts of a stylesheet's selectors that could notice a `<picture>` around an image, or a new attribute on it. */
export class SensitiveSelectors {
  /** These selectors may match the image itself, and depend on its parent, its siblings or its position. */
  readonly self = new SelectorIndex<SensitiveSelector>();
  /** These parts stand left of a `+` or `~`. A `<picture>` would take the image's place as that sibling. */
  readonly leftSibling = new SelectorIndex<SensitiveSelector>();
  /** These compounds count siblings by type, and a `<picture>` changes the count for the other siblings. */
  readonly counting = new SelectorIndex<SensitiveSelector>();
  /** These compounds have a `:has()`, which can see the image from an ancestor or an earlier sibling. */
  readonly relational = new SelectorIndex<SensitiveSelector>();
  /** These compounds test an attribute that imgpipe may add. */
  readonly attributes: SensitiveSelector[] = [];

  /** Adds the ways in which a rule's declarations could notice a wrapper, although its selector does not. */
  addDeclarations(selector: Selector[], text: string, { nodes = [] }: Container): void {
    const declarations = nodes.filter((node) => node.type === 'decl');
    const watch = (...tokens: Selector[]): void => this.self.add(tokens, { matches: lazyMatcher(tokens), text });
    if (declarations.some(({ prop, value }) => dependsOnParent(prop, value))) watch(...selector, UNMOVED);
    for (const [, name = ''] of declarations.flatMap(({ value }) => [...value.matchAll(ATTR_FUNCTION)])) {
      if (!ADDED_ATTRIBUTES.test(name)) continue;
      const matches = lazyMatcher(selector);
      this.attributes.push({
        matches: (one) => attribute(one, name.toLowerCase()) !== undefined && matches(one),
        text,
      });
    }
    // A custom property is evaluated where it is used, which may be on an image further down.
    if (declarations.some(({ prop, value }) => prop.startsWith('--') && SIBLING_FUNCTION.test(value)))
      watch(...selector, { type: SelectorType.Descendant }, IMAGE, UNMOVED);
    // `all` does not reset these on the wrapper, so the image would inherit them from a rule that matches only that.
    if (
      lastCompound(selector).every(mayMatchWrapper) &&
      declarations.some(({ prop }) => /^(--|direction$)/i.test(prop))
    ) {
      const isNotMatched: Selector = { type: SelectorType.Pseudo, name: 'not', data: [selector] };
      watch(...selector, PICTURE, { type: SelectorType.Child }, IMAGE, isNotMatched);
    }
  }

  add(selector: Selector[], text: string): void {
    const addTo = (index: SelectorIndex<SensitiveSelector>, tokens: Selector[]): void =>
      index.add(tokens, { matches: lazyMatcher(tokens), text });
    if (selector.some((token) => isTraversal(token) || token.type === SelectorType.Pseudo)) addTo(this.self, selector);
    // Each start of the selector that ends with a whole compound is looked at, also inside `:is()` and `:not()`.
    const visit = (tokens: Selector[]): void => {
      for (let end = 1; end <= tokens.length; end++) {
        const next = tokens[end];
        if (next && !isTraversal(next)) continue;
        const prefix = tokens.slice(0, end);
        const compound = lastCompound(prefix);
        const inside = [...allTokens(compound)];
        if (next?.type === SelectorType.Adjacent || next?.type === SelectorType.Sibling)
          addTo(this.leftSibling, prefix);
        const counts = (token: Selector): boolean =>
          isPseudo(token, /-of-type$/) ||
          (isPseudo(token, /^nth-/) && / of /.test(String((token as { data: unknown }).data)));
        if (inside.some(counts)) addTo(this.counting, prefix);
        if (inside.some((token) => isPseudo(token, /^has$/))) addTo(this.relational, prefix);
        for (const inner of compound.filter((token) => !isPseudo(token, /^has$/)).flatMap(argumentsOf)) {
          if (inner.some(isTraversal)) visit(inner);
        }
      }
    };
    visit(selector);
    for (const tokens of attributeTestsIn(selector)) this.attributes.push({ matches: lazyMatcher(tokens), text });
  }
}
