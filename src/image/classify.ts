import type { Pixels } from './pixels.js';

/** Screenshots, diagrams and logos repeat 60% or more of their pixels; photos saved as PNG stay under 40%. */
const FLAT_SHARE = 0.5;
const SAMPLED_ROWS = 400;

/** Whether most visible pixels equal their left neighbour exactly, which sensor noise never allows. */
export function isFlat({ data, width, height, channels }: Pixels): boolean {
  let [visible, repeated] = [0, 0];
  for (let y = 0; y < height; y += Math.ceil(height / SAMPLED_ROWS)) {
    for (let at = (y * width + 1) * channels; at < (y + 1) * width * channels; at += channels) {
      if (channels === 4 && data[at + 3] === 0) continue;
      visible++;
      const left = at - channels;
      if (data[at] === data[left] && data[at + 1] === data[left + 1] && data[at + 2] === data[left + 2]) repeated++;
    }
  }
  return repeated >= visible * FLAT_SHARE;
}

export function hasTransparency({ data, channels }: Pixels): boolean {
  for (let at = 3; channels === 4 && at < data.length; at += 4) if (data[at] !== 255) return true;
  return false;
}

/** The number of distinct colours, counted no further than one past `most`. */
export function countColours({ data, channels }: Pixels, most: number): number {
  const colours = new Set<number>();
  for (let at = 0, last = -1; at < data.length && colours.size <= most; at += channels) {
    const colour = data.readUIntLE(at, channels);
    if (colour !== last) colours.add(colour);
    last = colour;
  }
  return colours.size;
}

/** The share of visible pixels in which `changed` is off by enough to see as a band or a wrong tint. */
export function visibleError({ data, channels }: Pixels, changed: Pixels): number {
  const count = data.length / channels;
  let off = 0;
  for (let pixel = 0; pixel < count; pixel++) {
    const weight = channels === 4 ? (data[pixel * 4 + 3] as number) / 255 : 1;
    let error = 0;
    for (let channel = 0; channel < 3; channel++) {
      error += Math.abs(
        (data[pixel * channels + channel] as number) - (changed.data[pixel * changed.channels + channel] as number),
      );
    }
    if (error * weight > 15) off++;
  }
  return off / count;
}
