// Reads how a TIFF stores its samples (TIFF 6.0, sections 3 to 7, 14 to 16, 18, 19, 21 and 23).
import { corrupt, truncated, unsupported } from '../error.js';
import type { Size } from '../size.js';
import { type Directory, pixelRanges, readTiff, TAG } from './tiff.js';

export const PHOTOMETRIC = {
  whiteIsZero: 0,
  blackIsZero: 1,
  rgb: 2,
  palette: 3,
  cmyk: 5,
  yCbCr: 6,
  cieLab: 8,
  iccLab: 9,
  logLuv: 32845,
} as const;
export const SAMPLE_FORMAT = { unsigned: 1, signed: 2, float: 3 } as const;
export const EXTRA_SAMPLE = { premultipliedAlpha: 1, alpha: 2 } as const;
export const COMPRESSION = { none: 1, jpeg: 7 } as const;

/** The number of colour samples for each photometric interpretation. */
const COLOUR_SAMPLES: Record<number, number> = { 0: 1, 1: 1, 2: 3, 3: 1, 5: 4, 6: 3, 8: 3, 9: 3, 32845: 3 };
/** These methods compress plain bytes, whatever the bytes mean: none, LZW, Deflate, PackBits and the older code for Deflate. */
const BYTE_COMPRESSIONS = [1, 5, 8, 32773, 32946];
/** sharp's libtiff is built without these methods. */
const MISSING_COMPRESSIONS: Record<number, string> = {
  6: 'old-style JPEG',
  33003: 'JPEG 2000',
  33005: 'JPEG 2000',
  34661: 'JBIG',
  34712: 'JPEG 2000',
  34887: 'LERC',
  34925: 'LZMA',
  50000: 'Zstandard',
  50002: 'JPEG XL',
  52546: 'JPEG XL',
};
/** Photoshop, which allows the most, stops at 56 channels. */
const MAX_SAMPLES = 64;

export interface TiffLayout extends Size {
  directory: Directory;
  isLittleEndian: boolean;
  photometric: number;
  compression: number;
  predictor: number;
  bits: number;
  format: number;
  /** The number of samples in a pixel. The colour samples come first. */
  samples: number;
  colours: number;
  /** The sample that holds transparency. Any other extra sample is a saved selection or a spot colour. */
  alpha: { index: number; isPremultiplied: boolean } | undefined;
  /** Whether each sample has strips or tiles of its own. */
  isPlanar: boolean;
  isTiled: boolean;
  /** The size of a strip or tile. */
  block: Size;
}

export function unsupportedTiff(feature: string): Error {
  return unsupported(`a TIFF with ${feature}`, 'Export it as an 8-bit or 16-bit RGB TIFF with LZW or ZIP compression');
}

function findAlpha(directory: Directory, colours: number, samples: number): TiffLayout['alpha'] {
  // Some programs write RGBA and leave the tag out.
  const kinds = directory.has(TAG.extraSamples) ? directory.numbers(TAG.extraSamples) : [EXTRA_SAMPLE.alpha];
  const extras = kinds.slice(0, samples - colours);
  const at = extras.findIndex((kind) => kind === EXTRA_SAMPLE.alpha || kind === EXTRA_SAMPLE.premultipliedAlpha);
  return at < 0 ? undefined : { index: colours + at, isPremultiplied: extras[at] === EXTRA_SAMPLE.premultipliedAlpha };
}

function checkSupport({ directory, photometric, compression, bits, format, samples, colours }: TiffLayout): void {
  const missing = MISSING_COMPRESSIONS[compression];
  if (missing) throw unsupportedTiff(`${missing} compression`);
  if (compression === COMPRESSION.jpeg && bits !== 8) throw unsupportedTiff(`${bits}-bit JPEG compression`);
  if (photometric === PHOTOMETRIC.cmyk && (samples < colours || directory.numbers(TAG.inkSet)[0] === 2))
    throw unsupportedTiff('inks other than CMYK');
  if (colours === 0 || samples < colours) throw unsupportedTiff(`colour model ${photometric} in ${samples} channels`);
  if (samples > MAX_SAMPLES) throw unsupportedTiff(`${samples} channels`);
  if (new Set(directory.numbers(TAG.bitsPerSample).slice(0, samples)).size > 1)
    throw unsupportedTiff('channels of different depths');
  if (format > SAMPLE_FORMAT.float) throw unsupportedTiff('complex numbers as samples');
  const isReadable = format === SAMPLE_FORMAT.float ? [16, 24, 32, 64].includes(bits) : bits >= 1 && bits <= 32;
  if (!isReadable) throw unsupportedTiff(`${bits}-bit samples`);
}

