// The screens and thresholds that layout is judged by. The browser loads this file too, so it must import nothing.

/** The range of viewport widths that is measured, in CSS pixels. */
export const MIN_VIEWPORT = 320;
export const MAX_VIEWPORT = 2560;
/** An estimated `sizes` costs no browser time, so it follows the CSS further, up to a 4K monitor. */
export const MAX_ESTIMATED_VIEWPORT = 3840;

/** The viewport heights at which widths are measured. The outer two show whether a width depends on the height. */
export const HEIGHTS = { short: 300, usual: 900, tall: 4000 };

export interface Screen {
  width: number;
  height: number;
  /** The number of device pixels to one CSS pixel. */
  density: number;
}

export const PHONE: Screen = { width: 390, height: 844, density: 3 };
export const TABLET: Screen = { width: 768, height: 1024, density: 1 };
export const LAPTOP: Screen = { width: 1440, height: 900, density: 2 };
export const DESKTOP: Screen = { width: 1920, height: 1080, density: 1 };
/** A phone lays out a page that has no viewport tag at this size, and then shrinks it to fit. */
export const PHONE_WITHOUT_VIEWPORT_TAG = { width: 980, height: 2120 };

/** These screens decide which widths of a measured image are encoded. The most common comes first. */
export const COMMON_SCREENS: Screen[] = [
  PHONE,
  DESKTOP,
  LAPTOP,
  { width: 360, height: 800, density: 2 },
  { width: 1366, height: 768, density: 1 },
  { width: 820, height: 1180, density: 2 },
  { width: 430, height: 932, density: 3 },
  { width: 844, height: 390, density: 3 },
  { width: 1024, height: 768, density: 1 },
  TABLET,
  { width: MAX_VIEWPORT, height: 1440, density: 1 },
  { width: 480, height: 800, density: 1 },
  { width: MIN_VIEWPORT, height: 568, density: 1 },
];

/**
 * On dense screens, each of these ranges gets a background file of its own. The first is for upright phones, and the
 * second for laptops and for phones on their side. `shortest` is the least height at a width. The ranges do not overlap.
 */
export const SMALL_SCREENS = [
  {
    from: MIN_VIEWPORT,
    to: 440,
    shortest: (width: number) => Math.ceil(width * 1.5),
    tallest: 960,
    density: 3,
    media: '(min-width: 320px) and (max-width: 440px) and (max-aspect-ratio: 2/3) and (min-resolution: 1.5dppx)',
  },
  {
    from: 441,
    to: 1536,
    shortest: () => 260,
    tallest: 960,
    density: 2,
    media:
      '(min-width: 441px) and (max-width: 1536px) and (min-height: 260px) and (max-height: 960px) and (min-resolution: 1.5dppx)',
  },
] as const;

export type SmallScreen = (typeof SMALL_SCREENS)[number];

/**
 * An image counts as above the fold if it starts within this many viewport heights of the top. Loading an image early
 * costs little and loading a visible one lazily costs much, so both values are over 1. A measurement only has to allow
 * for other fonts and taller screens, while an estimate from the CSS also has to allow for its own errors.
 */
export const MEASURED_FOLD_MARGIN = 1.1;
export const ESTIMATED_FOLD_MARGIN = 1.15;

/**
 * An image that covers fewer square pixels than this is not taken for the Largest Contentful Paint (LCP), which is then
 * probably text. An estimated area is less certain than a measured one, so it has to be larger.
 */
export const MIN_MEASURED_LCP_AREA = 20_000;
export const MIN_ESTIMATED_LCP_AREA = 40_000;
