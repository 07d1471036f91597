// Reads a TIFF's samples as numbers, in any depth, format and order.
import sharp from 'sharp';
import { pixelRanges, TAG, writeTiff } from '../containers/tiff.js';
import {
  COMPRESSION,
  PHOTOMETRIC,
  SAMPLE_FORMAT,
  type TiffLayout,
  unsupportedTiff,
} from '../containers/tiff-layout.js';
import { corrupt, truncated } from '../error.js';

const PREDICTOR = { horizontal: 2, float: 3 };
/** Strips are decompressed in batches of about this many bytes, which bounds both the memory and the number of calls. */
const BATCH_BYTES = 1 << 23;

/** One row of a strip or tile. Its arrays are used again for the next row. */
export interface SampleRow {
  x: number;
  y: number;
  /** The number of pixels, without the padding of a tile at the picture's edge. */
  length: number;
  /** The colour channels, and then the alpha if there is one. Integers are unsigned, as stored. */
  channels: Float64Array[];
}

/** Has libtiff decompress blocks, by presenting their bytes as the strips of a grey picture. */
function decompress(blocks: Buffer[], rowBytes: number, rows: number, layout: TiffLayout): Promise<Buffer> {
  const grey = writeTiff(blocks, {
    [TAG.width]: [rowBytes],
    [TAG.height]: [rows],
    [TAG.bitsPerSample]: [8],
    [TAG.compression]: [layout.compression],
    [TAG.photometric]: [PHOTOMETRIC.blackIsZero],
    [TAG.fillOrder]: layout.directory.numbers(TAG.fillOrder),
    [TAG.rowsPerStrip]: [layout.block.height],
  });
  return sharp(grey, { limitInputPixels: false, unlimited: true, failOn: 'error' })
    .toColourspace('b-w')
    .raw()
    .toBuffer();
}

/** Decodes the 16-bit and 24-bit floats of Adobe's TIFF technical note 3. */
function smallFloat(value: number, bits: number): number {
  const [exponentBits, fractionBits] = bits === 16 ? [5, 10] : [7, 16];
  const exponent = (value >> fractionBits) & ((1 << exponentBits) - 1);
  const fraction = (value & ((1 << fractionBits) - 1)) / (1 << fractionBits);
  const bias = (1 << (exponentBits - 1)) - 1;
  const magnitude = exponent === 0 ? fraction * 2 ** (1 - bias) : (1 + fraction) * 2 ** (exponent - bias);
  return value >> (bits - 1) ? -magnitude : magnitude;
}

/** Returns a function that reads a row's sample by its index. */
function sampleReader(row: Buffer, { bits, format }: TiffLayout, isLittleEndian: boolean): (index: number) => number {
  const view = new DataView(row.buffer, row.byteOffset, row.length);
  const isFloat = format === SAMPLE_FORMAT.float;
  if (bits === 8) return (index) => row[index] as number;
  if (bits === 64) return (index) => view.getFloat64(index * 8, isLittleEndian);
  if (bits === 32 && isFloat) return (index) => view.getFloat32(index * 4, isLittleEndian);
  if (bits === 32) return (index) => view.getUint32(index * 4, isLittleEndian);
  if (bits === 16 || bits === 24) {
    const size = bits / 8;
    const read = (index: number): number =>
      isLittleEndian ? row.readUIntLE(index * size, size) : row.readUIntBE(index * size, size);
    return isFloat ? (index) => smallFloat(read(index), bits) : read;
  }
  // Other depths are packed with the highest bit first, in either byte order.
  return (index) => {
    const [start, end] = [index * bits, (index + 1) * bits];
    const size = Math.ceil(end / 8) - (start >> 3);
    return Math.floor(row.readUIntBE(start >> 3, size) / 2 ** (-end & 7)) % 2 ** bits;
  };
}

