import { list } from 'postcss';
import type { Cascade } from '../css/cascade.js';
import type { Style } from '../css/style.js';
import { attribute, type Element, isElement, parentOf, textOf } from '../html/dom.js';
import type { Size } from '../image/size.js';
import { AUTO, equalColumns, OUT_OF_FLOW, ratioOf } from './width.js';

export interface FirstScreen {
  /** Images that may show before any scrolling, on a desktop or on a phone. */
  aboveFold: Set<Element>;
  /** The image that is likely the largest paint, unless a background or text is. */
  lcp: Element | undefined;
}

const SCREENS: Size[] = [
  { width: 1920, height: 1080 },
  { width: 390, height: 844 },
];
/** Loading an image early costs little, and a lazy one on the first screen costs much. */
const MARGIN = 1.15;
const SMALLEST_PAINT = 40_000;
const [CHARACTER_WIDTH, LINE_HEIGHT] = [7, 20];
const UNKNOWN_COLUMNS = 4;
const UNSEEN = /^(head|script|style|link|meta|title|template|noscript|source|svg|select|textarea)$/;
const INLINE = /^(a|span|img|picture|em|strong|b|i|code|small|label|button|input|td|th|abbr|time|sup|sub|kbd|mark)$/;
const DECORATION = /logo|(?<![a-z])(icon|avatar|badge|brand)/i;

/** A rough layout of the top of a page. It leaves out margins and guesses small, so it places things too high, not too low. */
class RoughLayout {
  readonly areas = new Map<Element, number>();
  backgroundArea = 0;
  readonly #screen: Size;
  readonly #cascade: Cascade;
  readonly #sizeOf: (image: Element) => Size | undefined;
  /** Unread CSS may set images side by side, so they then count for less. */
  readonly #imageScale: number;

