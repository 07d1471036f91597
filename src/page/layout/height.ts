// Works out from the CSS how low and how tall a box can be on one viewport.

import type { Size } from '../../media/image/size.js';
import type { Cascade } from '../css/cascade.js';
import { BLOCK_TAG, BOXLESS_TAG, INLINE_TAG, LOOSE_TEXT, TIGHT_TEXT } from '../css/defaults.js';
import type { Style } from '../css/style.js';
import { attribute, type Element, isElement, parentOf, textOf } from '../html/dom.js';
import { AUTO, FLEX, isSurely, isSurelyInFlow, largest, OUT_OF_FLOW, UNLIMITED } from './values.js';
import { boxWidth, ratioOf } from './width.js';

/** Where the content decides, `least` is what the tightest font needs, and `most` is a generous estimate. */
export interface HeightRange {
  least: number;
  most: number;
}

const UNKNOWN: HeightRange = { least: 0, most: Infinity };
const NOTHING: HeightRange = { least: 0, most: 0 };
/** The cascade does not keep vertical margins, so each element is allowed this many `em` of them. */
const MARGINS = 1;
/** Text is assumed to get at least this share of its box's width. */
const TEXT_SHARE = 0.8;
/** After this many steps, a box is taken to have any height. That bounds the work for one with much content. */
const MAX_STEPS = 200;
const EMBEDDED_TAG = /^(img|video|iframe|canvas|object|embed|textarea)$/;

/** An unknown length (NaN) could be 0. */
const smallest = (lengths: number[]): number => Math.max(0, Math.min(...lengths.map((length) => length || 0)));

/** The cascade gives the largest of the font sizes that a state or a kind of device can bring. */
const hasUnsteadyFont = (style: Style): boolean =>
  style.remember('unsteady font', () => style.changesUnseen(/^font-size$/));

export class Heights {
  /** Whether a result so far may be another on a viewport of another height. */
  usesViewportHeight = false;
  readonly #cascade: Cascade;
  readonly #viewport: Size;
  readonly #isScripted: (element: Element) => boolean;
  #steps = 0;
  /** A negative margin has been met, so that content may be lower than the sum of its parts. */
  #hasOverlap = false;

  /** `isScripted` tells whether a script may hide or resize an element, or change its content. */
  constructor(cascade: Cascade, viewport: Size, isScripted: (element: Element) => boolean) {
    this.#isScripted = isScripted;
    this.#cascade = cascade;
    this.#viewport = viewport;
  }

  /** Returns the range of the element's padding box. */
  of(element: Element): HeightRange {
    const style = this.#cascade.styleOf(element);
    if (++this.#steps > MAX_STEPS || style.declares('all')) return UNKNOWN;
    const whole = this.#percentBasis(element);
    const heights = style.values('height', this.#viewport.width).map((value) => {
      return AUTO.test(value) ? this.#automatic(element, whole) : this.#given(style, value, whole);
    });
    const minimum = this.#property(style, 'min-height', whole, AUTO, 0);
    const maximum = this.#property(style, 'max-height', whole, UNLIMITED, Infinity);
    const padding = this.#padding(style);
    const mayFlex = this.#isInFlexColumn(style);
    const least = mayFlex && !style.always('height', AUTO) ? 0 : smallest(heights.map((height) => height.least));
    const mayGrow = mayFlex && style.ever('flex-grow', /[1-9]|var/);
    const most = mayGrow ? Infinity : largest(heights.map((height) => height.most));
    const mayShrink = mayFlex && (style.declares('overflow') || style.declares('min-height'));
    // The cascade does not keep `box-sizing`, so a height may include the padding or not.
    const lowest = Math.max(mayShrink ? 0 : Math.min(least, maximum.least), minimum.least, padding.least);
    return {
      least: this.#mayBeInline(style) ? 0 : lowest,
      most: Math.max(Math.min(most, maximum.most + padding.most), minimum.most + padding.most),
    };
  }