/** The float predictor stores differences between bytes, with the highest bytes of all samples first. */
function undoFloatPredictor(row: Buffer, stride: number, size: number): Buffer {
  for (let at = stride; at < row.length; at++) row[at] = (row[at] as number) + (row[at - stride] as number);
  const count = row.length / size;
  const bigEndian = Buffer.allocUnsafe(row.length);
  for (let index = 0; index < count; index++) {
    for (let byte = 0; byte < size; byte++) bigEndian[index * size + byte] = row[byte * count + index] as number;
  }
  return bigEndian;
}

/** Fills `channels` from one stored row. Each channel comes with its sample's place in a stored pixel. */
function unpackRow(stored: Buffer, channels: [Float64Array, number][], layout: TiffLayout, predictor: number): void {
  const stride = layout.isPlanar ? 1 : layout.samples;
  const read =
    predictor === PREDICTOR.float
      ? sampleReader(undoFloatPredictor(stored, stride, layout.bits / 8), layout, false)
      : sampleReader(stored, layout, layout.isLittleEndian);
  const modulus = 2 ** layout.bits;
  for (const [values, place] of channels) {
    for (let x = 0; x < values.length; x++) values[x] = read(x * stride + place);
    if (predictor !== PREDICTOR.horizontal) continue;
    for (let x = 1; x < values.length; x++) {
      const sum = (values[x] as number) + (values[x - 1] as number);
      values[x] = sum < modulus ? sum : sum - modulus;
    }
  }
}

/** Calls `onRow` with every row of every strip or tile. */
export async function readSamples(file: Buffer, layout: TiffLayout, onRow: (row: SampleRow) => void): Promise<void> {
  const { width, height, block, isPlanar, alpha } = layout;
  const predictor = layout.compression === COMPRESSION.none ? 1 : layout.predictor;
  if (predictor === PREDICTOR.horizontal && layout.format === SAMPLE_FORMAT.float)
    throw unsupportedTiff('floating-point samples under an integer predictor');
  const across = Math.ceil(width / block.width);
  const blockCount = across * Math.ceil(height / block.height);
  const ranges = pixelRanges(layout.directory);
  if (ranges.length < blockCount * (isPlanar ? layout.samples : 1)) throw corrupt('too few strips or tiles');
  if (ranges.some(([, end]) => end > file.length)) throw truncated();

  const wanted = [...Array(layout.colours).keys(), ...(alpha ? [alpha.index] : [])];
  const places = wanted.map((sample): [Float64Array, number] => [new Float64Array(block.width), sample]);
  const channels = places.map(([values]) => values);
  const planes = isPlanar
    ? places.map(([values, sample]) => ({ start: sample * blockCount, places: [[values, 0]] as typeof places }))
    : [{ start: 0, places }];
  const rowBytes = Math.ceil((block.width * (isPlanar ? 1 : layout.samples) * layout.bits) / 8);
  const batchSize = Math.ceil(BATCH_BYTES / (rowBytes * block.height));
  for (let first = 0; first < blockCount; first += batchSize) {
    const count = Math.min(batchSize, blockCount - first);
    // Tiles are padded to their full size, but the last strip is not.
    const rows = Math.min(count * block.height, layout.isTiled ? Infinity : height - first * block.height);
    const batch = await Promise.all(
      planes.map(async ({ start, places }) => {
        const blocks = ranges.slice(start + first, start + first + count).map((range) => file.subarray(...range));
        return { places, data: await decompress(blocks, rowBytes, rows, layout) };
      }),
    );
    for (let row = 0; row < rows; row++) {
      const index = first + Math.floor(row / block.height);
      const x = (index % across) * block.width;
      const y = Math.floor(index / across) * block.height + (row % block.height);
      if (y >= height) continue;
      for (const { places, data } of batch)
        unpackRow(data.subarray(row * rowBytes, (row + 1) * rowBytes), places, layout, predictor);
      onRow({ x, y, length: Math.min(block.width, width - x), channels });
    }
  }
}
