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
  /** Selectors that may match the image itself and that look beyond it. */
  readonly self = new SelectorIndex<SensitiveSelector>();
  /** What stands left of a `+` or `~`: the wrapper takes over this role from the image. */
  readonly leftSibling = new SelectorIndex<SensitiveSelector>();
  /** Compounds that count siblings by kind, which a wrapper changes for the others. */
  readonly counting = new SelectorIndex<SensitiveSelector>();
  /** Compounds with `:has()`, which look at the image from above or from its left. */
  readonly relational = new SelectorIndex<SensitiveSelector>();
  readonly attributes: SensitiveSelector[] = [];

  add(selector: Selector[], text: string): void {
    const file = (index: SelectorIndex<SensitiveSelector>, tokens: Selector[]): void =>
      index.add(tokens, { matches: lazyMatcher(tokens), text });
    if (selector.some((token) => isTraversal(token) || token.type === SelectorType.Pseudo)) file(this.self, selector);
    const visit = (tokens: Selector[]): void => {
      for (let end = 1; end <= tokens.length; end++) {
        const next = tokens[end];
        if (next && !isTraversal(next)) continue;
        const prefix = tokens.slice(0, end);
        const compound = lastCompound(prefix);
        const inside = [...allTokens(compound)];
        if (next?.type === SelectorType.Adjacent || next?.type === SelectorType.Sibling) file(this.leftSibling, prefix);
        const counts = (token: Selector): boolean =>
          isPseudo(token, /-of-type$/) ||
          (isPseudo(token, /^nth-/) && / of /.test(String((token as { data: unknown }).data)));
        if (inside.some(counts)) file(this.counting, prefix);
        if (inside.some((token) => isPseudo(token, /^has$/))) file(this.relational, prefix);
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
