// Carries a gain map beside its picture: decodes it, and encodes it again at each variant's size.
import sharp from 'sharp';
import type { Recipe } from '../../../config/recipe.js';
import { exifOfJpeg, readJpeg, scrubJpeg, withJpegProfile } from '../containers/jpeg.js';
import { orientationOf, TAG, writeExif } from '../containers/tiff.js';
import { type DecodeLimits, openPixels, type Pixels } from '../pixels.js';
import { type Size, scaleTo } from '../size.js';
import { standardLevel } from './apple.js';
import type { StoredGainMap } from './container.js';
import type { Gains } from './gains.js';

/** An error in a gain map multiplies the picture's light, so the map's quality is never lower than this. */
const MIN_QUALITY = 80;
/** A map coarser than this share of the picture's width draws halos, so scaling stops there. */
const MIN_SCALE = 0.5;

export interface GainMap {
  /** The pixels are upright, and have the size of the picture's. */
  pixels: Pixels;
  gains: Gains;
  /** The stored map's width as a share of the stored picture's. */
  scale: number;
  isGrey: boolean;
  /** The profile of the space that the gains apply in, if that is not the picture's. */
  profile?: Buffer;
}

/** Decodes the gain map of `file` to the size that its picture was decoded at. `source` is that picture's upright size. */
export async function decodeGainMap(
  file: Buffer,
  { bytes, gains, isApple }: StoredGainMap,
  { pixels: picture, source }: { pixels: Size; source: Size },
  admit: DecodeLimits['admit'],
): Promise<GainMap> {
  // The map is stored the same way up as its picture, whatever its own EXIF says.
  const orientation = orientationOf(exifOfJpeg(readJpeg(file))) ?? 1;
  const oriented = scrubJpeg(bytes, writeExif([[TAG.orientation, orientation]]), { keepProfile: true });
  const image = sharp(oriented, { limitInputPixels: false, autoOrient: true, ignoreIcc: true });
  const { autoOrient: stored, channels, icc } = await image.metadata();
  if (stored.width * stored.height > source.width * source.height) await admit(stored.width * stored.height);
  const size = { width: picture.width, height: picture.height };
  const data = await image
    .resize({ ...size, fit: 'fill' })
    .toColourspace('srgb')
    .raw()
    .toBuffer();
  if (isApple) {
    const levels = Uint8Array.from({ length: 256 }, (_, level) => standardLevel(level, gains));
    for (let at = 0; at < data.length; at++) data[at] = levels[data[at] as number] as number;
  }
  return {
    pixels: { data, ...size, channels: 3 },
    gains,
    scale: stored.width / source.width,
    isGrey: channels === 1,
    profile: gains.usesOwnSpace ? icc : undefined,
  };
}

/** Returns the colour that stands for no gain, so that padding is as bright on an HDR screen as on any other. */
export function neutralColour({ channels }: Gains): string {
  const levels = [0, 1, 2].map((index) => {
    const { min, max, gamma } = channels[index % channels.length] as Gains['channels'][number];
    return Math.round(255 * Math.min(1, Math.max(0, -min / (max - min || 1))) ** gamma);
  });
  return `#${Buffer.from(levels).toString('hex')}`;
}

/** Encodes the map for a file of the given width, as a plain JPEG. `source` is the source's size after any crop. */
export async function encodeGainMap(
  { pixels, scale, isGrey, profile }: GainMap,
  { width, quality }: { width: number; quality: number },
  source: Size,
  { kernel }: Recipe,
): Promise<Buffer> {
  const wanted = Math.min(width, source.width * scale, width * Math.max(scale, MIN_SCALE));
  const bytes = await openPixels(pixels)
    .resize({ ...scaleTo(pixels, Math.max(1, Math.round(wanted))), kernel, fit: 'fill' })
    .toColourspace(isGrey ? 'b-w' : 'srgb')
    .jpeg({ quality: Math.max(quality, MIN_QUALITY), quantisationTable: 3 })
    .toBuffer();
  return profile ? withJpegProfile(bytes, profile) : bytes;
}
