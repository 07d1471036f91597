// Finds the files that a browser may draw at another size, or another way up, than the decoder gives.
import type { RasterFormat } from '../../base/formats.js';
import { bodyAt, readBoxes } from './containers/boxes.js';
import { exifOfJpeg, readJpeg } from './containers/jpeg.js';
import { readTiff, TAG, withoutExifHeader } from './containers/tiff.js';
import type { Size } from './size.js';

/** The thing in a file that makes its natural size differ from the decoder's, in all browsers or in some. */
export type Ambiguity = 'density' | 'rotation' | 'frame';

/** What the decoder reports. The size is the one before any rotation. */
interface DecodedHeader extends Size {
  orientation?: number | undefined;
  exif?: Buffer | undefined;
}

const DENSITY_TAG = { x: TAG.xResolution, y: TAG.yResolution, unit: 0x0128, width: 0xa002, height: 0xa003 };
const INCHES = 2;
/** At this resolution, one pixel of a file is one CSS pixel. */
const BASE_DPI = 72;

/** HTML has a browser use the size in the EXIF data, if the resolution there leads to the same size. */
function hasDensityCorrection(exif: Buffer, size: Size): boolean {
  const [first] = readTiff(exif);
  if (!first || (first.numbers(DENSITY_TAG.unit)[0] ?? INCHES) !== INCHES) return false;
  const statedOf = (tag: number): number => first.child(TAG.exif)?.numbers(tag)[0] ?? first.numbers(tag)[0] ?? 0;
  const width = statedOf(DENSITY_TAG.width);
  const height = statedOf(DENSITY_TAG.height);
  // Engines round the result in different ways.
  const agrees = (stated: number, pixels: number, tag: number): boolean =>
    stated > 0 && Math.abs((pixels * BASE_DPI) / (first.fractions(tag)[0] ?? 0) - stated) < 1;
  const isOther = width !== size.width || height !== size.height;
  return isOther && agrees(width, size.width, DENSITY_TAG.x) && agrees(height, size.height, DENSITY_TAG.y);
}

/** Browsers read the orientation only as a single SHORT in the first EXIF block. The decoder is more lenient. */
function strictOrientationOf(exif: Buffer | undefined): number {
  const [first] = readTiff(exif);
  const [value = 1] = first?.bytes(TAG.orientation)?.length === 2 ? first.numbers(TAG.orientation) : [];
  return value >= 1 && value <= 8 ? value : 1;
}

/** Only some browsers apply an AVIF's crop (`clap`) and the shape of its pixels (`pasp`). */
function hasAvifFraming(bytes: Buffer, { width, height }: Size): boolean {
  const properties = [...readBoxes(bodyAt(bodyAt(bytes, 'meta')?.subarray(4), 'iprp', 'ipco'))];
  const bodiesOf = (wanted: string, length: number): Buffer[] =>
    properties.filter(({ type, body }) => type === wanted && body.length >= length).map(({ body }) => body);
  if (bodiesOf('pasp', 8).some((body) => body.readUInt32BE(0) !== body.readUInt32BE(4))) return true;
  // Encoders pad an odd side by one pixel and crop that off again, which changes no layout.
  const isWhole = (body: Buffer): boolean => body.readUInt32BE(4) + body.readUInt32BE(8) - width - height <= 2;
  return bodiesOf('clap', 0).length > 0 && !bodiesOf('ispe', 12).every(isWhole);
}

export function findAmbiguity(bytes: Buffer, format: RasterFormat, decoded: DecodedHeader): Ambiguity | undefined {
  const { orientation = 1, width, height } = decoded;
  if (format === 'gif') {
    // The decoder takes some common sizes of the logical screen for a mistake, and uses the frames' size instead.
    return bytes.readUInt16LE(6) > width || bytes.readUInt16LE(8) > height ? 'frame' : undefined;
  }
  if (format === 'avif' && hasAvifFraming(bytes, decoded)) return 'frame';
  const exif = format === 'jpeg' ? exifOfJpeg(readJpeg(bytes)) : decoded.exif;
  // Only some browsers apply an EXIF rotation in a PNG or WebP.
  if (orientation !== (format === 'jpeg' ? strictOrientationOf(exif) : 1)) return 'rotation';
  const tiff = withoutExifHeader(exif);
  return tiff && hasDensityCorrection(tiff, decoded) ? 'density' : undefined;
}
