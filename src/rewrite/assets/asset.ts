import type { Recipe } from '../../config/recipe.js';
import type { RasterFormat, SourceFormat } from '../../formats.js';
import type { Placeholder } from '../../image/placeholder.js';
import type { Size } from '../../image/size.js';
import type { ImageInfo } from '../../image/targets.js';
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
    traits: Pick<ImageInfo, 'format' | 'kind' | 'alpha'>;
  };
  /** Whether its widths were chosen for it, and are to be offered as they are. */
  hasOwnWidths?: boolean;
  alt?: string;
  placeholder?: Placeholder;
}

/** The variants that one use of an image can offer. */
export interface VariantRequest {
  asset: Asset;
  formats: RasterFormat[];
  /** Ascending. */
  widths: number[];
}

const DENSITIES = [1, 2, 3];
/** Below this, a ladder's steps are too coarse, and an image gets widths of its own. */
const SMALL = 400;

/** Two widths closer than this are one file too many. */
const [CLOSE_BELOW, CLOSE_ABOVE] = [1.15, 1.07];

/** The widest variant. */
export function capOf({ natural, recipe, mirrored }: Asset): number {
  return recipe.mirror === 'full' || mirrored ? natural.width : Math.min(natural.width, Math.max(...recipe.widths));
}

/** A width for each need, in their order, unless one that is already there serves about as well. */
function widthsFor(needs: number[], cap: number): number[] {
  const widths: number[] = [];
  for (const need of needs.map((pixels) => Math.min(cap, pixels))) {
    if (!widths.some((width) => (width >= need ? width < need * CLOSE_BELOW : need < width * CLOSE_ABOVE)))
      widths.push(need);
  }
  return widths.sort((a, b) => a - b);
}

/** The widths for an image that is drawn at most `widest` CSS pixels wide. `needs` are those of a measured one. */
export function chooseWidths(asset: Asset, widest: number, isConstant: boolean, needs?: number[]): number[] {
  const { natural, recipe, mirrored, origin, hasOwnWidths } = asset;
  const cap = capOf(asset);
  const own = [...new Set(DENSITIES.map((density) => Math.min(cap, widest * density)))];

  const ladder = mirrored
    ? [...new Set(mirrored.map(({ width }) => width))].sort((a, b) => a - b)
    : [...recipe.widths.filter((width) => width < cap), cap];
  if (hasOwnWidths || recipe.densities || (mirrored && cap <= SMALL && recipe.aspectRatio)) return ladder;
  if (needs && origin && (mirrored ? widest < SMALL : !isConstant || widest < cap)) return widthsFor(needs, cap);
  if (origin && widest < cap && (widest < SMALL || (isConstant && !mirrored))) return own;
  // Drawn at its own size, an adopted image wider than the cap needs all its pixels.
  if (isConstant && !mirrored) return [Math.max(cap, Math.min(widest, natural.width))];
  if (mirrored) return ladder;
  const enough = ladder.findIndex((width) => width >= (own.at(-1) as number));
  return ladder.slice(0, enough + 1);
}
