/** The size of each absolute CSS unit in pixels. A number without a unit is taken for pixels. */
export const PIXELS_PER_UNIT: Record<string, number> = {
  '': 1,
  px: 1,
  in: 96,
  cm: 96 / 2.54,
  mm: 96 / 25.4,
  pt: 96 / 72,
  pc: 16,
};

/** The font size of a page that sets none, in pixels. An `em` in a media query always has this size. */
export const DEFAULT_FONT_SIZE = 16;
