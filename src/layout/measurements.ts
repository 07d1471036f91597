import type { CoverBackground, LcpRange } from './screens.js';

/**
 * How much is done to an image, from the boldest to the safest.
 * - `contain`, `rigid`: that route, although the page's CSS alone does not prove it safe.
 * - `planned`: what the CSS proves safe. Without measuring, every image gets this.
 * - `unwrapped`: the same without a `<picture>`.
 * - `natural`: that route, without a `<picture>`.
 * - `untouched`: nothing that bears on its box.
 */
export type FallbackLevel = 'contain' | 'rigid' | 'planned' | 'unwrapped' | 'natural' | 'untouched';

export interface FittedSizes {
  text: string;
  /** The most CSS pixels that it asks for. */
  widest: number;
  /** The device pixels that screens ask for: the most of any, then those of common screens. */
  needs: number[];
}

export interface ImageMeasurements {
  sizes?: FittedSizes;
  isAboveFold?: boolean;
  startsAboveFold?: boolean;
  /** Set where a bolder one changed the page. */
  approach?: FallbackLevel;
}

/** What a browser found out about one page. Elements go by the offset of their tag. */
export interface PageMeasurements {
  images: Record<number, ImageMeasurements>;
  paints: LcpRange[];
  fills: CoverBackground[];
  /** The stylesheets from other hosts of which the cache has a copy. */
  fetched: string[];
  /** For the page that is to be measured: it has only the changes of size that the author asked for. */
  isOriginal?: boolean;
}