  constructor(screen: Size, cascade: Cascade, isCssKnown: boolean, sizeOf: (image: Element) => Size | undefined) {
    [this.#screen, this.#cascade, this.#sizeOf] = [screen, cascade, sizeOf];
    this.#imageScale = isCssKnown ? 1 : 1 / UNKNOWN_COLUMNS;
  }

  /** Returns the height that the element takes up. */
  place(element: Element, flowTop: number, width: number): number {
    const style = this.#cascade.styleOf(element);
    const top = this.#isPinned(element) ? 0 : flowTop;
    const isImage = element.tagName === 'img';
    const given = [this.#length(style, 'height'), width / ratioOf(this.#value(style, 'aspect-ratio'))].find(
      Number.isFinite,
    );
    const tallest = [this.#length(style, 'max-height')].find(Number.isFinite) ?? Infinity;
    const natural = isImage ? this.#naturalSize(element) : undefined;
    const [above = 0, below = 0] = ['padding-top', 'padding-bottom'].map(
      (side) => this.#length(style, side, width) || 0,
    );
    const content = natural
      ? (width * natural.height) / natural.width
      : above + this.#flow(element, style, top + above, width) + below;
    const height = Math.max(
      Math.min(given === undefined ? content : Math.max(given, above + below), tallest),
      this.#length(style, 'min-height') || 0,
    );
    const area = Math.min(width, this.#screen.width) * Math.max(0, Math.min(height, this.#screen.height - top));
    if (isImage) this.areas.set(element, area);
    else if (this.#value(style, 'background-image').includes('url(') && !/^(html|body)$/.test(element.tagName))
      this.backgroundArea = Math.max(this.backgroundArea, area);
    if (OUT_OF_FLOW.test(this.#value(style, 'position'))) return 0;
    return isImage ? Math.min(height, this.#imageScale < 1 ? this.#screen.height : height) * this.#imageScale : height;
  }

  /** Whether it is placed from the top of the page, wherever it stands in the markup. */
  #isPinned(element: Element): boolean {
    const style = this.#cascade.styleOf(element);
    const position = this.#value(style, 'position');
    if (!OUT_OF_FLOW.test(position) || AUTO.test(this.#value(style, 'top'))) return false;
    let above = style.parent;
    while (above && /^(static|)$/.test(this.#value(above, 'position'))) above = above.parent;
    return position === 'fixed' || !above;
  }

  #value(style: Style, property: string): string {
    return style.resting(property, this.#screen.width);
  }

  #length(style: Style, property: string, percent = Number.NaN): number {
    return style.length(this.#value(style, property), this.#screen.width, percent, this.#screen.height);
  }

  #naturalSize(image: Element): Size {
    const size = this.#sizeOf(image);
    return size && size.width > 0 ? size : { width: 150, height: 75 };
  }

  #isHidden(element: Element): boolean {
    if (UNSEEN.test(element.tagName) || attribute(element, 'hidden') !== undefined) return true;
    // A framework removes its cloak as soon as it starts.
    if (element.attrs.some(({ name }) => name.endsWith('-cloak'))) return false;
    const parent = parentOf(element);
    if (parent?.tagName === 'details' && attribute(parent, 'open') === undefined && element.tagName !== 'summary')
      return true;
    if (element.tagName === 'dialog' && attribute(element, 'open') === undefined) return true;
    return this.#cascade
      .styleOf(element)
      .values('display', this.#screen.width)
      .every((value) => value === 'none');
  }

  #columns(style: Style, width: number): number {
    const template = this.#value(style, 'grid-template-columns');
    const [, least] = /auto-fi\w+\s*,\s*minmax\(\s*(?:min\(\s*(?:100%\s*,\s*)?)?([\d.]+\w+)/.exec(template) ?? [];
    const fitting = least ? Math.max(1, Math.floor(width / style.length(least, this.#screen.width))) : 0;
    return (
      equalColumns(template) ??
      (fitting || (/repeat|var/.test(template) ? UNKNOWN_COLUMNS : list.space(template).length || 1))
    );
  }

  /** The width of a child, given what it would get if its CSS said nothing. */
  #widthOf(child: Element, available: number, share: number): number {
    const style = this.#cascade.styleOf(child);
    let fallback = share;
    if (child.tagName === 'img') {
      const { width, height } = this.#naturalSize(child);
      fallback = Math.min(
        ((this.#length(style, 'height') || Math.min(height, this.#length(style, 'max-height') || height)) * width) /
          height,
        available,
      );
    }
    const width = this.#length(style, 'flex-basis', available) || this.#length(style, 'width', available) || fallback;
    return Math.min(width, this.#length(style, 'max-width', available) || Infinity);
  }

  /** An inline element is as wide as its text and images. */
  #inlineWidth(element: Element, available: number): number {
    const widths = element.childNodes.map((child) =>
      isElement(child)
        ? this.#widthOf(child, available, this.#inlineWidth(child, available))
        : textOf(child).trim().length * CHARACTER_WIDTH,
    );
    return Math.min(
      available,
      widths.reduce((sum, width) => sum + width, 0),
    );
  }

  #flow(element: Element, style: Style, top: number, width: number): number {
    const display = this.#value(style, 'display');
    const isRow =
      element.tagName === 'tr' ||
      (display.includes('flex') && !this.#value(style, 'flex-direction').startsWith('column'));
    const isOneLine = isRow && !this.#value(style, 'flex-wrap').startsWith('wrap');
    const count = isRow ? element.childNodes.filter(isElement).length : 1;
    const cell = display.includes('grid') ? width / this.#columns(style, width) : undefined;
    let [y, x, line] = [0, 0, 0];
    for (const child of element.childNodes) {
      if (top + y > this.#screen.height * MARGIN) {
        // Only a box that is taken out of the flow can still reach the first screen, and those lie near the root.
        if (!style.parent?.parent?.parent && isElement(child) && !this.#isHidden(child) && this.#isPinned(child))
          this.place(child, 0, this.#widthOf(child, width, width));
        continue;
      }
      if (!isElement(child)) {
        x += textOf(child).trim().length * CHARACTER_WIDTH;
        if (x > width && !isOneLine)
          [y, x, line] = [y + Math.max(line, LINE_HEIGHT * Math.floor(x / Math.max(width, 100))), 0, 0];
        else if (x > 0) line = Math.max(line, LINE_HEIGHT);
        continue;
      }
      if (this.#isHidden(child)) continue;
      const own = this.#cascade.styleOf(child);
      const ownDisplay = this.#value(own, 'display');
      const isInline =
        !display.includes('flex') && (ownDisplay ? ownDisplay.startsWith('inline') : INLINE.test(child.tagName));
      const isBeside = cell !== undefined || isRow || isInline || /left|right/.test(this.#value(own, 'float'));
      const share =
        cell ??
        (isRow
          ? width / Math.min(count, isOneLine ? count : UNKNOWN_COLUMNS)
          : isBeside
            ? this.#inlineWidth(child, width)
            : width);
      const childWidth = this.#widthOf(child, cell ?? width, share);
      const taken = cell ?? (isBeside ? childWidth : width);
      if (!isOneLine && x + taken > width + 1) [y, x, line] = [y + line, 0, 0];
      if (top + y > this.#screen.height * MARGIN && !this.#isPinned(child)) continue;
      line = Math.max(line, this.place(child, top + y, childWidth));
      x += taken;
    }
    return y + line;
  }
}

export function guessAboveFold(
  root: Element,
  cascade: Cascade,
  isCssKnown: boolean,
  sizeOf: (image: Element) => Size | undefined,
): FirstScreen {
  const result: FirstScreen = { aboveFold: new Set(), lcp: undefined };
  for (const screen of SCREENS) {
    const sketch = new RoughLayout(screen, cascade, isCssKnown, sizeOf);
    sketch.place(root, 0, screen.width);
    let [best, most]: [Element | undefined, number] = [undefined, Math.max(SMALLEST_PAINT, sketch.backgroundArea)];
    for (const [image, area] of sketch.areas) {
      result.aboveFold.add(image);
      const names = ['class', 'id', 'src', 'alt'].map((name) => attribute(image, name)).join();
      // The first of several near-equals paints first.
      if (area > most && !DECORATION.test(names)) [best, most] = [image, area * 1.1];
    }
    result.lcp ??= best;
  }
  return result;
}
