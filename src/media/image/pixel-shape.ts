// Gives a TIFF its true shape where its pixels are not square, as in a fax or some scans.
import { rationalOf, readTiff, TAG } from './containers/tiff.js';
import type { Size } from './size.js';

/** A smaller difference between the two resolutions comes from rounding, and a larger one from a faulty writer. */
const MIN_STRETCH = 1.02;
const MAX_STRETCH = 4.5;

/** Lengthens the side that has the lower resolution. A picture with square pixels keeps its size. */
export function withSquarePixels(upright: Size, tiff: Buffer, orientation: number): Size {
  const [first] = readTiff(tiff);
  if (!first) return upright;
  const stored = rationalOf(tiff, first, TAG.xResolution) / rationalOf(tiff, first, TAG.yResolution);
  const heightFactor = orientation > 4 ? 1 / stored : stored;
  const stretch = Math.max(heightFactor, 1 / heightFactor);
  // A missing tag gives NaN, which fails this test too.
  if (!(stretch >= MIN_STRETCH && stretch <= MAX_STRETCH)) return upright;
  return heightFactor > 1
    ? { width: upright.width, height: Math.round(upright.height * stretch) }
    : { width: Math.round(upright.width * stretch), height: upright.height };
}
