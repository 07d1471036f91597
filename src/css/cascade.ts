import { attribute, type Element, parentOf } from '../html/dom.js';
import { parseCss } from './backgrounds.js';
import { type Declared, declarationsOf, MAX_VARIABLE_DEPTH } from './declarations.js';
import type { Media, Scope } from './media.js';
import { INLINE, LayerOrder, type Precedence, strongestFirst } from './precedence.js';
import type { SensitiveSelector, SensitiveSelectors } from './sensitive-selectors.js';
import { layerInPage, type SheetUse, type StyleRule } from './sheet.js';
import { type Applied, Style } from './style.js';

interface MatchedRule {
  sheetIndex: number;
  rule: StyleRule;
}

interface MatchedBlock extends Precedence {
  declarations: Declared[];
  media: Media[];
}

type SensitiveKind = Exclude<keyof SensitiveSelectors, 'add' | 'attributes'>;

const SIZED_BY_ATTRIBUTE = new Set(['img', 'table', 'td', 'th']);
/** The shared styles are forgotten between two pages once there are this many, which bounds the memory. */
const MAX_STYLES = 20_000;

/** Converts a `width` or `height` attribute to CSS, by HTML's rules for dimension values. */
export function dimensionOf(value: string | undefined): string | undefined {
  const [, amount, percent] = /^\s*(\d+(?:\.\d+)?)(%)?/.exec(value ?? '') ?? [];
  return amount && amount + (percent ?? 'px');
}

function inlineDeclarationsOf(style: string): Declared[] {
  const block = parseCss(style);
  // Broken inline CSS may still set anything, which is what `all` stands for.
  return block ? declarationsOf(block, () => {}) : [{ property: 'all', value: 'unset', isImportant: false }];
}

/** Gives each element of a page its style. Pages with the same stylesheets share an instance, and so its results. */
export class Cascade {
  readonly #uses: SheetUse[];
  readonly #layers: LayerOrder;
  readonly #inlineVariables: string[];
  readonly #styles = new WeakMap<Element, Style>();
  readonly #imposed = new WeakMap<Element, Record<string, string>>();
  #roots = new Map<string, Style>();
  #count = 0;

  /** `inlineVariables` names the custom properties that `style` attributes set. */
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
    const matched: MatchedRule[] = [];
    const inline = attribute(element, 'style') ?? '';
    const isSized = SIZED_BY_ATTRIBUTE.has(element.tagName);
    const hints = isSized
      ? {
          width: dimensionOf(attribute(element, 'width')),
          height: dimensionOf(attribute(element, 'height')),
          ...this.#imposed.get(element),
        }
      : undefined;
    // Elements with the same key and the same parent style share one style.
    let key = hints ? element.tagName + JSON.stringify(hints) : element.tagName;
    for (const [index, { sheet }] of this.#uses.entries()) {
      const rules: StyleRule[] = [];
      sheet.rules.collect(element, rules);
      for (const rule of rules) {
        if (!rule.matches(element)) continue;
        matched.push({ sheetIndex: index, rule });
        key += ` ${index}.${rule.order}`;
      }
    }
    key += `;${inline}`;
    const siblings = parent?.children ?? this.#roots;
    let style = siblings.get(key);
    if (!style) {
      style = new Style(parent, element.tagName, this.#sort(matched, inline, hints));
      siblings.set(key, style);
      this.#count++;
    }
    this.#styles.set(element, style);
    return style;
  }

  /** `hints` holds the sizes from attributes and from `impose`, which every rule overrides. */
  #sort(matched: MatchedRule[], inline: string, hints: Record<string, string | undefined> = {}): Applied[] {
    const blocks = matched.map(({ sheetIndex, rule }): MatchedBlock => {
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
    if (inline) blocks.push({ ...INLINE, declarations: inlineDeclarationsOf(inline), media: [] });
    const sorted = strongestFirst(blocks).map(({ block, declaration }) => ({ ...declaration, media: block.media }));
    for (const [property, value] of Object.entries(hints)) {
      if (value) sorted.push({ property, value, isImportant: false, media: [] });
    }
    return sorted.map((applied) => ({ ...applied, value: this.#substitute(applied.value) }));
  }

  /** Fills in custom properties that have one value throughout the site's CSS, such as a framework's spacing unit. */
  #substitute(value: string, depth = 0): string {
    if (depth > MAX_VARIABLE_DEPTH || !value.includes('var(')) return value;
    return value.replace(/var\(\s*(--[\w-]+)\s*(?:,[^()]*)?\)/g, (whole, name) => {
      const [only, other] = new Set(this.#uses.flatMap(({ sheet }) => [...(sheet.variables.get(name) ?? [])]));
      return only === undefined || other !== undefined || this.#inlineVariables.includes(name)
        ? whole
        : this.#substitute(only, depth + 1);
    });
  }
}
