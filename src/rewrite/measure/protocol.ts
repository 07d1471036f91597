// What the code in browser/ and the code in Node agree on. The browser loads this file too, so it may import
// only types.
import type { CoverBackground, LcpRange } from '../../page/layout/measurements.js';
import type { HEIGHTS } from '../../page/layout/screens.js';

/**
 * Each element of a page under measurement gets this attribute. Its value is the offset of the tag in the page's
 * text.
 */
export const OFFSET_ATTRIBUTE = 'data-imgpipe-at';

/**
 * For each viewport height, an image's drawn width at each of `RawMeasurements.viewports`. It is 0 where the
 * image is hidden.
 */
export type Widths = Record<keyof typeof HEIGHTS, number[]>;

export interface RawImageMeasurements {
  /** An image has no widths if a script sizes it, or if its width follows no pattern. */
  widths: Widths | undefined;
  /** The factor by which CSS stretches the image taller than its aspect ratio. It is at least 1. */
  stretch: number;
  /** Some part of the image is visible without scrolling. */
  isAboveFold: boolean;
  /** The image's top edge is above the fold, even if it is hidden or off-screen, like a carousel slide. */
  startsAboveFold: boolean;
}

/** What the browser reports about an original page. */
export interface RawMeasurements {
  /** The sampled viewport widths, ascending. Between two neighbours, every image's width is linear. */
  viewports: number[];
  /** The last viewport width before each change of one of the page's media queries. */
  breakpoints: number[];
  /** The key is the offset of the image's tag. */
  images: Record<number, RawImageMeasurements>;
  lcpRanges: LcpRange[];
  coverBackgrounds: CoverBackground[];
}

/** How a rewritten page's layout differs from the original's. Both lists are empty if the layouts are the same. */
export interface Difference {
  /** The offsets of the images whose own size changed. */
  resized: number[];
  /**
   * The offsets of the images inside the first element that moved, then of those inside its parent, and so on
   * upwards.
   */
  near: number[][];
}
