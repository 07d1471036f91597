// What the probe, which runs in the browser, tells the rest. Elements go by the offset of their tag in the page.

/** Holds that offset on each element of a page that is being measured. */
export const TAG = 'data-imgpipe-at';

export const NARROWEST = 320;
export const WIDEST = 2560;
/** The viewport heights at which widths are taken. The outer two show whether a width follows the height. */
export const HEIGHTS = { short: 300, usual: 900, tall: 4000 };

/** The screens that get a background file of their own. No screen is in two. */
export const SMALL_SCREENS = [
  { from: NARROWEST, to: 440, media: '(max-width: 440px) and (max-aspect-ratio: 2/3)' },
  { from: 441, to: 1024, media: '(min-width: 441px) and (max-width: 1024px) and (max-height: 1024px)' },
] as const;

/** The CSS pixels across which a picture is drawn, at each of `RawMeasurements.viewports`. 0 where it is hidden. */
export type Widths = Record<keyof typeof HEIGHTS, number[]>;

export interface SurveyedImage {
  /** Undefined if a script sizes it, or it follows no pattern. */
  widths: Widths | undefined;
  /** How much taller than its own shape it is drawn, where CSS distorts it. At least 1. */
  stretch: number;
  isAboveFold: boolean;
  /** Whether it is as high up as that, though perhaps hidden or off to the side until a script brings it in. */
  startsAboveFold: boolean;
}

/** The largest paint from one viewport width to another: an element, with the `url` of its background if that can be preloaded. */
export interface LcpRange {
  at: number;
  url?: string;
  from: number;
  to: number;
}

/** A background that covers a box about as wide as one of the `SMALL_SCREENS`. */
export interface CoverBackground {
  at: number;
  screen: number;
  /** The computed layers of `background-image`, of which one is the picture. */
  layers: string[];
  url: string;
  /** From 0 for the left edge to 1 for the right one. Undefined if it is placed by a length. */
  position: number | undefined;
  /** The most that the box comes to. */
  width: number;
  height: number;
  ratio: number;
  /** Its attributes once the page's scripts have run. */
  class: string | undefined;
  style: string | undefined;
}

export interface RawMeasurements {
  /** Ascending. Between two neighbours every width runs straight. */
  viewports: number[];
  /** The viewport widths at which a media query of the page changes, each the last before the change. */
  breakpoints: number[];
  images: Record<number, SurveyedImage>;
  paints: LcpRange[];
  fills: CoverBackground[];
}

/** How a rewritten page differs from the original. Both lists are empty if it does not. */
export interface Difference {
  /** The images whose own size changed. */
  resized: number[];
  /** All images, in groups by their distance from the first element that moved. */
  near: number[][];
}
