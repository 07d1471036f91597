import { attribute, type Element, isElement, parentOf } from '../html/dom.js';
import { parseCss } from './backgrounds.js';
import { type Declared, declarationsOf, SCALING } from './declarations.js';
import { type DeclarationsOf, type Place, placeItems } from './items.js';
import { rootOf } from './matchers.js';
import { IN_STATE, type Media, type Scope, UNCERTAIN } from './media.js';
import { INLINE, LayerOrder, type Precedence, strongestFirst } from './precedence.js';
import { SelectorIndex } from './selector-index.js';
import type { SensitiveSelector, SensitiveSelectors } from './sensitive-selectors.js';
import { layerInPage, type SheetUse, type StyleRule } from './sheet.js';
import { type Applied, Style } from './style.js';
import { UNKNOWN, variablesIn } from './variables.js';

interface MatchedRule {
  sheetIndex: number;
  rule: StyleRule;
}

interface MatchedBlock extends Precedence {
  declarations: Declared[];
  media: Media[];
}

type SensitiveKind = Exclude<keyof SensitiveSelectors, 'add' | 'addDeclarations' | 'attributes'>;

const SIZED_BY_ATTRIBUTE = new Set(['img', 'table', 'td', 'th']);
/** The shared styles are forgotten between two pages once there are this many, which bounds the memory. */
const MAX_STYLES = 20_000;

/** Converts a `width` or `height` attribute to CSS, by HTML's rules for dimension values. */
export function dimensionOf(value: string | undefined): string | undefined {
  const [, amount, percent] = /^\s*(\d+(?:\.\d+)?)(%)?/.exec(value ?? '') ?? [];
  return amount && amount + (percent ?? 'px');
}

function inlineDeclarationsOf(element: Element): Declared[] {
  const style = attribute(element, 'style');
  if (!style) return [];
  const block = parseCss(style);
  // Broken inline CSS may still set anything, which is what `all` stands for.
  return block ? declarationsOf(block) : [{ property: 'all', value: 'unset', isImportant: false }];
}

/** Indexes the rules that set a custom property on which layout depends. A framework has thousands of others. */
function indexVariables(uses: SheetUse[], inlineVariables: string[]): SelectorIndex<MatchedRule> {
  const index = new SelectorIndex<MatchedRule>();
  // Iterating a Set also visits the names that are added on the way.
  const names = new Set([...inlineVariables, ...uses.flatMap(({ sheet }) => [...sheet.usedVariables])]);
  for (const name of names) {
    for (const [sheetIndex, { sheet }] of uses.entries()) {
      for (const rule of sheet.variables.get(name) ?? []) {
        index.add(rule.tokens, { sheetIndex, rule });
        for (const other of rule.declarations.flatMap(({ value }) => variablesIn(value))) names.add(other);
      }
    }
  }
  return index;
}

/** Gives each element of a page its style. Pages with the same stylesheets share an instance, and so its results. */
export class Cascade {
  readonly #uses: SheetUse[];
  readonly #layers: LayerOrder;
  readonly #inlineVariables: string[];
  #variableRules: SelectorIndex<MatchedRule> | undefined;
  readonly #matched = new WeakMap<Element, MatchedRule[]>();
  readonly #styles = new WeakMap<Element, Style>();
  readonly #places = new WeakMap<Element, Place>();
  readonly #imposed = new WeakMap<Element, Record<string, string>>();
  readonly #floats = new WeakMap<object, boolean>();
  #roots = new Map<string, Style>();
  #count = 0;

  /** `inlineVariables` names the custom properties that `style` attributes set or use. */
  constructor(uses: SheetUse[], layerMentions: Scope[], inlineVariables: string[]) {
    this.#inlineVariables = inlineVariables;
    this.#uses = uses;
    this.#layers = new LayerOrder(layerMentions.map(({ layer }) => layer));
  }

  get hasLayers(): boolean {
    return this.#layers.hasLayers;
  }

