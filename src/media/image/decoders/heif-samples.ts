// Corrects the samples that libheif returns as they are stored, in both AVIF and HEIC.
import type { CodePoints } from '../containers/av1.js';
import type { Heif } from '../containers/heif.js';
import type { Pixels } from '../pixels.js';

/** With this matrix the planes are green, blue and red, and not luma and chroma. */
const IDENTITY_MATRIX = 0;
// In the limited range, luma runs from 16 to 235, and chroma from 16 to 240.
const BLACK = 16;
const LUMA_STEPS = 219;
const CHROMA_STEPS = 224;

function mapChannels({ data, channels }: Pixels, which: number[], map: (value: number) => number): void {
  const table = Uint8ClampedArray.from({ length: 256 }, (_, value) => map(value));
  for (const channel of which) {
    for (let at = channel; at < data.length; at += channels) data[at] = table[data[at] as number] as number;
  }
}

function unpremultiply({ data }: Pixels): void {
  for (let at = 0; at < data.length; at += 4) {
    const alpha = data[at + 3] as number;
    if (alpha === 0 || alpha === 255) continue;
    for (let channel = at; channel < at + 3; channel++) {
      data[channel] = Math.min(255, Math.round(((data[channel] as number) * 255) / alpha));
    }
  }
}

/** Returns a function that corrects the pixels in place, before any scaling or profile, or nothing if they are right. */
export function heifCorrection(
  { isMonochrome, isPremultiplied }: Heif,
  nclx: Partial<CodePoints> | undefined,
): ((pixels: Pixels) => void) | undefined {
  const isLimited = nclx?.isFullRange === false;
  const isLimitedGrey = isLimited && isMonochrome;
  const isLimitedRgb = isLimited && !isMonochrome && nclx.matrix === IDENTITY_MATRIX;
  if (!isLimitedGrey && !isLimitedRgb && !isPremultiplied) return undefined;
  return (pixels) => {
    // libheif copies a single plane to red, green and blue without expanding its range.
    if (isLimitedGrey) mapChannels(pixels, [0, 1, 2], (value) => ((value - BLACK) * 255) / LUMA_STEPS);
    // libheif expands the red and blue planes as if they were chroma.
    if (isLimitedRgb) mapChannels(pixels, [0, 2], (value) => (value * CHROMA_STEPS) / LUMA_STEPS);
    if (isPremultiplied && pixels.channels === 4) unpremultiply(pixels);
  };
}
