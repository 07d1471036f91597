import { isTraversal, type Selector, SelectorType } from 'css-what';
import type { Container } from 'postcss';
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
const ADDED_ATTRIBUTES = /^(width|height|loading|decoding|fetchpriority|srcset|sizes|poster|preload|src)$/i;

const IMAGE: Selector = { type: SelectorType.Tag, name: 'img', namespace: null };
const PICTURE: Selector = { ...IMAGE, name: 'picture' };

/** The wrapper passes on its parent's value of every property but these. */
const WRAPPER_PROPERTY = /^(-webkit-)?(all|display|zoom|(container|animation|transition|counter)(-.*)?)$/i;
const SIBLING_FUNCTION = /\bsibling-(index|count)\(/i;

/** Tells whether a declaration would give an image another value inside a wrapper. */
export function dependsOnParent(property: string, value: string): boolean {
  return SIBLING_FUNCTION.test(value) || (WRAPPER_PROPERTY.test(property) && /\binherit\b/i.test(value));
}

const mayMatchWrapper = (token: Selector): boolean =>
  token.type === SelectorType.Tag ? /^picture$/i.test(token.name) : token.type !== SelectorType.Attribute;

const isPseudo = (token: Selector, name: RegExp): boolean =>
  token.type === SelectorType.Pseudo && name.test(token.name);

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
        if (inside.some((token) => token.type === SelectorType.Attribute && ADDED_ATTRIBUTES.test(token.name))) {
          this.attributes.push({ matches: lazyMatcher(prefix), text });
        }
        for (const inner of compound.filter((token) => !isPseudo(token, /^has$/)).flatMap(argumentsOf)) {
          if (inner.some(isTraversal)) visit(inner);
        }
      }
    };
    visit(selector);
  }
}
