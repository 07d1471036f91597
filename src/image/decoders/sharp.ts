import sharp, { type Metadata, type SharpOptions } from 'sharp';
import { messageOf } from '../../diagnostic.js';
import type { SourceFormat } from '../../formats.js';
import { type ColourSpace, isSrgbProfile, spaceOfCodePoints, spaceOfPng } from '../colour.js';
import { scrubGif } from '../containers/gif.js';
import { readHeif } from '../containers/heif.js';
import { END_OF_IMAGE, PROGRESSIVE, readJpeg } from '../containers/jpeg.js';
import { readPng } from '../containers/png.js';
import { pixelRanges, readTiff } from '../containers/tiff.js';
import { readWebp } from '../containers/webp.js';
import { truncated } from '../error.js';
import { type Decoded, type DecodeLimits, type Pixels, readPixels } from '../pixels.js';

/** These libjpeg warnings leave every pixel right. The others mean that part of the image is grey or garbled. */
const HARMLESS_WARNINGS =
  /extraneous bytes|Invalid SOS parameters|JFIF revision|Unknown Adobe|bad ICC marker|Inconsistent progression/i;

interface Container {
  bytes: Buffer;
  space?: ColourSpace;
  hasExtraImages?: boolean;
  lacksEndMarker?: boolean;
}

/** Checks that the file is whole, since decoders fill in what is missing, and reads what libvips does not. */
function readContainer(bytes: Buffer, format: SourceFormat): Container {
  if (format === 'png') return { bytes, space: spaceOfPng(readPng(bytes)) };
  if (format === 'gif') return { bytes: scrubGif(bytes) };
  if (format === 'webp') readWebp(bytes);
  if (format === 'avif') {
    const { icc, nclx, hasExtraImages } = readHeif(bytes);
    return { bytes, space: icc ? undefined : spaceOfCodePoints(nclx), hasExtraImages };
  }
  if (format === 'tiff' && bytes.subarray(2, 4).includes('*')) {
    const [first] = readTiff(bytes);
    if (!first || pixelRanges(first).some(([start]) => start >= bytes.length)) throw truncated();
  }
  if (format === 'jpeg') {
    const { end, frame } = readJpeg(bytes);
    if (end !== undefined) return { bytes: bytes.subarray(0, end) };
    if (frame.marker === PROGRESSIVE) throw truncated();
    // Some writers leave out only the end marker. If more is missing, the decoder warns.
    return { bytes: Buffer.concat([bytes, END_OF_IMAGE]), lacksEndMarker: true };
  }
  return { bytes };
}

export function readHeader(bytes: Buffer): Promise<Metadata> {
  return sharp(bytes, { limitInputPixels: false, failOn: 'error' }).metadata();
}

/** Decodes what libvips reads. With `animate`, a GIF or WebP keeps all its frames. */
export async function decodeNative(
  file: Buffer,
  format: SourceFormat,
  limits: DecodeLimits,
  { animate = false } = {},
): Promise<Decoded> {
  const { bytes, space, hasExtraImages, lacksEndMarker } = readContainer(file, format);
  const header = await readHeader(bytes);
  const source = header.autoOrient;
  const isAnimation = (format === 'gif' || format === 'webp') && (header.pages ?? 1) > 1;
  const frames = isAnimation && animate ? (header.pages as number) : 1;
  await limits.admit(source.width * source.height * frames);

  const needsProfile = header.icc !== undefined && !isSrgbProfile(header.icc);
  const options: SharpOptions = {
    limitInputPixels: false,
    autoOrient: true,
    animated: frames > 1,
    ignoreIcc: !needsProfile || Boolean(space),
  };
  const run = (failOn: SharpOptions['failOn']) =>
    readPixels(sharp(bytes, { ...options, failOn }), source, limits.widthFor(source), limits.kernel);
  const pixels = await run(format === 'jpeg' ? 'warning' : 'error').catch((error) => {
    if (lacksEndMarker) throw truncated();
    if (format === 'jpeg' && HARMLESS_WARNINGS.test(messageOf(error))) return run('error');
    throw error;
  });
  if (frames > 1) pixels.animation = { frames, delay: header.delay, loop: header.loop };
  // sharp applies a profile by way of sRGB to 8-bit pixels, and by way of Display P3 to 16-bit ones. If it is told to
  // ignore the profile on input, it still converts from it on output, and then directly.
  const readP3 = (): Promise<Pixels> => {
    const image = sharp(bytes, { ...options, failOn: 'none', ignoreIcc: header.space === 'srgb' });
    return readPixels(image.withIccProfile('p3'), source, limits.widthFor(source), limits.kernel);
  };
  const isUpright = (header.orientation ?? 1) === 1;
  return {
    pixels,
    source,
    space,
    readP3: needsProfile && (header.space === 'srgb' || header.space === 'rgb16') ? readP3 : undefined,
    isPublishable: isUpright && !needsProfile && !space && header.space !== 'cmyk' && !hasExtraImages,
    exif: header.exif,
    xmp: header.xmp,
    warning:
      isAnimation && !animate
        ? {
            code: 'animation-lost',
            message: `is an animation, but its name asks for a still. Rename it to .${format}.`,
          }
        : undefined,
  };
}
