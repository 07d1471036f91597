// Measures decoded pixels, so that the encoder can tell graphics from photos and choose a palette.
import type { Pixels } from './pixels.js';
import type { Size } from './size.js';

const MAX_ICON_PIXELS = 64 * 64;

/** Screenshots, diagrams and logos repeat 60% or more of their pixels; photos saved as PNG stay under 40%. */
const MIN_FLAT_SHARE = 0.5;
const MIN_EDGE_STEP = 48;
/** In JPEGs of text, 7% or more of the changes are such steps. In photos on a plain background, at most 3% are. */
const MIN_EDGE_SHARE = 0.06;
const SAMPLED_ROWS = 400;
/** A pixel looks wrong once the errors of its three channels add up to more than this. */
const MAX_INVISIBLE_ERROR = 15;

/** Tells whether most visible pixels equal their left neighbour exactly, which sensor noise never allows. */
export function isFlat({ data, width, height, channels }: Pixels): boolean {
  let visible = 0;
  let repeated = 0;
  for (let y = 0; y < height; y += Math.ceil(height / SAMPLED_ROWS)) {
    for (let at = (y * width + 1) * channels; at < (y + 1) * width * channels; at += channels) {
      if (channels === 4 && data[at + 3] === 0) continue;
      visible++;
      const left = at - channels;
      if (data[at] === data[left] && data[at + 1] === data[left + 1] && data[at + 2] === data[left + 2]) repeated++;
    }
  }
  return repeated >= visible * MIN_FLAT_SHARE;
}

/** Tells whether the pixels that differ from their left neighbour often do so abruptly, as at the edges of letters. */
export function hasSharpEdges({ data, width, height, channels }: Pixels): boolean {
  let changes = 0;
  let edges = 0;
  for (let y = 0; y < height; y += Math.ceil(height / SAMPLED_ROWS)) {
    for (let at = (y * width + 1) * channels; at < (y + 1) * width * channels; at += channels) {
      const step = (channel: number): number =>
        Math.abs((data[at + channel] as number) - (data[at + channel - channels] as number));
      const largest = Math.max(step(0), step(1), step(2));
      if (largest > 0) changes++;
      if (largest >= MIN_EDGE_STEP) edges++;
    }
  }
  return edges > changes * MIN_EDGE_SHARE;
}

export function hasTransparency({ data, channels }: Pixels): boolean {
  if (channels !== 4) return false;
  for (let at = 3; at < data.length; at += 4) if (data[at] !== 255) return true;
  return false;
}

/** Counts distinct colours, and stops as soon as there are more than `max`. */
export function countColours({ data, channels }: Pixels, max: number): number {
  const colours = new Set<number>();
  let last = -1;
  for (let at = 0; at < data.length; at += channels) {
    if (colours.size > max) break;
    const colour = data.readUIntLE(at, channels);
    if (colour !== last) colours.add(colour);
    last = colour;
  }
  return colours.size;
}

/** Returns the share of pixels in which `changed` differs enough to show as banding or a wrong tint. */
export function visibleError({ data, channels }: Pixels, changed: Pixels): number {
  const count = data.length / channels;
  let wrongPixels = 0;
  for (let pixel = 0; pixel < count; pixel++) {
    const weight = channels === 4 ? (data[pixel * 4 + 3] as number) / 255 : 1;
    let error = 0;
    for (let channel = 0; channel < 3; channel++) {
      error += Math.abs(
        (data[pixel * channels + channel] as number) - (changed.data[pixel * changed.channels + channel] as number),
      );
    }
    if (error * weight > MAX_INVISIBLE_ERROR) wrongPixels++;
  }
  return wrongPixels / count;
}

/** An icon has too few pixels for flat areas to show, and lossy coding would smear its colours to save a few bytes. */
export function isIcon(pixels: Pixels, source: Size): boolean {
  return source.width * source.height <= MAX_ICON_PIXELS && countColours(pixels, 256) <= 256;
}

export function isGrey({ data, channels }: Pixels): boolean {
  for (let at = 0; at < data.length; at += channels) {
    if (data[at] !== data[at + 1] || data[at] !== data[at + 2]) return false;
  }
  return true;
}
