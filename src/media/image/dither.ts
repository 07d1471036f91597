import type { Dither } from '../../config/types.js';
import type { Pixels } from './pixels.js';

/** A kernel says how a pixel's error spreads to its neighbours. The pixel itself is the middle of the first row. */
const KERNELS = {
  'floyd-steinberg': [
    [0, 0, 7 / 16],
    [3 / 16, 5 / 16, 1 / 16],
  ],
  // Atkinson drops a quarter of the error, which keeps highlights and shadows clean.
  atkinson: [
    [0, 0, 0, 1 / 8, 1 / 8],
    [0, 1 / 8, 1 / 8, 1 / 8, 0],
    [0, 0, 1 / 8, 0, 0],
  ],
};

/** Builds the Bayer threshold map of a size that is a power of two. */
function bayer(size: number): number[][] {
  if (size === 1) return [[0]];
  const half = bayer(size / 2);
  return [
    [0, 2],
    [3, 1],
  ].flatMap((offsets) => half.map((row) => offsets.flatMap((offset) => row.map((rank) => rank * 4 + offset))));
}

/** Reduces one channel to `levels` values in place. Each frame of an animation is done on its own. */
function ditherPlane(plane: Float32Array, width: number, frameHeight: number, options: Exclude<Dither, string>): void {
  const { method = 'floyd-steinberg', levels = 2 } = options;
  const map = options.map ?? (method === 'bayer' && !options.kernel ? bayer(8) : undefined);
  const kernel = map ? [] : (options.kernel ?? KERNELS[method as keyof typeof KERNELS]);
  const taps = kernel
    .flatMap((row, down) => row.map((weight, column) => ({ across: column - (row.length >> 1), down, weight })))
    .filter(({ weight }) => weight !== 0);
  const ranks = Math.max(0, ...(map ?? []).map((row) => Math.max(...row))) + 1;
  const step = 255 / (levels - 1);
  for (let at = 0; at < plane.length; at++) {
    const x = at % width;
    const y = Math.floor(at / width) % frameHeight;
    const row = map?.[y % map.length];
    const threshold = row ? ((row[x % row.length] as number) + 0.5) / ranks : 0.5;
    const value = plane[at] as number;
    const chosen = Math.max(0, Math.min(levels - 1, Math.floor(value / step + 1 - threshold))) * step;
    plane[at] = chosen;
    for (const { across, down, weight } of taps) {
      if (x + across < 0 || x + across >= width || y + down >= frameHeight) continue;
      const next = at + down * width + across;
      plane[next] = (plane[next] as number) + (value - chosen) * weight;
    }
  }
}

export function dither(pixels: Pixels, given: Dither): Pixels {
  const options = typeof given === 'string' ? { method: given } : given;
  const { channels, width, height } = pixels;
  const data = Buffer.from(pixels.data);
  const value = (pixel: number, channel: number): number => data[pixel * channels + channel] as number;
  // In colour, each channel is dithered alone. In grey, one plane of luminance is written to all three.
  const channelGroups = options.color ? [[0], [1], [2]] : [[0, 1, 2]];
  for (const group of channelGroups) {
    const plane = Float32Array.from({ length: data.length / channels }, (_, pixel) =>
      options.color
        ? value(pixel, group[0] as number)
        : 0.2126 * value(pixel, 0) + 0.7152 * value(pixel, 1) + 0.0722 * value(pixel, 2),
    );
    ditherPlane(plane, width, height, options);
    for (let pixel = 0; pixel < plane.length; pixel++)
      for (const channel of group) data[pixel * channels + channel] = Math.round(plane[pixel] as number);
  }
  return { ...pixels, data };
}
