// Takes the location and serial numbers out of an image of any format, and changes nothing else.
import { brotliCompressSync, brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import type { SourceFormat } from '../../../base/formats.js';
import { readIco } from '../containers/bitmap.js';
import { readBoxes } from '../containers/boxes.js';
import { readTiff, TAG } from '../containers/tiff.js';
import { changeXmlText } from '../containers/xml.js';
import { recognise } from '../sniff.js';
import { type Blanker, offsetsOf, search, untilDamage } from './blanker.js';
import { blankGifExtensions } from './gif.js';
import { blankJpegSegments } from './jpeg.js';
import { blankCanonHeap, UNKNOWN_RAW } from './maker-notes.js';
import { blankMetadata } from './metadata.js';
import { blankMovie } from './movie.js';
import { blankPng } from './png.js';
import { blankSvg, blankXmpText } from './svg.js';

const MAX_UNPACKED = { maxOutputLength: 128_000_000 };
/** Recognising and opening an embedded file takes about as long as going over this many bytes. */
const FILE_COST = 4096;

export const isGzip = (bytes: Buffer): boolean => bytes.toString('latin1', 0, 3) === '\x1f\x8b\x08';

/** A motion photo holds a whole MP4 or MOV file after its picture. Each maker announces that in its own way. */
function blankEmbeddedMovies(bytes: Buffer, blanker: Blanker): void {
  for (const at of offsetsOf(bytes, 'ftyp')) {
    const movie = bytes.subarray(Math.max(0, at - 4));
    if (at < 4 || !/^\0\0\0.ftyp[\w ]{4}/s.test(movie.toString('latin1', 0, 12))) continue;
    blanker.spend(FILE_COST * 16);
    const read = (start: number, length: number): Buffer => movie.subarray(start, start + length);
    blankMovie({ size: movie.length, read, write: () => {} }, blanker);
  }
}

/** JPEG XL compresses a box of metadata with Brotli, and gives its type in the first four bytes. */
function blankJpegXl(bytes: Buffer, blanker: Blanker): Buffer {
  const boxes = [...readBoxes(bytes)].map(({ type, body, bytes: box }) => {
    if (type !== 'brob') return box;
    const data = brotliDecompressSync(body.subarray(4), MAX_UNPACKED);
    if (!blanker.isChangedBy(() => blankMetadata(data, blanker))) return box;
    const changed = Buffer.concat([Buffer.from('sizebrob'), body.subarray(0, 4), brotliCompressSync(data)]);
    changed.writeUInt32BE(changed.length);
    return changed;
  });
  return Buffer.concat(boxes);
}

function blankGzip(bytes: Buffer, blanker: Blanker): Buffer {
  let unpacked: Buffer;
  try {
    unpacked = gunzipSync(bytes, MAX_UNPACKED);
  } catch (error) {
    if (error instanceof RangeError) throw error;
    return bytes;
  }
  blanker.spend(unpacked.length);
  return blanker.isChangedBy(() => (unpacked = blankImage(unpacked, blanker))) ? gzipSync(unpacked) : bytes;
}

/** An icon may be a PNG, whose checksums a change would break, so the file is then written afresh. */
function blankIcons(bytes: Buffer, blanker: Blanker): Buffer {
  const copy = Buffer.from(bytes);
  const isPrivate = blanker.isChangedBy(() => {
    for (const at of offsetsOf(copy, '\x89PNG\r\n')) blankPng(copy.subarray(at), blanker);
    blankMetadata(copy, blanker);
  });
  let icons: Buffer = copy;
  if (isPrivate) untilDamage(() => (icons = readIco(bytes).bytes));
  return icons;
}

/** Overwrites `bytes`. The result is another buffer only where the length may have changed. */
export function blankImage(bytes: Buffer, blanker: Blanker, extensionFormat?: SourceFormat): Buffer {
  blanker.spend(FILE_COST);
  if (isGzip(bytes)) return blankGzip(bytes, blanker);
  const format = recognise(bytes, extensionFormat);
  if (format === 'png') return blankPng(bytes, blanker);
  if (format === 'ico') return blankIcons(bytes, blanker);
  if (format === 'svg') return blankSvg(bytes, blanker, (embedded) => blankImage(embedded, blanker));
  const head = bytes.toString('latin1', 0, 16);
  // An XMP sidecar may be in UTF-16.
  if (/^(?:\xff\xfe|\xfe\xff)/.test(head)) return changeXmlText(bytes, (text) => blankXmpText(text, blanker));

  // A DNG says in its standard tags all that is needed to develop it.
  blanker.keepsMakerNotes = format === 'raw' && !readTiff(bytes)[0]?.has(TAG.dngVersion);
  if (head.startsWith('FOVb')) blanker.obstacle = UNKNOWN_RAW;
  let result = bytes;
  let pictureEnd = 0;
  untilDamage(() => {
    if (format === 'jpeg') pictureEnd = blankJpegSegments(bytes, blanker);
    // Previews, depth maps and gain maps follow the picture.
    for (const at of offsetsOf(bytes.subarray(pictureEnd || bytes.length), '\xff\xd8\xff\xe1')) {
      blanker.spend(bytes.length - pictureEnd - at);
      untilDamage(() => blankJpegSegments(bytes.subarray(pictureEnd + at), blanker));
    }
    if (format === 'gif') blankGifExtensions(bytes, blanker);
    if (head.startsWith('HEAPCCDR', 6)) blankCanonHeap(bytes.subarray(bytes.readUInt32LE(2)), blanker);
    if (head.startsWith('JXL ', 4)) result = blankJpegXl(bytes, blanker);
  });
  // A CR3 has the form of a movie, and keeps its white balance in a track of data.
  if (format !== 'raw') blankEmbeddedMovies(result.subarray(format === 'heic' || format === 'avif' ? 8 : 0), blanker);
  const isChanged = blanker.isChangedBy(() => blankMetadata(result, blanker));
  if (isChanged && head.startsWith('PK')) blanker.obstacle = 'is an archive that holds a location or a serial number';
  return result;
}

/** Blanks a copy of an image, and returns it with the record of what was found. */
export function blankedCopy(image: Buffer, extensionFormat?: SourceFormat): { bytes: Buffer; blanker: Blanker } {
  let bytes: Buffer = Buffer.from(image);
  const blanker = search(image.length, (blanker) => {
    bytes = blankImage(bytes, blanker, extensionFormat);
  });
  return { bytes, blanker };
}
