import type { Recipe } from '../../config/recipe.js';
import type { RasterFormat, SourceFormat } from '../../formats.js';
import type { Placeholder } from '../../image/placeholder.js';
import type { Facts, Size } from '../../image/targets.js';
import type { Candidate } from '../../markup/candidates.js';

/** An image that a page or stylesheet names, mirrored or adopted. Paths are relative to the web root. */
export interface Asset {
  /** The file that the reference stands for. */
  original: Candidate;
  /** The size at which a browser shows that file. 0 for an SVG without an absolute size. */
  natural: Size;
  /** An SVG's width over its height, where it has one. */
  ratio?: number;
  /** False for a HEIC, RAW or TIFF in the site, and for a picture that its recipe alters. These need a converted copy. */
  isShowable: boolean;
  /** The formats to offer, as `splitFormats` orders them. */
  formats: RasterFormat[];
  recipe: Recipe;
  /** The mirror's variants. Undefined for an adopted image. */
  mirrored?: Candidate[];
  /** The source's width, if the mirror is narrower. */
  shrunkFrom?: number;
  /** What further variants are made from, and the path that names them. */
  origin?: {
    path: string;
    file: string;
    named: SourceFormat;
    size: Size;
    traits: Pick<Facts, 'format' | 'kind' | 'alpha'>;
  };
  /** Whether its widths were chosen for it, and are to be offered as they are. */
  hasOwnWidths?: boolean;
  alt?: string;
  placeholder?: Placeholder;
}

/** The variants that one use of an image can offer. */
export interface Need {
  asset: Asset;
  formats: RasterFormat[];
  /** Ascending. */
  widths: number[];
}

const DENSITIES = [1, 2, 3];
/** Below this, a ladder's steps are too coarse, and an image gets widths of its own. */
const SMALL = 400;

/** The widths for an image that is drawn at most `widest` CSS pixels wide. */
export function chooseWidths(
  { natural, recipe, mirrored, origin, hasOwnWidths }: Asset,
  widest: number,
  isConstant: boolean,
): number[] {
  const cap =
    recipe.mirror === 'full' || mirrored ? natural.width : Math.min(natural.width, Math.max(...recipe.widths));
  const own = [...new Set(DENSITIES.map((density) => Math.min(cap, widest * density)))];

  const ladder = mirrored
    ? [...new Set(mirrored.map(({ width }) => width))].sort((a, b) => a - b)
    : [...recipe.widths.filter((width) => width < cap), cap];
  if (hasOwnWidths || recipe.densities || (mirrored && cap <= SMALL && recipe.aspectRatio)) return ladder;
  if (origin && widest < cap && (widest < SMALL || (isConstant && !mirrored))) return own;
  // Drawn at its own size, an adopted image wider than the cap needs all its pixels.
  if (isConstant && !mirrored) return [Math.max(cap, Math.min(widest, natural.width))];
  if (mirrored) return ladder;
  const enough = ladder.findIndex((width) => width >= (own.at(-1) as number));
  return ladder.slice(0, enough + 1);
}
