import { OFFSET_ATTRIBUTE } from '../protocol.js';

/** Returns how much the transforms of an element and its ancestors stretch it, whichever way they turn it. */
function stretchOf(element: Element | null): number {
  if (!element) return 1;
  const { transform, scale } = getComputedStyle(element);
  const inSvg = element instanceof SVGGraphicsElement && element.getScreenCTM();
  const { a, b, c, d } = inSvg || new DOMMatrix(transform);
  const byMatrix = (Math.hypot(a + d, b - c) + Math.hypot(a - d, b + c)) / 2;
  if (inSvg) return byMatrix;
  const factors = scale.split(' ', 2).map((factor) => Math.abs(Number(factor)) || 1);
  return byMatrix * Math.max(...factors) * stretchOf(element.parentElement);
}

/** Returns the size of the content box on the screen, which is zero for a hidden image. */
function contentOf(image: HTMLImageElement, style: CSSStyleDeclaration): { width: number; height: number } {
  const box = image.getBoundingClientRect();
  if (image.clientWidth === 0 || !image.checkVisibility()) return { width: 0, height: 0 };
  const across = box.width / image.offsetWidth;
  const down = box.height / image.offsetHeight;
  // A rotation grows the two axes unequally, so the box then says nothing of the scale.
  const factor = Math.abs(across - down) < 0.02 ? across : stretchOf(image);
  // An image that is scaled down may be about to grow in an animation.
  const scale = factor > 1.02 ? factor : 1;
  const less = (length: number, ...sides: string[]): number =>
    sides.reduce((rest, side) => rest - (Number.parseFloat(side) || 0), length) * scale;
  return {
    width: less(image.clientWidth, style.paddingLeft, style.paddingRight),
    height: less(image.clientHeight, style.paddingTop, style.paddingBottom),
  };
}

/** Returns how wide the whole image is drawn. With `object-fit`, that can be more or less than the width of its box. */
export function drawnWidthOf(image: HTMLImageElement): { width: number; stretch: number } {
  const style = getComputedStyle(image);
  const { width, height } = contentOf(image, style);
  if (width <= 0) return { width: 0, stretch: 1 };
  const byHeight = (height * image.naturalWidth) / image.naturalHeight || width;
  // The box has the image's own aspect ratio, apart from the rounding of its height.
  if (Math.abs(byHeight - width) <= byHeight / height) return { width, stretch: 1 };
  if (style.objectFit === 'fill') return { width, stretch: Math.max(1, byHeight / width) };
  return { width: Math[style.objectFit === 'cover' ? 'max' : 'min'](width, byHeight), stretch: 1 };
}

/**
 * Tells whether a script has given the image, or an ancestor, a width in pixels. `written` has the `style` attributes
 * as they are in the markup.
 */
export function isSizedByScript(image: Element, written: Set<string>): boolean {
  for (let element: Element | null = image; element; element = element.parentElement) {
    const style = element.getAttribute('style') ?? '';
    const isOwn = element.hasAttribute(OFFSET_ATTRIBUTE) && written.has(style);
    if (!isOwn && /(^|[;\s])(width|max-width|flex|flex-basis):[^;]*\dpx/.test(style)) return true;
  }
  return false;
}
