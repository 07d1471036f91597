// Says which pictures an image CDN would spoil. Pages load those from the site, at their full size.
import type { Recipe } from '../config/recipe.js';
import { type ImageInfo, keepsGainMap } from './targets.js';

/** The result is undefined for a picture that the CDN can resize. */
export function whyNotOnCdn(recipe: Recipe, info: Pick<ImageInfo, 'kind' | 'hdr'>): string | undefined {
  if (info.kind === 'copy') return 'its format is published as it is';
  // Some CDNs keep only the first frame, and others do not resize an animation.
  if (info.kind === 'animation') return 'it is an animation';
  if (recipe.formats.length === 0) return 'its formats are empty';
  if (keepsGainMap(recipe, info)) return 'it keeps its gain map';
  if (recipe.dither) return 'it is dithered';
  if (recipe.lossless === true) return 'it has lossless: true';
  return recipe.kernel === 'nearest' ? "it has kernel: 'nearest'" : undefined;
}
