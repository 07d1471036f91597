import { digest } from '../../base/files/digest.js';
import { isWebFormat } from '../../base/formats.js';
import { isPadded, optionsAffecting } from '../../config/image-options.js';
import type { Recipe } from '../../config/recipe.js';
import { decodeWidthFor, frameOf, isAltered, refuseCrop } from '../../media/image/geometry.js';
import { scaleTo } from '../../media/image/size.js';
import { widthCap } from '../../media/image/targets.js';
import { derivedPath } from '../../page/site/variant-folders.js';
import type { Asset } from './asset.js';
import { offeredFormats } from './cdn-source.js';

type Origin = NonNullable<Asset['origin']>;

/** Two recipes with the same result here show the same picture, though perhaps at another size or quality. */
function lookOf(recipe: Recipe): string {
  const upscaledTo = recipe.upscale && recipe.widths.at(-1);
  return JSON.stringify([optionsAffecting(recipe, ['look']), upscaledTo, isPadded(recipe) && recipe.background]);
}

/** Lists all that decides the bytes and the names of a recipe's files, apart from each file's own width and format. */
function describeFiles({ named, size }: Origin, recipe: Recipe): string[] {
  const options = optionsAffecting(recipe, ['look', 'encoding', 'quality', 'names']);
  const cap = widthCap({ extensionFormat: named, recipe });
  // The known size of a RAW, HEIC or TIFF may be a reduced one, so it cannot tell whether the cap has any effect.
  if (!isWebFormat(named)) return [...options, `cap=${cap}`];
  const decodedWidth = Math.min(size.width, decodeWidthFor(size, recipe, cap));
  return [...options, `decoded=${decodedWidth}`, `width=${frameOf(size, recipe, cap).width}`];
}

/** Hashes only how `recipe` differs from the image's own, so that a change to the config which both share renames nothing. */
function hashDifference(origin: Origin, own: Recipe, recipe: Recipe): string {
  const before = describeFiles(origin, own);
  const after = describeFiles(origin, recipe);
  const added = after.filter((option) => !before.includes(option));
  const nameOf = (option: string): string => option.slice(0, option.indexOf('='));
  const backAtDefault = before.map(nameOf).filter((name) => !after.map(nameOf).includes(name));
  return digest(JSON.stringify([added, backAtDefault]));
}

/** Returns the asset with no file to show but the one that its recipe makes. Throws if its crop does not fit. */
export function reshaped(asset: Asset): Asset {
  const { origin, recipe, original } = asset;
  if (origin?.traits.kind === 'copy') refuseCrop(recipe);
  if (!origin || origin.traits.kind === 'copy') return asset;
  const { shaped, width } = frameOf(origin.size, recipe, widthCap({ extensionFormat: origin.named, recipe }));

  return {
    ...asset,
    natural: scaleTo(shaped, width),
    isShowable: false,
    isShrunk: false,
    original: { path: '', format: original.format, width, bytes: Infinity },
  };
}

/** Returns the same image under another recipe, which a tag or a media query asks for. Its files get names of their own. */
export function derive(asset: Asset, recipe: Recipe): Asset {
  const { origin } = asset;
  if (origin?.traits.kind === 'copy') refuseCrop(recipe);
  if (!origin || origin.traits.kind === 'copy') return { ...asset, recipe };
  const path = derivedPath(origin.path, hashDifference(origin, asset.recipe, recipe));
  const derived: Asset = {
    ...asset,
    recipe,
    formats: offeredFormats(recipe, origin.traits),
    mirrored: undefined,
    placeholder: undefined,
    hasOwnWidths: asset.hasOwnWidths || String(recipe.widths) !== String(asset.recipe.widths),
    origin: { ...origin, path },
  };
  return lookOf(recipe) === lookOf(asset.recipe) && asset.isShowable ? derived : reshaped(derived);
}

/**
 * Returns the image at its source's size, for a use that counts in the file's pixels, as a sprite does. The mirror file
 * belongs to `build`, so the full-size file is a page variant. A picture that its recipe alters keeps the size asked for.
 */
export function atSourceSize(asset: Asset): Asset {
  const { isShrunk, recipe, origin } = asset;
  // No page was laid out against the pixels of a file that browsers cannot show.
  if (!isShrunk || !isWebFormat(origin?.named) || isAltered(recipe)) return asset;
  return reshaped(derive(asset, { ...recipe, mirror: 'full' }));
}
