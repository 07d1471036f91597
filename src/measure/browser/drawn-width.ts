import { OFFSET_ATTRIBUTE } from '../protocol.js';

/** The content box's size on the screen. Zero for a hidden image. */
function contentOf(image: HTMLImageElement, style: CSSStyleDeclaration): { width: number; height: number } {
  const box = image.getBoundingClientRect();
  if (image.clientWidth === 0 || !image.checkVisibility()) return { width: 0, height: 0 };
  const [across, down] = [box.width / image.offsetWidth, box.height / image.offsetHeight];
  // A rotation also widens the bounding box, but on the two axes unequally. One that shrinks may be a reveal's start.
  const scale = across > 1.02 && Math.abs(across - down) < 0.02 ? across : 1;
  const less = (length: number, ...sides: string[]): number =>
    sides.reduce((rest, side) => rest - (Number.parseFloat(side) || 0), length) * scale;
  return {
    width: less(image.clientWidth, style.paddingLeft, style.paddingRight),
    height: less(image.clientHeight, style.paddingTop, style.paddingBottom),
  };
}

/** How wide the whole picture is drawn, which `object-fit` makes more or less than its box. */
export function drawnOf(image: HTMLImageElement): { width: number; stretch: number } {
  const style = getComputedStyle(image);
  const { width, height } = contentOf(image, style);
  if (width <= 0) return { width: 0, stretch: 1 };
  const byHeight = (height * image.naturalWidth) / image.naturalHeight || width;
  // Within the rounding of the box's height, it has the picture's own shape.
  if (Math.abs(byHeight - width) <= byHeight / height) return { width, stretch: 1 };
  if (style.objectFit === 'fill') return { width, stretch: Math.max(1, byHeight / width) };
  return { width: Math[style.objectFit === 'cover' ? 'max' : 'min'](width, byHeight), stretch: 1 };
}

/** Whether a script has given the image, or a box around it, a size in pixels. `written` are the markup's own styles. */
export function isSizedByScript(image: Element, written: Set<string>): boolean {
  for (let element: Element | null = image; element; element = element.parentElement) {
    const style = element.getAttribute('style') ?? '';
    const isOwn = element.hasAttribute(OFFSET_ATTRIBUTE) && written.has(style);
    if (!isOwn && /(^|[;\s])(width|max-width|flex|flex-basis):[^;]*\dpx/.test(style)) return true;
  }
  return false;
}
