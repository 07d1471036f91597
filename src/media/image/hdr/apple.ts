// Turns the gain map of an iPhone's JPEG into a standard one. Apple's own kind needs the maker note, which is private.
import { readTiff, TAG } from '../containers/tiff.js';
import { type Gains, xmpValues } from './gains.js';

const NAMESPACE = 'http://ns.apple.com/HDRGainMap/1.0/';
const MAKER_NOTE = 0x927c;
const NOTE_TAG = { headroom: 33, gain: 48 };
/** The maker note's directory follows its signature, a version and a byte order. Offsets count from the signature. */
const DIRECTORY_OFFSET = 14;
/** Chromium makes the map's values linear with this power. */
const GAMMA = 1.961;

function noteValue(note: Buffer, tag: number): number | undefined {
  const end = Math.min(note.length, DIRECTORY_OFFSET + 2 + note.readUInt16BE(DIRECTORY_OFFSET) * 12);
  for (let entry = DIRECTORY_OFFSET + 2; entry + 12 <= end; entry += 12) {
    const at = note.readUInt32BE(entry + 8);
    if (note.readUInt16BE(entry) === tag && at + 8 <= note.length)
      return note.readInt32BE(at) / note.readInt32BE(at + 4);
  }
  return undefined;
}

/** Older files give their headroom only as two numbers in the maker note. The formula for them is Apple's. */
function stopsFromNote(exif: Buffer | undefined): number | undefined {
  const note = readTiff(exif)[0]?.child(TAG.exif)?.bytes(MAKER_NOTE);
  if (!note || note.length < DIRECTORY_OFFSET + 2 || note.toString('latin1', 0, 9) !== 'Apple iOS') return undefined;
  const headroom = noteValue(note, NOTE_TAG.headroom);
  const gain = noteValue(note, NOTE_TAG.gain) ?? 0;
  if (headroom === undefined) return undefined;
  if (headroom < 1) return gain <= 0.01 ? 1.8 - 20 * gain : 1.601 - 0.101 * gain;
  // biome-ignore lint/suspicious/noApproximativeNumericConstant: The number is Apple's, and only resembles ln 10.
  return gain <= 0.01 ? 3 - 70 * gain : 2.303 - 0.303 * gain;
}

/** `xmp` is the gain map's, and `exif` is the picture's. The gains fit the map once `standardLevel` has converted it. */
export function readAppleGains(xmp: string, exif: Buffer | undefined): Gains | undefined {
  if (xmpValues(xmp, NAMESPACE, 'HDRGainMapVersion').length === 0) return undefined;
  const [headroom] = xmpValues(xmp, NAMESPACE, 'HDRGainMapHeadroom');
  const stops = headroom ? Math.log2(Number(headroom)) : stopsFromNote(exif);
  if (stops === undefined) return undefined;
  const channel = { min: 0, max: stops, gamma: 1, sdrOffset: 0, hdrOffset: 0 };
  return { channels: [channel], minHeadroom: 0, maxHeadroom: stops, usesOwnSpace: false };
}

/** Converts one value of Apple's map, which is a share of the extra light, to a share of the extra stops. */
export function standardLevel(level: number, { maxHeadroom }: Gains): number {
  const gain = 1 + (2 ** maxHeadroom - 1) * (level / 255) ** GAMMA;
  return Math.round((255 * Math.log2(gain)) / maxHeadroom);
}