  /** An inline box ignores its `height`. */
  #mayBeInline(style: Style): boolean {
    const isInlineTag = INLINE_TAG.test(style.tag) || style.tag.includes('-');
    const isInline = (value: string): boolean => (value === '' ? isInlineTag : /^(inline|contents)$|var/.test(value));
    return !this.#isOutOfFlow(style) && style.values('display', this.#viewport.width).some(isInline);
  }

  #length(style: Style, value: string, percent: HeightRange): HeightRange {
    const { width, height } = this.#viewport;
    this.usesViewportHeight ||= /v(h|b|min|max)|cq/.test(value);
    const lengths = [percent.least, percent.most].map((whole) => style.length(value, width, whole, height));
    // The estimate of a `ch` is for the widest fonts.
    const isVague = /\dch/.test(value) || (/\dr?em/.test(value) && hasUnsteadyFont(style));
    return { least: isVague ? 0 : smallest(lengths), most: largest(lengths) };
  }

  #property(style: Style, property: string, percent: HeightRange, unset: RegExp, ifUnset: number): HeightRange {
    if (!style.declares(property)) return { least: ifUnset, most: ifUnset };
    const ranges = style
      .values(property, this.#viewport.width)
      .map((value) => (unset.test(value) ? { least: ifUnset, most: ifUnset } : this.#length(style, value, percent)));
    return { least: smallest(ranges.map(({ least }) => least)), most: largest(ranges.map(({ most }) => most)) };
  }

  #padding(style: Style): HeightRange {
    if (!style.declares('padding-top') && !style.declares('padding-bottom')) return NOTHING;
    const { width } = this.#viewport;
    const percent = { least: 0, most: style.parent ? boxWidth(style.parent, width) : width };
    const top = this.#property(style, 'padding-top', percent, AUTO, 0);
    const bottom = this.#property(style, 'padding-bottom', percent, AUTO, 0);
    return { least: top.least + bottom.least, most: top.most + bottom.most };
  }

  #given(style: Style, value: string, whole: HeightRange): HeightRange {
    const { least, most } = this.#length(style, value, whole);
    return { least, most: most + this.#padding(style).most };
  }

  #isInFlexColumn({ parent }: Style): boolean {
    return Boolean(parent?.ever('display', FLEX) && parent.ever('flex-direction', /column|var/));
  }

  #isOutOfFlow(style: Style): boolean {
    return isSurely(style, 'position', this.#viewport.width, OUT_OF_FLOW);
  }

  /** Returns the height that the element's percentages refer to, or that its offsets can stretch it to. */
  #percentBasis(element: Element): HeightRange {
    const { width, height } = this.#viewport;
    const style = this.#cascade.styleOf(element);
    const parent = parentOf(element);
    if (!parent || isSurely(style, 'position', width, /^fixed$/)) {
      this.usesViewportHeight = true;
      return { least: height, most: height };
    }
    if (this.#isScripted(parent) && !/^(html|body)$/.test(parent.tagName)) return UNKNOWN;
    const above = this.#cascade.styleOf(parent);
    if (this.#isOutOfFlow(style))
      return isSurely(above, 'position', width, /^(relative|absolute|fixed|sticky)$/) ? this.of(parent) : UNKNOWN;
    const hasPercentage = ['height', 'min-height', 'max-height'].some((property) => style.ever(property, /%/));
    if (!hasPercentage || !isSurely(above, 'height', width, /\d/) || above.ever('display', /grid/)) return UNKNOWN;
    // A percentage of a percentage counts only if that one has a definite height to refer to.
    if (above.ever('height', /%/) && this.#percentBasis(parent) === UNKNOWN) return UNKNOWN;
    const { least, most } = this.of(parent);
    return { least: Math.max(0, least - this.#padding(above).most), most };
  }

  #automatic(element: Element, whole: HeightRange): HeightRange {
    const { width } = this.#viewport;
    const style = this.#cascade.styleOf(element);
    const padding = this.#padding(style);
    // Offsets can stretch such a box over its container, and make it lower than its content.
    if (this.#isOutOfFlow(style)) return { least: 0, most: whole.most };
    const content = this.#content(element);
    const ratios = style.values('aspect-ratio', width).filter((value) => !AUTO.test(value));
    const byRatio = largest([0, ...ratios.map((value) => boxWidth(style, width) / ratioOf(value))]);
    const isFree = ratios.length === 0 && !style.declares('contain') && isSurelyInFlow(style, width);
    // A grid's row, or a flex container with a height, can make an item lower than its content.
    const { parent } = style;
    const isPlaced = parent?.ever('display', /grid/) || (parent?.ever('display', FLEX) && parent.declares('height'));
    return {
      least: isFree && !isPlaced ? content.least + padding.least : 0,
      most: Math.max(content.most + padding.most, byRatio),
    };
  }

  #text(style: Style, text: string): HeightRange {
    const characters = text.replace(/\s+/g, ' ').trim().length;
    if (characters === 0) return NOTHING;
    const size = style.length('1em', this.#viewport.width);
    const width = boxWidth(style, this.#viewport.width);
    const heightOf = ({ character, line }: typeof TIGHT_TEXT, room: number): number =>
      Math.max(1, Math.ceil((characters * character * size) / room)) * line * size;
    const wraps = /\S\s+\S/.test(text) && !style.everInherits('white-space', /nowrap|pre|var/);
    const isVague = hasUnsteadyFont(style) || style.everInherits('tight-lines', /./);
    return {
      least: isVague ? 0 : heightOf(TIGHT_TEXT, wraps ? width : Infinity) || 0,
      most: largest([heightOf(LOOSE_TEXT, width * TEXT_SHARE)]),
    };
  }

  #child(element: Element): HeightRange {
    const { width } = this.#viewport;
    const style = this.#cascade.styleOf(element);
    if (BOXLESS_TAG.test(element.tagName) || element.tagName === 'dialog') return NOTHING;
    if (this.#isOutOfFlow(style) || isSurely(style, 'display', width, /^none$/)) return NOTHING;
    this.#hasOverlap ||= style.everyValue('overlap', width).some((margin) => !(style.length(margin, width) >= 0));
    if (EMBEDDED_TAG.test(element.tagName))
      return { least: 0, most: Number(attribute(element, 'height')) || Math.min(width, boxWidth(style, width)) };
    // A height in percent follows the box whose content is being added up.
    const isRelative = ['height', 'min-height', 'max-height'].some((property) => style.ever(property, /%/));
    const range = isRelative ? { ...this.#content(element), least: 0 } : this.of(element);
    const isCertain =
      BLOCK_TAG.test(element.tagName) &&
      !this.#isScripted(element) &&
      attribute(element, 'hidden') === undefined &&
      isSurelyInFlow(style, width) &&
      isSurely(style, 'display', width, /^(block|flex|grid|flow-root|list-item|)$/) &&
      isSurely(style, 'float', width, UNLIMITED);
    const margins = element.childNodes.some(isElement) ? 0 : MARGINS * style.length('1em', width);
    return { least: isCertain ? range.least : 0, most: range.most + margins };
  }

  #content(element: Element): HeightRange {
    if (++this.#steps + element.childNodes.length > MAX_STEPS) return UNKNOWN;
    const style = this.#cascade.styleOf(element);
    const children = element.childNodes.filter(isElement).map((child) => this.#child(child));
    const texts = element.childNodes.map((node) => (node.nodeName === '#text' ? textOf(node) : ''));
    const parts = [...children, this.#text(style, texts.join(' '))];
    const isStack = !style.ever('display', /flex|box|grid|table/);
    const isVague = this.#hasOverlap || this.#isScripted(element) || style.declaresAny(/^column-(count|width)$/);
    const leasts = parts.map(({ least }) => (isVague ? 0 : least));
    return {
      least: isStack ? leasts.reduce((sum, least) => sum + least) : Math.max(...leasts),
      most: largest([parts.reduce((sum, { most }) => sum + most, 0)]),
    };
  }
}
