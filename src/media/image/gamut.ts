// Decides whether a picture needs Display P3, and reads its pixels in that gamut.
import type { Recipe } from '../../config/recipe.js';
import { clippingError, convertToP3, hasOwnPrimaries, SRGB_SPACE } from './colour.js';
import type { Decoded, Pixels } from './pixels.js';

/** Two colours this far apart in Oklab can be told apart. Display P3's full red is 0.046 from sRGB's. */
const VISIBLE_ERROR = 0.015;
/** Clipping shows once it reaches this share of the picture, which is a spot of 33 px in a picture of 1200 by 900. */
const VISIBLE_SHARE = 0.001;
/** Colours are averaged over squares of this side, since noise and a JPEG's ringing push single pixels out of sRGB. */
const PATCH_SIDE = 4;
const MAX_PATCHES = 10_000;
/** Scaling and rounding can move a clipped channel this far from the end of its range. */
const CLIPPED_MARGIN = 8;
/** A colour whose channels are closer together than this is nearly grey, which every gamut holds. */
const MIN_CHROMA = 16;

type ColourTest = (red: number, green: number, blue: number) => boolean;

/** Returns the share of the visible picture whose colour passes a test, judged from patches on an even grid. */
function shareOf({ data, width, height, channels, animation }: Pixels, test: ColourTest): number {
  const rows = height * (animation?.frames ?? 1);
  const side = Math.min(PATCH_SIDE, width, rows);
  const step = Math.max(side, Math.ceil(Math.sqrt((width * rows) / MAX_PATCHES)));
  let visible = 0;
  let passed = 0;
  for (let top = 0; top + side <= rows; top += step) {
    for (let left = 0; left + side <= width; left += step) {
      let red = 0;
      let green = 0;
      let blue = 0;
      let weight = 0;
      for (let index = 0; index < side * side; index++) {
        const at = ((top + Math.floor(index / side)) * width + left + (index % side)) * channels;
        const alpha = channels === 4 ? (data[at + 3] as number) : 1;
        red += alpha * (data[at] as number);
        green += alpha * (data[at + 1] as number);
        blue += alpha * (data[at + 2] as number);
        weight += alpha;
      }
      visible += weight;
      if (weight > 0 && test(red / weight, green / weight, blue / weight)) passed += weight;
    }
  }
  return passed / (visible || 1);
}

/** Tells from sRGB pixels whether enough of them lie on the gamut's edge. If not, nothing was lost in converting them. */
export function mayBeClipped(srgb: Pixels): boolean {
  const isOnEdge: ColourTest = (red, green, blue) => {
    const low = Math.min(red, green, blue);
    const high = Math.max(red, green, blue);
    return high - low >= MIN_CHROMA && (low <= CLIPPED_MARGIN || high >= 255 - CLIPPED_MARGIN);
  };
  return shareOf(srgb, isOnEdge) >= VISIBLE_SHARE;
}

/** Tells whether Display P3 pixels would look different in sRGB. */
export function exceedsSrgb(p3: Pixels): boolean {
  return shareOf(p3, (...colour) => clippingError(colour) > VISIBLE_ERROR) >= VISIBLE_SHARE;
}

/**
 * Returns a function that gives a decoded picture in Display P3, or undefined if the source or the recipe rules that
 * out. Call this before the decoded pixels are converted to sRGB, which happens in place.
 */
export function p3ReaderOf({ pixels, space, readP3 }: Decoded, recipe: Recipe): (() => Promise<Pixels>) | undefined {
  if (recipe.gamut === 'srgb' || recipe.transform || recipe.dither) return undefined;
  if (!space) return readP3 && (async () => ({ ...pixels, ...(await readP3()), gamut: 'p3' }));
  if (!hasOwnPrimaries(space)) return undefined;
  const data = Buffer.from(pixels.data);
  return async () => {
    convertToP3(data, pixels.channels, space);
    return { ...pixels, data, gamut: 'p3' };
  };
}

/** Writes an sRGB `background` in the gamut of `pixels`. White and black are the same in both gamuts. */
export function backgroundFor({ gamut }: Pixels, background: string): string {
  if (gamut !== 'p3' || !background.startsWith('#')) return background;
  const digits = background.slice(1);
  const colour = Buffer.from(digits.length <= 4 ? digits.replace(/./g, '$&$&') : digits, 'hex');
  convertToP3(colour, colour.length, SRGB_SPACE);
  return `#${colour.toString('hex')}`;
}
