import { attribute, type Element, parentOf } from '../html/dom.js';
import { parseCss } from './backgrounds.js';
import { declarationsOf } from './declarations.js';
import type { SensitiveSelector, SensitiveSelectors } from './sensitive-selectors.js';
import { joinLayers, type Scope, type Sheet, type StyleRule } from './sheet.js';
import { type Applied, Style } from './style.js';

/** A stylesheet where a page or another stylesheet brings it in. */
export interface SheetUse extends Scope {
  sheet: Sheet;
}

type SensitiveKind = Exclude<keyof SensitiveSelectors, 'add' | 'attributes'>;

const SIZED_BY_ATTRIBUTE = new Set(['img', 'table', 'td', 'th']);
const MAX_STYLES = 20_000;

/** A `width` or `height` attribute as CSS, by HTML's rules for dimension values. */
export function dimensionOf(value: string | undefined): string | undefined {
  const [, amount, percent] = /^\s*(\d+(?:\.\d+)?)(%)?/.exec(value ?? '') ?? [];
  return amount && amount + (percent ?? 'px');
}

/** The stylesheets of a page, in order. Pages with the same ones share an instance, and so what it has worked out. */
export class Cascade {
  readonly #uses: SheetUse[];
  readonly #layers: string[];
  readonly #inlineVariables: string[];
  readonly #styles = new WeakMap<Element, Style>();
  readonly #imposed = new WeakMap<Element, Record<string, string>>();
  #roots = new Map<string, Style>();
  #count = 0;

  /** `layers` lists layer names in the order of their first mention; `inlineVariables`, those set on elements. */
  constructor(uses: SheetUse[], layers: string[], inlineVariables: string[]) {
    this.#inlineVariables = inlineVariables;
    this.#uses = uses;
    const withParents = layers.flatMap((layer) =>
      layer.split('.').map((_, depth, parts) => parts.slice(0, depth + 1).join('.')),
    );
    const all = [...new Set(withParents)].filter(Boolean);
    // A layer's own rules beat those of the layers inside it, and rules outside all layers beat every layer.
    const weakestFirst = (outer: string): string[] => [
      ...all.filter((layer) => layer.slice(0, Math.max(0, layer.lastIndexOf('.'))) === outer).flatMap(weakestFirst),
      outer,
    ];
    this.#layers = weakestFirst('');
  }

  get hasLayers(): boolean {
    return this.#layers.length > 1;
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

  /** Whether a rule for one of these properties would come to match if only an attribute, here or above, were different. */
  mayGain(element: Element, properties: RegExp): boolean {
    const rules: StyleRule[] = [];
    for (const { sheet } of this.#uses) sheet.rules.collectAnywhere(element, rules);
    return rules.some(
      ({ declarations, matches, fitsSubject }) =>
        declarations.some(({ property }) => properties.test(property)) && !matches(element) && fitsSubject(element),
    );
  }

  /** Has an element's style include declarations that imgpipe will add. Call it before `styleOf`. */
  impose(element: Element, declarations: Record<string, string>): void {
    this.#imposed.set(element, { ...this.#imposed.get(element), ...declarations });
  }

  styleOf(element: Element): Style {
    const known = this.#styles.get(element);
    if (known) return known;
    const above = parentOf(element);
    if (!above && this.#count > MAX_STYLES) [this.#roots, this.#count] = [new Map(), 0];
    const parent = above && this.styleOf(above);
    const matched: [use: number, rule: StyleRule][] = [];
    const inline = attribute(element, 'style') ?? '';
    const isSized = SIZED_BY_ATTRIBUTE.has(element.tagName);
    const hints = isSized
      ? {
          width: dimensionOf(attribute(element, 'width')),
          height: dimensionOf(attribute(element, 'height')),
          ...this.#imposed.get(element),
        }
      : undefined;
    let key = hints ? element.tagName + JSON.stringify(hints) : element.tagName;
    for (const [index, { sheet }] of this.#uses.entries()) {
      const rules: StyleRule[] = [];
      sheet.rules.collect(element, rules);
      for (const rule of rules) {
        if (!rule.matches(element)) continue;
        matched.push([index, rule]);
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

  #sort(matched: [number, StyleRule][], inline: string, hints: Record<string, string | undefined> = {}): Applied[] {
    const weighed: { applied: Applied; weight: number[] }[] = [];
    for (const [index, rule] of matched) {
      const use = this.#uses[index] as SheetUse;
      const layer = this.#layers.indexOf(joinLayers(use.layer, rule.layer));
      for (const [position, declared] of rule.declarations.entries()) {
        const weight = [
          Number(declared.isImportant),
          0,
          declared.isImportant ? -layer : layer,
          rule.specificity,
          index,
          rule.order,
          position,
        ];
        weighed.push({ applied: { ...declared, media: [...use.media, ...rule.media] }, weight });
      }
    }
    const block = inline ? parseCss(inline) : undefined;
    // Broken inline CSS may still set anything, which is what `all` stands for.
    const own = block
      ? declarationsOf(block, () => {})
      : inline
        ? [{ property: 'all', value: 'unset', isImportant: false }]
        : [];
    for (const [position, declared] of own.entries())
      weighed.push({ applied: { ...declared, media: [] }, weight: [Number(declared.isImportant), 1, position] });
    for (const [property, value] of Object.entries(hints)) {
      if (value) weighed.push({ applied: { property, value, isImportant: false, media: [] }, weight: [-1] });
    }
    const strongestFirst = (a: number[], b: number[]): number =>
      a.map((part, index) => (b[index] ?? 0) - part).find(Boolean) ?? 0;
    return weighed
      .sort((a, b) => strongestFirst(a.weight, b.weight))
      .map(({ applied }) => ({ ...applied, value: this.#substitute(applied.value) }));
  }

  /** Fills in custom properties that have one value throughout the site's CSS, such as a framework's spacing unit. */
  #substitute(value: string, depth = 0): string {
    if (depth > 4 || !value.includes('var(')) return value;
    return value.replace(/var\(\s*(--[\w-]+)\s*(?:,[^()]*)?\)/g, (whole, name) => {
      const [only, other] = new Set(this.#uses.flatMap(({ sheet }) => [...(sheet.variables.get(name) ?? [])]));
      return only === undefined || other !== undefined || this.#inlineVariables.includes(name)
        ? whole
        : this.#substitute(only, depth + 1);
    });
  }
}
