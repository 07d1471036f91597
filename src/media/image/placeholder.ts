import type { Sharp } from 'sharp';
import { scrub } from './metadata/scrub.js';
import { openPixels, type Pixels } from './pixels.js';

export interface Placeholder {
  /** The ThumbHash, in base64. */
  thumbhash: string;
  /** The dominant colour, as `#rrggbb`. */
  color: string;
  /** A `data:` URL of an image so small that a browser blurs it by scaling it up. */
  blur: string;
}

/** ThumbHash accepts no image with a side longer than this. */
const HASH_SIDE = 100;
const BLUR_SIDE = 20;

export async function makePlaceholder(pixels: Pixels): Promise<Placeholder> {
  const { rgbaToThumbHash } = await import('thumbhash');
  const firstFrame = {
    ...pixels,
    data: pixels.data.subarray(0, pixels.width * pixels.height * pixels.channels),
    animation: undefined,
  };
  const { data, info } = await openPixels(firstFrame)
    .resize(HASH_SIDE, HASH_SIDE, { fit: 'inside' })
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const small = (): Sharp => openPixels({ data, width: info.width, height: info.height, channels: 4 });
  const { r, g, b } = (await small().stats()).dominant;
  const blur = await small()
    .removeAlpha()
    .resize(BLUR_SIDE, BLUR_SIDE, { fit: 'inside' })
    .blur(1)
    .webp({ quality: 60 })
    .toBuffer();
  return {
    thumbhash: Buffer.from(rgbaToThumbHash(info.width, info.height, data)).toString('base64'),
    color: `#${Buffer.from([r, g, b]).toString('hex')}`,
    blur: `data:image/webp;base64,${scrub(blur, 'webp').toString('base64')}`,
  };
}
