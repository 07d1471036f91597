import parseValue from 'postcss-value-parser';
import { lengthOn, splitAtCommas } from './lengths.js';
import { type Device, parseMedia } from './media.js';

export type { Device };

/** Returns the width that a `sizes` attribute gives on the device. An `auto` in the list is skipped. */
export function sizeOn(device: Device, sizes: string): number {
  for (const nodes of splitAtCommas(parseValue(sizes).nodes)) {
    const words = nodes.map((node) => parseValue.stringify(node));
    const length = words.pop() ?? '';
    // A number without a unit is not a length, unless it is zero.
    if (/^[\d.]*[1-9][\d.]*$/.test(length)) continue;
    const width = lengthOn(device, length);
    if (width >= 0 && parseMedia(words.join(' ')).matches(device)) return width;
  }
  return device.width;
}
