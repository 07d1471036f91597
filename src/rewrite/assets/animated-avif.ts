// Adds AVIF to the formats of an animated GIF. sharp cannot write an animated AVIF, so it needs ffmpeg and `video`.
import { pathWithin } from '../../base/paths.js';
import type { Settings } from '../../config/settings.js';
import { orderFormats } from '../../markup/candidates.js';
import { isAltered } from '../../media/image/geometry.js';
import { isRemote } from '../../media/remote/names.js';
import type { Asset } from './asset.js';

export function withAnimatedAvif(asset: Asset, { video, outputPath }: Settings): Asset {
  const { origin, original, recipe, formats, mirrored } = asset;
  if (origin?.traits.kind !== 'animation' || origin.traits.format !== 'gif' || isRemote(original.path)) return asset;
  // The rules match a mirrored image by its path in `source`.
  const isVideoOn = video.recipeFor((mirrored && pathWithin(outputPath, origin.path)) ?? origin.path) !== undefined;
  const takesAvif = recipe.formats.includes('avif') && recipe.lossless !== true && !recipe.usesCdn;
  if (!isVideoOn || !takesAvif || isAltered(recipe) || formats.length === 0) return asset;
  return { ...asset, formats: orderFormats([...formats, 'avif']) };
}
