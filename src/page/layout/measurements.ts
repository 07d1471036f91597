// What measuring tells the rewrite about a page. The cache stores these types, so after changing a field, raise
// FORMAT in measure/cache.ts. An element is identified by the offset of its tag in the page's text.

/**
 * How much is done to an image. Each level is safer than the one before, and is tried when that one shifts the layout.
 * - `contain`, `rigid`: the image gets that sizing strategy, although the page's CSS alone does not prove it safe.
 * - `planned`: the image gets what the CSS proves safe. Without measuring, every image is at this level.
 * - `unwrapped`: the image gets the same, but no `<picture>`.
 * - `natural`: the image gets that sizing strategy, and no `<picture>`.
 * - `untouched`: the image gets nothing that could affect its box.
 */
export type FallbackLevel = 'contain' | 'rigid' | 'planned' | 'unwrapped' | 'natural' | 'untouched';

export interface FittedSizes {
  /** The value of the `sizes` attribute. */
  text: string;
  /** The largest width that `text` asks for, in CSS pixels. */
  widest: number;
  /** Widths in device pixels: first the largest that any screen needs, then one for each of `COMMON_SCREENS`. */
  needs: number[];
}

export interface ImageMeasurements {
  sizes?: FittedSizes;
  /** Some part of the image is visible without scrolling. */
  isAboveFold?: boolean;
  /** The image's top edge is above the fold, even if it is hidden or off-screen, like a carousel slide. */
  startsAboveFold?: boolean;
  /** The level is given only if the first one that was tried shifted the layout. */
  fallbackLevel?: FallbackLevel;
}

/** The element that is the Largest Contentful Paint (LCP) for the viewport widths `from` to `to`. */
export interface LcpRange {
  offset: number;
  /** The URL of the element's background, if that is the LCP and can be preloaded. */
  url?: string;
  from: number;
  to: number;
}

/** A background with `background-size: cover`, on a box that is about as wide as a small screen. */
export interface CoverBackground {
  offset: number;
  /** An index into `SMALL_SCREENS`. */
  screen: number;
  url: string;
  /** The largest width, height and aspect ratio that the box has on those screens. */
  width: number;
  height: number;
  ratio: number;
  /** The element's `class` and `style` attributes after the page's scripts have run. */
  class: string | undefined;
  style: string | undefined;
}

export interface PageMeasurements {
  /** The key is the offset of the image's tag. */
  images: Record<number, ImageMeasurements>;
  lcpRanges: LcpRange[];
  coverBackgrounds: CoverBackground[];
  /** The URLs of the stylesheets on other hosts of which the cache has a copy. */
  fetched: string[];
  /**
   * Asks for the page that the browser measures first, which has only the changes of size that the author asked
   * for.
   */
  isOriginal?: boolean;
}
