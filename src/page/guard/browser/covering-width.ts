import type { Picture } from './take-back.js';

/** Returns the width of the whole picture in a box, of which `object-fit: cover` may show only a part. */
export const coveringWidthOf = (box: DOMRect, { size: [width, height] }: Picture): number =>
  Math.max(box.width, (box.height * (width as number)) / (height as number));
