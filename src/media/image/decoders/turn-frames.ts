// Applies an EXIF orientation to an animation. libvips holds the frames as one tall picture, and cannot turn them.
import type { Pixels } from '../pixels.js';

/** With these orientations, the upright picture starts at the right edge or at the bottom edge of the stored one. */
const STARTS_AT_RIGHT = [2, 3, 7, 8];
const STARTS_AT_BOTTOM = [3, 4, 6, 7];

export function turnFrames(stored: Pixels, orientation: number): Pixels {
  const { data, channels } = stored;
  const isSideways = orientation > 4;
  const [width, height] = isSideways ? [stored.height, stored.width] : [stored.width, stored.height];
  const rowBytes = stored.width * channels;
  const frameBytes = rowBytes * stored.height;
  const columnStep = STARTS_AT_RIGHT.includes(orientation) ? -channels : channels;
  const rowStep = STARTS_AT_BOTTOM.includes(orientation) ? -rowBytes : rowBytes;
  const corner = (columnStep < 0 ? rowBytes - channels : 0) + (rowStep < 0 ? frameBytes - rowBytes : 0);
  const [xStep, yStep] = isSideways ? [rowStep, columnStep] : [columnStep, rowStep];

  const turned = Buffer.allocUnsafe(data.length);
  let to = 0;
  for (let frame = 0; frame < data.length; frame += frameBytes) {
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const from = frame + corner + y * yStep + x * xStep;
        for (let channel = 0; channel < channels; channel++) turned[to++] = data[from + channel] as number;
      }
    }
  }
  return { ...stored, data: turned, width, height };
}