  sensitiveSelectors(kind: SensitiveKind, ...elements: Element[]): SensitiveSelector[] {
    const found: SensitiveSelector[] = [];
    for (const { sheet } of this.#uses) for (const element of elements) sheet.sensitive[kind].collect(element, found);
    return found;
  }

  hasSensitiveSelectors(kind: SensitiveKind): boolean {
    return this.#uses.some(({ sheet }) => !sheet.sensitive[kind].isEmpty);
  }

  attributeSelectors(): SensitiveSelector[] {
    return this.#uses.flatMap(({ sheet }) => sheet.sensitive.attributes);
  }

  /** Whether a rule for one of these properties could come to match if an attribute of the element or an ancestor changed. */
  mayGain(element: Element, properties: RegExp): boolean {
    const rules: StyleRule[] = [];
    for (const { sheet } of this.#uses) sheet.rules.collectAnywhere(element, rules);
    return rules.some(
      ({ declarations, matches, fitsSubject }) =>
        declarations.some(({ property }) => properties.test(property)) && !matches(element) && fitsSubject(element),
    );
  }

  /** Adds declarations that imgpipe is going to write to an element's style. It must be called before `styleOf`. */
  impose(element: Element, declarations: Record<string, string>): void {
    this.#imposed.set(element, { ...this.#imposed.get(element), ...declarations });
  }

  styleOf(element: Element): Style {
    const known = this.#styles.get(element);
    if (known) return known;
    const above = parentOf(element);
    if (!above && this.#count > MAX_STYLES) {
      this.#roots = new Map();
      this.#count = 0;
    }
    const parent = above && this.styleOf(above);
    const items = this.#itemsOf(element);
    const isClearOfFloats =
      this.#declares(element, 'grid-template-columns', /auto-fi|var/) && !this.#hasFloats(element);
    // Elements with the same key and the same parent style share one style.
    const key = [this.#keyOf(element), isClearOfFloats, ...items.map((item) => this.#keyOf(item))].join('\n');
    const style = this.#share(parent, key, element, (created) => {
      created.isClearOfFloats = isClearOfFloats;
      created.items = items.map((item) => this.#share(created, this.#keyOf(item), item));
      this.#count += items.length;
    });
    this.#styles.set(element, style);
    return style;
  }

  #share(parent: Style | undefined, key: string, element: Element, onCreate?: (style: Style) => void): Style {
    const siblings = parent?.children ?? this.#roots;
    let style = siblings.get(key);
    if (!style) {
      style = new Style(parent, element.tagName, this.#sort(element), this.#places.get(element));
      siblings.set(key, style);
      this.#count++;
      onCreate?.(style);
    }
    return style;
  }

  #keyOf(element: Element): string {
    const rules = this.#match(element).map(({ sheetIndex, rule }) => `${sheetIndex}.${rule.order}`);
    const place = Object.values(this.#places.get(element) ?? {});
    const hints = SIZED_BY_ATTRIBUTE.has(element.tagName) ? JSON.stringify(this.#hintsOf(element)) : '';
    return `${element.tagName}${hints} ${rules} ${place};${attribute(element, 'style') ?? ''}`;
  }

  /** These sizes come from attributes and from `impose`, and every rule overrides them. */
  #hintsOf(element: Element): Record<string, string | undefined> {
    if (!SIZED_BY_ATTRIBUTE.has(element.tagName)) return {};
    const width = dimensionOf(attribute(element, 'width'));
    return { width, height: dimensionOf(attribute(element, 'height')), ...this.#imposed.get(element) };
  }

  #match(element: Element): MatchedRule[] {
    let matched = this.#matched.get(element);
    if (matched) return matched;
    const candidates: MatchedRule[] = [];
    for (const [sheetIndex, { sheet }] of this.#uses.entries()) {
      const rules: StyleRule[] = [];
      sheet.rules.collect(element, rules);
      for (const rule of rules) candidates.push({ sheetIndex, rule });
    }
    this.#variableRules ??= indexVariables(this.#uses, this.#inlineVariables);
    this.#variableRules.collect(element, candidates);
    matched = candidates.filter(({ rule }) => rule.matches(element));
    this.#matched.set(element, matched);
    return matched;
  }

  readonly #declarationsOf: DeclarationsOf = (element) => [
    ...this.#match(element).flatMap(({ sheetIndex, rule }) => {
      const isCertain = [...rule.media, ...(this.#uses[sheetIndex]?.media ?? [])].every(
        ({ test, breakpoints }) => breakpoints.length === 0 && test(1),
      );
      return rule.declarations.map((declared) => ({ ...declared, isCertain }));
    }),
    ...inlineDeclarationsOf(element).map((declared) => ({ ...declared, isCertain: true })),
  ];

  /** Whether any rule or the `style` attribute gives the element such a value, whichever wins. */
  #declares(element: Element, name: string, pattern: RegExp): boolean {
    const isIt = ({ property, value }: Declared): boolean => property === name && pattern.test(value);
    if (this.#match(element).some(({ rule }) => rule.declarations.some(isIt))) return true;
    const [stem = name] = name.split('-');
    return Boolean(attribute(element, 'style')?.includes(stem)) && inlineDeclarationsOf(element).some(isIt);
  }

