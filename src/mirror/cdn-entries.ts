// Gives the images in the manifest their URLs on the image CDN.

import { childOf } from '../base/paths.js';
import { cdnVariantsOf } from '../config/cdn.js';
import type { Recipe } from '../config/recipe.js';
import type { Settings } from '../config/settings.js';
import { whyNotOnCdn } from '../media/image/cdn-limits.js';
import type { Size } from '../media/image/size.js';
import type { ImageInfo } from '../media/image/targets.js';
import { readManifest } from './output/manifest-file.js';

type CdnResult = ReturnType<typeof cdnVariantsOf>;

function variantsOfMirror(settings: Settings, mirror: string, { width, height }: Size, widths: number[]): CdnResult {
  return cdnVariantsOf(settings, { sitePath: childOf(settings.outputPath, mirror), width, height }, widths);
}

/** The widths are those that the image's variants would have without a CDN. */
export function cdnEntryOf(settings: Settings, mirror: string, info: ImageInfo, recipe: Recipe): CdnResult {
  if (!settings.cdn || whyNotOnCdn(recipe, info)) return { variants: [] };
  const widths = [...recipe.widths.filter((width) => width < info.width), info.width];
  return variantsOfMirror(settings, mirror, info, widths);
}

/** A `cdn` function can give other URLs although the config's text is the same, as when it reads the environment. */
export function hasOutdatedCdnUrls(settings: Settings): boolean {
  if (typeof settings.cdn !== 'function') return false;
  return [...readManifest(settings.output).images].some(([mirror, entry]) => {
    const stored = entry.cdn ?? [];
    const widths = stored.map(({ width }) => width);
    return JSON.stringify(variantsOfMirror(settings, mirror, entry, widths).variants) !== JSON.stringify(stored);
  });
}
