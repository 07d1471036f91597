// Detects GPS coordinates in a file. scrub.ts is what removes them.
import { inflateSync } from 'node:zlib';
import { readPng } from '../containers/png.js';
import { replaceEmbeddedImages } from '../containers/svg.js';
import { type Directory, readTiff, TAG } from '../containers/tiff.js';
import { recognise } from '../sniff.js';

const MAX_BLOCKS = 16;

/** A camera without a GPS fix still writes the tags, with zero as every numerator or every denominator. */
function hasCoordinate(gps: Directory, tag: number): boolean {
  const parts = gps.fractions(tag);
  if (parts.length > 0) return parts.some((part) => Number.isFinite(part) && part !== 0);
  // The tag is missing, or is not stored as the standard asks.
  return /[^\0 0.,/]/.test(gps.bytes(tag)?.toString('latin1') ?? '');
}

/** This follows the name of a coordinate whose value is empty or zero, such as `="0,0.0N"` or `>0/1 0/1 0/100<`. */
const NO_FIX = /^(?:\s*\/>|(?:\s*=\s*["']|>)(?:\/\d+(?!\d)|[-+0.,\sNSEW])*(?:["']|<\/))/;

/** Searches XMP and other text. Any mention of a coordinate counts, unless it is plainly without a value. */
function hasGpsText(bytes: Buffer): boolean {
  // DJI's drones spell the name in their own way.
  for (const name of ['GPSLatitude', 'GPSLongitude', 'GpsLatitude']) {
    for (let at = bytes.indexOf(name); at >= 0; at = bytes.indexOf(name, at + 1)) {
      const before = bytes.toString('latin1', Math.max(0, at - 24), at);
      const after = bytes.toString('latin1', at + name.length, at + name.length + 100);
      const isEndTag = /<\/(?:[\w-]+:)?$/.test(before);
      if (!isEndTag && !after.startsWith('Ref') && !NO_FIX.test(after)) return true;
    }
  }
  return false;
}

/** Every container stores EXIF as a whole TIFF structure, so one search serves them all. */
function hasGpsBlock(bytes: Buffer): boolean {
  for (const header of ['II*\0', 'MM\0*', 'II+\0', 'MM\0+', 'IIU\0', 'IIRO']) {
    let at = bytes.indexOf(header);
    for (let tried = 0; tried < MAX_BLOCKS; tried++) {
      if (at < 0) break;
      const [first] = readTiff(bytes.subarray(at));
      // A CR3 keeps its GPS tags as a TIFF structure of their own, in a box named CMT4.
      const isCanonGpsBox = bytes.toString('latin1', Math.max(0, at - 4), at) === 'CMT4';
      const gps = isCanonGpsBox ? first : first?.child(TAG.gps);
      if (gps && (hasCoordinate(gps, TAG.gpsLatitude) || hasCoordinate(gps, TAG.gpsLongitude))) return true;
      at = bytes.indexOf(header, at + 4);
    }
  }
  return false;
}

/** Yields the decoded text chunks of a PNG. They may be compressed, and ImageMagick stores EXIF in them as hex. */
function* pngTexts(bytes: Buffer): Generator<Buffer> {
  for (const { type, data } of readPng(bytes)) {
    if (!/^(tE|zT|iT)Xt$/.test(type)) continue;
    let text = data.subarray(data.indexOf(0) + 1);
    const compressed = type === 'zTXt' || (type === 'iTXt' && text[0] === 1);
    if (type === 'iTXt') text = text.subarray(text.indexOf(0, text.indexOf(0, 2) + 1) + 1);
    if (compressed) text = inflateSync(text.subarray(type === 'zTXt' ? 1 : 0), { maxOutputLength: 1 << 22 });
    const hex = /^\n\w+\n\s*\d+\n/.exec(text.toString('latin1', 0, 40));
    yield hex ? Buffer.from(text.toString('latin1', hex[0].length).replace(/\s/g, ''), 'hex') : text;
  }
}

/** Tells whether a file's metadata says where the photo was taken. */
export function hasLocation(bytes: Buffer): boolean {
  const blocks = [bytes];
  try {
    const format = recognise(bytes);
    if (format === 'png') for (const text of pngTexts(bytes)) blocks.push(text);
    if (format === 'svg') {
      replaceEmbeddedImages(bytes, (image) => {
        blocks.push(image);
        return image;
      });
    }
  } catch {
    // What was read before the damage is still searched.
  }
  return blocks.some((block) => hasGpsText(block) || hasGpsBlock(block));
}
