// Reads the `images` key of vercel.json. Vercel answers only for the widths and qualities that it lists.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { parseJson } from './json.js';
import { decodeText } from './read.js';
import { isWhole } from './validators.js';

export const VERCEL_FILE = 'vercel.json';

const DEFAULT_QUALITY = 75;

function wholeNumbersIn(value: unknown): number[] {
  const numbers: number[] = Array.isArray(value) ? value.filter((one) => isWhole(one, Number.MAX_SAFE_INTEGER)) : [];
  return [...new Set(numbers)].sort((a, b) => a - b);
}

/** `sizes` is empty if the folder has no vercel.json, or one that lists none. */
export function readVercelImages(folder: string): { sizes: number[]; quality: number } {
  let images: { sizes?: unknown; qualities?: unknown } | undefined;
  try {
    const text = decodeText(readFileSync(path.join(folder, VERCEL_FILE)));
    images = (parseJson(text) as { images?: typeof images }).images;
  } catch {
    // A build warns that no sizes were found.
  }
  const distance = (quality: number): number => Math.abs(quality - DEFAULT_QUALITY);
  const [quality = DEFAULT_QUALITY] = wholeNumbersIn(images?.qualities).sort((a, b) => distance(a) - distance(b));
  return { sizes: wholeNumbersIn(images?.sizes), quality };
}
