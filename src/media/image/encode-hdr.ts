import type { Recipe } from '../../config/recipe.js';
import { withJpegProfile } from './containers/jpeg.js';
import type { DecodedImage } from './decode.js';
import { encode } from './encode.js';
import { backgroundFor } from './gamut.js';
import { withGainMap } from './hdr/container.js';
import { encodeGainMap, type GainMap } from './hdr/gain-map.js';
import { panoramaAttributes } from './metadata/panorama.js';
import type { Pixels } from './pixels.js';
import { p3Profile } from './profile.js';
import type { VariantSpec } from './targets.js';

/** Encodes a JPEG target with its gain map. `pixels` already has the target's size. */
export async function encodeHdr(
  decodedImage: DecodedImage,
  pixels: Pixels,
  target: VariantSpec,
  recipe: Recipe,
): Promise<Buffer> {
  const gainMap = decodedImage.gainMap as GainMap;
  const map = await encodeGainMap(gainMap, target, decodedImage.info.source, recipe);
  const sourceBytes = decodedImage.maxMirrorBytes;
  const maxMirrorBytes = sourceBytes && Math.max(sourceBytes / 2, sourceBytes - map.length);
  const background = recipe.background && backgroundFor(pixels, recipe.background);
  // A JPEG has one XMP packet, so a panorama's tags go into the one that announces the map.
  const { panorama, ...plain } = decodedImage;
  const picture = await encode({ ...plain, maxMirrorBytes }, pixels, target, { ...recipe, background });
  const tagged = pixels.gamut ? withJpegProfile(picture, await p3Profile()) : picture;
  return withGainMap(tagged, map, gainMap.gains, panorama && panoramaAttributes(panorama, pixels));
}
