// Finds the rules of a page's stylesheets that can match an element.

import { attribute, type Element } from '../html/dom.js';
import { type Declared, declarationsOf } from './declarations.js';
import type { DeclarationsOf } from './items.js';
import type { Media } from './media.js';
import { parseStyleAttribute } from './parser.js';
import { INLINE, type LayerOrder, type Precedence } from './precedence.js';
import { SelectorIndex } from './selector-index.js';
import { layerInPage, type SheetUse, type StyleRule } from './sheet.js';
import { variablesIn } from './variables.js';

interface MatchedRule {
  sheetIndex: number;
  rule: StyleRule;
}

interface MatchedBlock extends Precedence {
  declarations: Declared[];
  media: Media[];
}

const MAX_REMEMBERED = 5000;

function inlineDeclarationsOf(element: Element): Declared[] {
  const style = attribute(element, 'style');
  return style ? declarationsOf(parseStyleAttribute(style)) : [];
}

/** Indexes the rules that set a custom property on which layout depends. A framework has thousands of others. */
function indexVariables(uses: SheetUse[], inlineVariables: string[]): SelectorIndex<MatchedRule> {
  // The declarations of one selector share its tokens, and are put together so that it is matched only once.
  const merged = uses.map(() => new Map<unknown, StyleRule>());
  // Iterating a Set also visits the names that are added on the way.
  const names = new Set([...inlineVariables, ...uses.flatMap(({ sheet }) => [...sheet.usedVariables])]);
  for (const name of names) {
    for (const [sheetIndex, { sheet }] of uses.entries()) {
      for (const rule of sheet.variables.get(name) ?? []) {
        const whole = merged[sheetIndex]?.get(rule.tokens) ?? { ...rule, declarations: [] };
        whole.declarations.push(...rule.declarations);
        merged[sheetIndex]?.set(rule.tokens, whole);
        for (const other of rule.declarations.flatMap(({ value }) => variablesIn(value))) names.add(other);
      }
    }
  }
  const index = new SelectorIndex<MatchedRule>();
  for (const [sheetIndex, rules] of merged.entries())
    for (const rule of rules.values()) index.add(rule.tokens, { sheetIndex, rule });
  return index;
}

export class MatchedRules {
  readonly #uses: SheetUse[];
  readonly #layers: LayerOrder;
  readonly #inlineVariables: string[];
  #variableRules: SelectorIndex<MatchedRule> | undefined;
  readonly #declared = new Map<string, ReturnType<DeclarationsOf>>();
  /** A WeakMap would be several times slower here, so `forgetElements` empties this one between pages. */
  readonly #ruleKeys = new Map<Element, string>();

  constructor(uses: SheetUse[], layers: LayerOrder, inlineVariables: string[]) {
    this.#uses = uses;
    this.#layers = layers;
    this.#inlineVariables = inlineVariables;
  }

  forgetElements(): void {
    this.#ruleKeys.clear();
  }

  /** Elements that match the same rules have the same key. */
  keyOf(element: Element): string {
    let key = this.#ruleKeys.get(element);
    if (key !== undefined) return key;
    key = '';
    for (const { sheetIndex, rule } of this.#match(element)) key += `${sheetIndex}.${rule.order},`;
    this.#ruleKeys.set(element, key);
    return key;
  }

  /** Lists the rules that can match, and the `style` attribute. With `isAtRest`, no state is left open. */
  blocksOf(element: Element, { isAtRest = false } = {}): MatchedBlock[] {
    const rules = this.#match(element).filter(({ rule }) => !isAtRest || rule.matchesAtRest?.(element) !== false);
    const blocks = rules.map(({ sheetIndex, rule }): MatchedBlock => {
      const use = this.#uses[sheetIndex] as SheetUse;
      const ownMedia = isAtRest && rule.matchesAtRest ? rule.media.slice(0, -1) : rule.media;
      return {
        isInline: false,
        layerRank: this.#layers.rankOf(layerInPage(use, rule.layer)),
        specificity: rule.specificity,
        sheetIndex,
        order: rule.order,
        declarations: rule.declarations,
        media: [...use.media, ...ownMedia],
      };
    });
    return [...blocks, { ...INLINE, declarations: inlineDeclarationsOf(element), media: [] }];
  }

  #match(element: Element): MatchedRule[] {
    const candidates: MatchedRule[] = [];
    this.#uses.forEach(({ sheet }, sheetIndex) => {
      const rules: StyleRule[] = [];
      sheet.rules.collect(element, rules);
      for (const rule of rules) candidates.push({ sheetIndex, rule });
    });
    this.#variableRules ??= indexVariables(this.#uses, this.#inlineVariables);
    this.#variableRules.collect(element, candidates);
    return candidates.filter(({ rule }) => rule.matches(element));
  }

  /** Elements that match the same rules share the result, as long lists of items would take long otherwise. */
  readonly declarationsOf: DeclarationsOf = (element) => {
    const style = attribute(element, 'style');
    const key = style ? `${this.keyOf(element)};${style}` : this.keyOf(element);
    let found = this.#declared.get(key);
    if (found) return found;
    if (this.#declared.size > MAX_REMEMBERED) this.#declared.clear();
    found = new Map();
    const isAlways = ({ test, breakpoints }: Media): boolean => breakpoints.length === 0 && test(1) === true;
    for (const { declarations, media } of this.blocksOf(element)) {
      for (const { property, value } of declarations) {
        const known = found.get(property) ?? { values: [], isCertain: false };
        if (!known.values.includes(value)) known.values.push(value);
        known.isCertain ||= media.every(isAlways);
        found.set(property, known);
      }
    }
    this.#declared.set(key, found);
    return found;
  };

  /** Whether any rule or the `style` attribute gives the element such a value, whichever wins. */
  declares(element: Element, name: string, pattern: RegExp): boolean {
    return (
      this.declarationsOf(element)
        .get(name)
        ?.values.some((value) => pattern.test(value)) ?? false
    );
  }
}
