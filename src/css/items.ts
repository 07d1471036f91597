// Finds what the children of a flex or grid container contribute to each other's widths.

import { DEFAULT_FONT_SIZE } from '../css-units.js';
import { attribute, type Element, isElement, textOf } from '../html/dom.js';
import { evaluateLength } from './lengths.js';

/** Where a flex or grid item stands. It says little about long lists, so that their items can share a style. */
export interface Place {
  /** Its position among the items. It is undefined if there are many, or if text stands between them. */
  index: number | undefined;
  /** The number of items from this one to the last, up to `MAX_COUNTED`. */
  fromEnd: number;
  /** A generous estimate of the least width that its contents fit in. It is NaN if they are too many to look at. */
  minContent: number;
}

/** Gives every value that some rule gives each property of an element, and says whether one of them always applies. */
export type DeclarationsOf = (element: Element) => Map<string, { values: string[]; isCertain: boolean }>;

const MAX_COUNTED = 12;
const MAX_DESCENDANTS = 150;
/** The estimate is rounded up to a multiple of this, which also allows for some padding. */
const WIDTH_STEP = 40;
const EM_PER_CHARACTER = 0.6;
const HEADING_SCALES: Record<string, number> = { h1: 2, h2: 1.5, h3: 1.2 };
const NO_BOX = /^(script|style|link|meta|template|noscript|source|br|wbr|input|dialog|audio|map)$/;
const REPLACED = /^(img|video|iframe|canvas|svg|object|embed|input|textarea|select|audio)$/;
/** A browser's default width for a replaced element. An image's own width could be anything. */
const DEFAULT_WIDTH = 300;

const isNeverItem = (element: Element): boolean =>
  NO_BOX.test(element.tagName) || attribute(element, 'hidden') !== undefined;

function pixelsOf(value: string, fontSize: number): number {
  const units = { percent: 0, viewportWidth: Number.NaN, viewportHeight: Number.NaN };
  return evaluateLength(value, { ...units, em: () => fontSize, rem: () => DEFAULT_FONT_SIZE });
}

/** Estimates min-content widths from every rule that could apply, so that one figure serves all viewport widths. */
class ContentScan {
  readonly #declarationsOf: DeclarationsOf;
  #count = 0;

  constructor(declarationsOf: DeclarationsOf) {
    this.#declarationsOf = declarationsOf;
  }

  widthOf(element: Element, inherited: { fontSize: number; isUnbroken: boolean }, isItem = false): number {
    if (++this.#count > MAX_DESCENDANTS) return Number.NaN;
    const { tagName, childNodes } = element;
    const declared = this.#declarationsOf(element);
    const valuesOf = (name: string): string[] => declared.get(name)?.values ?? [];
    const isAlways = (name: string, pattern: RegExp): boolean =>
      Boolean(declared.get(name)?.isCertain) && valuesOf(name).every((value) => pattern.test(value));
    if (/^(script|style|template)$/.test(tagName) || isAlways('position', /absolute|fixed/)) return 0;
    const fontSize = Math.max(
      inherited.fontSize * (HEADING_SCALES[tagName] ?? 1),
      ...valuesOf('font-size').map((value) => pixelsOf(value, inherited.fontSize) || inherited.fontSize * 2),
    );
    const lengthOf = (value: string): number => (/^[a-z-]+$/.test(value) ? 0 : pixelsOf(value, fontSize));
    const largest = (...names: string[]): number => Math.max(0, ...names.flatMap(valuesOf).map(lengthOf));
    const padding = ['left', 'right'].reduce((sum, side) => sum + (largest(`padding-${side}`) || 0), 0);

    if (REPLACED.test(tagName)) {
      // A replaced element whose width is a percentage counts as nothing.
      if (isAlways('max-width', /%/) || isAlways('width', /%/)) return largest('min-width');
      const natural = Number(attribute(element, 'width')) || (tagName === 'img' ? Infinity : DEFAULT_WIDTH);
      return Math.max(isAlways('width', /\d/) ? 0 : natural, largest('width', 'min-width'));
    }
    const isUnbroken =
      inherited.isUnbroken ||
      /^(pre|nobr)$/.test(tagName) ||
      valuesOf('white-space').some((value) => /^(nowrap|pre|var.*)$/.test(value));
    const widths = childNodes.map((child) => {
      if (isElement(child)) return this.widthOf(child, { fontSize, isUnbroken });
      const runs = textOf(child)
        .trim()
        .split(isUnbroken ? /\n/ : /[ \t\n\r\u3000-\u9fff]+/);
      return runs.reduce((longest, run) => Math.max(longest, run.length), 0) * fontSize * EM_PER_CHARACTER;
    });
    const isRow =
      valuesOf('display').some((value) => /flex|table/.test(value)) &&
      !isAlways('flex-direction', /^column/) &&
      !isAlways('flex-wrap', /^wrap/);
    const isSummed = isUnbroken || isRow || tagName === 'tr' || valuesOf('grid-template-columns').length > 0;
    const content = widths.reduce((total, width) => (isSummed ? total + width : Math.max(total, width)), 0);
    // The item's own width is read from its style, for each viewport width.
    const keyword = ['width', 'min-width'].flatMap(valuesOf).includes('max-content') ? Infinity : 0;
    return Math.max(content, keyword, isItem ? 0 : largest('width', 'min-width')) + padding;
  }
}

/** Gives the place of each child element of a flex or grid container. */
export function placeItems(container: Element, declarationsOf: DeclarationsOf): Map<Element, Place> {
  const children = container.childNodes.filter(isElement);
  const items = children.filter((child) => !isNeverItem(child));
  const mayHaveOthers =
    container.childNodes.some((node) => !isElement(node) && textOf(node).trim() !== '') ||
    children.some((child) => isNeverItem(child) && !/^(script|style|template)$/.test(child.tagName));
  const isIndexed = items.length <= MAX_COUNTED && !mayHaveOthers;
  return new Map(
    items.map((item, index) => {
      const width = new ContentScan(declarationsOf).widthOf(
        item,
        { fontSize: DEFAULT_FONT_SIZE, isUnbroken: false },
        true,
      );
      const place = {
        index: isIndexed ? index : undefined,
        fromEnd: Math.min(MAX_COUNTED, items.length - index),
        minContent: Math.ceil(width / WIDTH_STEP) * WIDTH_STEP,
      };
      return [item, place];
    }),
  );
}
