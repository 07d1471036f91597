import { isTraversal, type Selector, SelectorType } from 'css-what';
import { SelectorIndex } from './selector-index.js';
import { argumentsOf, lastCompound, lazyMatcher, type Matcher } from './selectors.js';

/** A selector, or the start of one, whose matches an edit must leave as they are. */
export interface SensitiveSelector {
  matches: Matcher;
  /** The author's selector, to name in an explanation. */
  text: string;
}

const ADDED_ATTRIBUTES = /^(width|height|loading|decoding|fetchpriority|srcset|sizes)$/i;

function* allTokens(selector: Selector[]): Generator<Selector> {
  for (const token of selector) {
    yield token;
    for (const inner of argumentsOf(token)) yield* allTokens(inner);
  }
}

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
