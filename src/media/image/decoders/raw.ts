import type { Recipe } from '../../../config/recipe.js';
import { ADOBE_RGB, BT_709 } from '../colour.js';
import { exifOfJpeg, readJpeg, scrubJpeg } from '../containers/jpeg.js';
import { findPreviews, isRawCutShort, type Preview } from '../containers/raw.js';
import { TAG, writeExif } from '../containers/tiff.js';
import { ImageError } from '../error.js';
import { type Decoded, type DecodeLimits, openPixels, readPixels } from '../pixels.js';
import type { Size } from '../size.js';
import { develop, readSensorSize } from './libraw.js';
import { decodeNative } from './sharp.js';

/** A preview whose longer side is below this is only a thumbnail, and cannot replace the photo. */
const MIN_PREVIEW_SIDE = 400;
/** Cameras trim a few rows and columns, so a full-size preview is slightly smaller than the sensor. */
const MIN_FULL_SIZE_SHARE = 0.95;

/** A file with more pixels per byte is truncated. Not even a blown-out frame in JPEG XL compresses this well. */
const MAX_PIXELS_PER_BYTE = 250;

const upright = ({ width, height, orientation }: Preview): Size =>
  orientation > 4 ? { width: height, height: width } : { width, height };

/** Returns the first of these previews that can be decoded. */
async function decodeFirst(previews: Preview[], limits: DecodeLimits): Promise<Decoded | undefined> {
  for (const { bytes, orientation, isAdobeRgb } of previews) {
    try {
      const oriented = scrubJpeg(bytes, writeExif([[TAG.orientation, orientation]]), { keepProfile: true });
      const { pixels, source, readP3 } = await decodeNative(oriented, 'jpeg', limits);
      const space = isAdobeRgb && !oriented.includes('ICC_PROFILE') ? ADOBE_RGB : undefined;
      return { pixels, source, space, readP3, exif: exifOfJpeg(readJpeg(bytes)) };
    } catch (error) {
      if (error instanceof ImageError && error.code === 'too-large') throw error;
    }
  }
  return undefined;
}

/**
 * Tries these in turn: a preview that is wide enough, a preview of the sensor's full size, developing the sensor
 * data, and at last any usable preview, with a warning.
 */
export async function decodeRaw(bytes: Buffer, mode: Recipe['raw'], limits: DecodeLimits): Promise<Decoded> {
  const previews = findPreviews(bytes);
  const usable = previews.filter(({ width, height }) => Math.max(width, height) >= MIN_PREVIEW_SIDE);
  const wideEnough = (widthFor: (size: Size) => number): Preview[] =>
    mode === 'develop' ? [] : previews.filter((preview) => upright(preview).width >= widthFor(upright(preview)));
  const preferred = mode === 'preview' && usable.length > 0 ? usable : wideEnough(limits.widthFor);
  const fromPreview = await decodeFirst(preferred, limits);
  if (fromPreview) return fromPreview;

  let isCutShort = isRawCutShort(bytes);
  const sensor = isCutShort ? undefined : await readSensorSize(bytes);
  isCutShort ||= sensor !== undefined && sensor.width * sensor.height > bytes.length * MAX_PIXELS_PER_BYTE;
  if (sensor && !isCutShort) {
    const fullSize = await decodeFirst(
      wideEnough(() => sensor.width * MIN_FULL_SIZE_SHARE),
      limits,
    );
    if (fullSize) return fullSize;
    await limits.admit(sensor.width * sensor.height);
    const developed = await develop(bytes, { halfSize: sensor.width / 2 >= limits.widthFor(sensor) });
    if (developed) {
      const source = { width: developed.width, height: developed.height };
      return {
        pixels: await readPixels(openPixels(developed), source, limits.widthFor(source), limits.kernel),
        source,
        space: BT_709,
      };
    }
  }

  const cause = isCutShort
    ? 'is cut short'
    : 'cannot be developed (LibRaw lacks its camera or compression, or it is damaged)';
  const fix = `${isCutShort ? 'Copy it again, or export' : 'Export'} a JPEG of the same name beside it.`;
  const fallback = await decodeFirst(usable, limits);
  if (!fallback)
    throw new ImageError(isCutShort ? 'truncated' : 'raw-unsupported', `${cause}, and has no usable preview. ${fix}`);
  const { width, height } = fallback.source;
  return {
    ...fallback,
    warning: { code: 'raw-preview', message: `${cause}, so its ${width}x${height} preview is used. ${fix}` },
  };
}
