import { parseCss } from '../../css/backgrounds.js';
import type { SourceLocation } from '../../diagnostic.js';
import { attribute, type Element, parentOf } from '../../html/dom.js';
import type { Resolver } from '../../html/urls.js';
import { mayPaint, type PhoneRule, type PhoneSheet, type Written, writtenIn } from './phone-sheet.js';

/** Where some CSS starts, and what its URLs are relative to. */
export interface Origin {
  place: SourceLocation;
  resolver: Resolver;
}

export interface AppliedSheet extends Origin {
  sheet: PhoneSheet;
}

/** A declaration that wins. */
export interface Winner extends Origin {
  written: Written;
}

const UNRENDERED = /^(head|script|style|template|noscript)$/;
const DEEPEST_VARIABLE = 4;

/** What one page's CSS makes the phone show and load. */
export class PhoneCascade {
  readonly #sheets: AppliedSheet[];
  readonly #page: Origin;
  readonly #winners = new Map<Element, Map<string, Winner>>();

  constructor(sheets: AppliedSheet[], page: Origin) {
    [this.#sheets, this.#page] = [sheets, page];
  }

  isRendered(element: Element): boolean {
    const parent = parentOf(element);
    if (parent ? !this.isRendered(parent) : element.tagName !== 'html') return false;
    const isClosed = (box: Element | undefined, tag: string): boolean =>
      box?.tagName === tag && attribute(box, 'open') === undefined;
    if (UNRENDERED.test(element.tagName) || (isClosed(parent, 'details') && element.tagName !== 'summary'))
      return false;
    const display = this.#keyword(element, ' display');
    return display ? display !== 'none' : attribute(element, 'hidden') === undefined && !isClosed(element, 'dialog');
  }

  /** The declarations that may make an element, or its `::before` or `::after`, load an image. Variables are filled in. */
  paintersOf(element: Element): Winner[] {
    const isNamed =
      /url\(|image-set\(|var\(/i.test(attribute(element, 'style') ?? '') ||
      this.#sheets.some(({ sheet }) => matching(sheet.painters, element).length > 0);
    if (!isNamed || !this.isRendered(element)) return [];
    const hasBox = (pseudo = ''): boolean =>
      !pseudo ||
      (!/^(none|normal|)$/.test(this.#keyword(element, `${pseudo} content`)) &&
        this.#keyword(element, `${pseudo} display`) !== 'none');
    return [...this.#winnersOf(element)]
      .filter(([key, { written }]) => mayPaint(written) && hasBox(key.split(' ')[0]))
      .map(([, winner]) => ({
        ...winner,
        written: { ...winner.written, value: this.#substitute(element, winner.written.value, 0) },
      }));
  }

  #keyword(element: Element, key: string): string {
    return this.#winnersOf(element).get(key)?.written.value.trim().toLowerCase() ?? '';
  }

  #substitute(element: Element, value: string, depth: number): string {
    if (depth > DEEPEST_VARIABLE) return value;
    return value.replace(/var\(\s*(--[\w-]+)\s*(?:,(?:[^()]|\([^()]*\))*)?\)/g, (whole, name) => {
      for (let above: Element | undefined = element; above; above = parentOf(above)) {
        const found = this.#winnersOf(above).get(` ${name}`);
        if (found) return this.#substitute(above, found.written.value.replaceAll('\n', ' '), depth + 1);
      }
      return whole;
    });
  }

  /** Keyed by the pseudo-element, a space and the property. */
  #winnersOf(element: Element): Map<string, Winner> {
    const known = this.#winners.get(element);
    if (known) return known;
    const matched = this.#sheets
      .flatMap((origin, index) => matching(origin.sheet.rules, element).map((rule) => ({ ...rule, origin, index })))
      .sort(
        (a, b) =>
          Number(b.isLayered) - Number(a.isLayered) ||
          a.specificity - b.specificity ||
          a.index - b.index ||
          a.order - b.order,
      );
    const style = attribute(element, 'style');
    const block = style ? parseCss(style) : undefined;
    const place = { ...this.#page.place, line: element.sourceCodeLocation?.attrs?.style?.startLine };
    const inline = block ? [{ pseudo: '', declarations: writtenIn(block), origin: { ...this.#page, place } }] : [];
    const winners = new Map<string, Winner>();
    for (const { pseudo, declarations, origin } of [...matched, ...inline]) {
      for (const written of declarations) {
        const key = `${pseudo} ${written.property}`;
        if (written.isImportant || !winners.get(key)?.written.isImportant) winners.set(key, { ...origin, written });
      }
    }
    this.#winners.set(element, winners);
    return winners;
  }
}

function matching(index: PhoneSheet['rules'], element: Element): PhoneRule[] {
  const rules: PhoneRule[] = [];
  index.collect(element, rules);
  return rules.filter(({ matches }) => matches(element));
}
