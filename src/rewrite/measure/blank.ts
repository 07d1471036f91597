// Makes the blank images that the browser is given in place of real ones.
import type { Size } from '../../media/image/size.js';

/** The longest side that a GIF can state. */
export const MAX_BLANK_SIDE = 65_535;

/** Returns a GIF of any size in 43 bytes: one transparent pixel on an empty canvas. Layout needs only the size. */
export function emptyGif({ width, height }: Size): Buffer {
  const gif = Buffer.from(
    '47494638396100000000800000000000ffffff21f90401000000002c00000000010001000002024401003b',
    'hex',
  );
  gif.writeUInt16LE(Math.min(width, MAX_BLANK_SIDE), 6);
  gif.writeUInt16LE(Math.min(height, MAX_BLANK_SIDE), 8);
  return gif;
}
