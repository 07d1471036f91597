import type { Recipe } from '../../config/recipe.js';
import { digest } from '../../files/digest.js';
import { frameOf } from '../../image/geometry.js';
import { scaleTo } from '../../image/size.js';
import { formatsFor, widthCap } from '../../image/targets.js';
import { orderFormats } from '../../markup/candidates.js';
import { derivedPath } from '../../site/derived-names.js';
import type { Asset } from './asset.js';

const lookOf = ({ aspectRatio, crop, transform, dither, upscale, fit, position, background, widths }: Recipe): string =>
  JSON.stringify([
    crop,
    transform,
    dither,
    upscale && widths.at(-1),
    aspectRatio && [aspectRatio, fit, position, background],
  ]);

/** The asset with no file to show but the one that its recipe makes. Throws if its crop does not fit. */
export function reshaped(asset: Asset): Asset {
  const { origin, recipe, original } = asset;
  if (!origin || origin.traits.kind === 'copy') return asset;
  const { shaped, width } = frameOf(origin.size, recipe, widthCap({ extensionFormat: origin.named, recipe }));

  return {
    ...asset,
    natural: scaleTo(shaped, width),
    isShowable: false,
    shrunkFrom: undefined,
    original: { path: '', format: original.format, width, bytes: Infinity },
  };
}

/** The same image under another recipe, which a tag or a media query asks for. Its files get names of their own. */
export function derive(asset: Asset, recipe: Recipe): Asset {
  const { origin } = asset;
  if (!origin || origin.traits.kind === 'copy') return { ...asset, recipe };
  const path = derivedPath(origin.path, digest(JSON.stringify(recipe)));
  const derived: Asset = {
    ...asset,
    recipe,
    formats: orderFormats(formatsFor(recipe, origin.traits)),
    mirrored: undefined,
    placeholder: undefined,
    hasOwnWidths: asset.hasOwnWidths || String(recipe.widths) !== String(asset.recipe.widths),
    origin: { ...origin, path },
  };
  return lookOf(recipe) === lookOf(asset.recipe) && asset.isShowable ? derived : reshaped(derived);
}