/** Describes the first page, and throws if its pixels are missing or stored in a way that nothing here can read. */
export function readTiffLayout(bytes: Buffer): TiffLayout {
  const [directory] = readTiff(bytes);
  if (!directory || pixelRanges(directory).some(([start]) => start >= bytes.length)) throw truncated();
  const numberOf = (tag: number, fallback = 0): number => directory.numbers(tag)[0] ?? fallback;
  const [width, height] = [numberOf(TAG.width), numberOf(TAG.height)];
  const samples = numberOf(TAG.samplesPerPixel, 1);
  const photometric = numberOf(TAG.photometric, samples < 3 ? PHOTOMETRIC.blackIsZero : PHOTOMETRIC.rgb);
  const colours = COLOUR_SAMPLES[photometric] ?? 0;
  const isTiled = directory.has(TAG.tileWidth);
  const block = isTiled
    ? { width: numberOf(TAG.tileWidth), height: numberOf(TAG.tileHeight) }
    : { width, height: Math.min(height, numberOf(TAG.rowsPerStrip) || height) };
  if (width * height * block.width * block.height === 0) throw corrupt('a picture without a size');
  const format = numberOf(TAG.sampleFormat, SAMPLE_FORMAT.unsigned);
  const layout: TiffLayout = {
    directory,
    isLittleEndian: bytes[0] === 0x49,
    width,
    height,
    photometric,
    compression: numberOf(TAG.compression, COMPRESSION.none),
    predictor: numberOf(TAG.predictor, 1),
    bits: numberOf(TAG.bitsPerSample, 1),
    // The standard has readers take format 4, "undefined", as unsigned.
    format: format === 4 || format === 0 ? SAMPLE_FORMAT.unsigned : format,
    samples,
    colours,
    alpha: findAlpha(directory, colours, samples),
    isPlanar: samples > 1 && numberOf(TAG.planarConfiguration) === 2,
    isTiled,
    block,
  };
  checkSupport(layout);
  return layout;
}

/** Whether a pixel has samples that are neither colour nor transparency. */
export function hasSpareSamples({ samples, colours, alpha }: TiffLayout): boolean {
  return samples > colours + (alpha ? 1 : 0);
}

/** Whether libvips would refuse or misread these samples, and they can be unpacked without it. */
export function needsUnpacking(layout: TiffLayout): boolean {
  const { directory, photometric, bits, samples } = layout;
  if (!BYTE_COMPRESSIONS.includes(layout.compression)) return false;
  // libvips converts YCbCr only if its chroma is subsampled, which is the default.
  if (photometric === PHOTOMETRIC.yCbCr) return directory.numbers(TAG.subsampling).join() === '1,1';
  // libvips takes Lab as relative to D65, where editors write it relative to D50, and it loses the alpha.
  if (photometric === PHOTOMETRIC.cieLab || photometric === PHOTOMETRIC.iccLab) return true;
  const isWholeBytes = bits === 8 || (bits === 16 && photometric !== PHOTOMETRIC.palette);
  const isPlainDepth = isWholeBytes || (samples === 1 && [1, 2, 4].includes(bits));
  const isPlainOrder = !(layout.isPlanar && layout.isTiled);
  return !isPlainDepth || !isPlainOrder || layout.format !== SAMPLE_FORMAT.unsigned || hasSpareSamples(layout);
}

/** A smaller difference between the two resolutions comes from rounding, and a larger one from a faulty writer. */
const MIN_STRETCH = 1.02;
const MAX_STRETCH = 4.5;

/** Gives a TIFF its true shape where its pixels are not square, as in a fax. The side with the lower resolution grows. */
export function withSquarePixels(upright: Size, tiff: Buffer, orientation: number): Size {
  const [first] = readTiff(tiff);
  const stored = Number(first?.fractions(TAG.xResolution)[0]) / Number(first?.fractions(TAG.yResolution)[0]);
  const heightFactor = orientation > 4 ? 1 / stored : stored;
  const stretch = Math.max(heightFactor, 1 / heightFactor);
  // A missing tag gives NaN, which fails this test too.
  if (!(stretch >= MIN_STRETCH && stretch <= MAX_STRETCH)) return upright;
  return heightFactor > 1
    ? { width: upright.width, height: Math.round(upright.height * stretch) }
    : { width: Math.round(upright.width * stretch), height: upright.height };
}
