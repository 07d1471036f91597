import type { Size } from '../image/size.js';

/** The longest side that a GIF can state. */
export const LONGEST_BLANK = 65_535;

/** A GIF of any size in 43 bytes: one transparent pixel on an empty canvas. Layout needs no more of a picture. */
export function blankImage({ width, height }: Size): Buffer {
  const gif = Buffer.from(
    '47494638396100000000800000000000ffffff21f90401000000002c00000000010001000002024401003b',
    'hex',
  );
  gif.writeUInt16LE(Math.min(width, LONGEST_BLANK), 6);
  gif.writeUInt16LE(Math.min(height, LONGEST_BLANK), 8);
  return gif;
}