  /** Lists the children of a grid, or of a flex container in which one of them grows, and notes their places. */
  #itemsOf(element: Element): Element[] {
    const grows = (child: Element): boolean => this.#declares(child, 'flex-grow', /[1-9]/);
    const sharesWidth =
      this.#declares(element, 'grid-template-columns', /./) ||
      (this.#declares(element, 'display', /flex/) && element.childNodes.filter(isElement).some(grows));
    if (!sharesWidth) return [];
    const places = placeItems(element, this.#declarationsOf);
    for (const [item, place] of places) this.#places.set(item, place);
    return [...places.keys()];
  }

  /** Whether anything on the element's page floats. */
  #hasFloats(element: Element): boolean {
    const floats = (node: Element): boolean =>
      this.#declares(node, 'float', /^(?!none$)/) ||
      /left|right/i.test(attribute(node, 'align') ?? '') ||
      node.childNodes.filter(isElement).some(floats);
    const root = rootOf(element);
    if (!this.#floats.has(root)) this.#floats.set(root, root.childNodes.filter(isElement).some(floats));
    return this.#floats.get(root) as boolean;
  }

  #sort(element: Element): Applied[] {
    const blocks = this.#match(element).map(({ sheetIndex, rule }): MatchedBlock => {
      const use = this.#uses[sheetIndex] as SheetUse;
      return {
        isInline: false,
        layerRank: this.#layers.rankOf(layerInPage(use, rule.layer)),
        specificity: rule.specificity,
        sheetIndex,
        order: rule.order,
        declarations: rule.declarations,
        media: [...use.media, ...rule.media],
      };
    });
    blocks.push({ ...INLINE, declarations: inlineDeclarationsOf(element), media: [] });
    const sorted = strongestFirst(blocks).map(({ block, declaration }) => ({
      ...declaration,
      media: declaration.isDoubtful ? [...block.media, UNCERTAIN] : block.media,
    }));
    for (const [property, value] of Object.entries(this.#hintsOf(element))) {
      if (value) sorted.push({ property, value, isImportant: false, media: [] });
    }
    const animated = sorted.filter(({ property }) => property === 'animation').flatMap((one) => this.#framesOf(one));
    return [...animated, ...sorted].map((applied) => this.#withKnownVariables(applied));
  }

  /** An animation overrides the cascade for a while, so each of its keyframes is one more state. */
  #framesOf({ value, media }: Applied): Applied[] {
    const words = new Set([value]);
    for (const text of words) {
      const rules = variablesIn(text).flatMap((name) =>
        this.#uses.flatMap(({ sheet }) => sheet.variables.get(name) ?? []),
      );
      for (const declared of rules.flatMap(({ declarations }) => declarations)) words.add(declared.value);
      for (const word of text.split(/[\s,"'()]+/)) words.add(word);
    }
    const frames = [...words].flatMap((name) => this.#uses.flatMap(({ sheet }) => sheet.keyframes.get(name) ?? []));
    return frames.map((declared) => ({ ...declared, media: [...media, IN_STATE] }));
  }

  /**
   * A variable that no CSS sets is there for a script, so a size cannot be taken from its fallback. A background has to
   * be the same for good, so its variables count only if they have one value throughout the CSS.
   */
  #withKnownVariables(applied: Applied): Applied {
    const isKnown = (name: string): boolean => {
      const isInline = this.#inlineVariables.includes(name);
      const rules = this.#uses.flatMap(({ sheet }) => sheet.variables.get(name) ?? []);
      if (!applied.property.startsWith('background')) return isInline || rules.length > 0;
      return !isInline && new Set(rules.map(({ declarations }) => declarations[0]?.value)).size === 1;
    };
    // A scale whose variable is not set is invalid, and so has no effect.
    if (SCALING.test(applied.property))
      return { ...applied, value: applied.value.replace(/var\((\s*--[^\s,)]+\s*)\)/g, 'var($1,1)') };
    if (variablesIn(applied.value).every(isKnown)) return applied;
    const rename = (call: string, name: string): string => (isKnown(name) ? call : UNKNOWN.slice(0, -')'.length));
    return { ...applied, value: applied.value.replace(/var\(\s*(--[^\s,)]+)/g, rename) };
  }
}
