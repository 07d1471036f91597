import { sizeOn } from '../../css/device.js';
import { PHONE } from './phone.js';

/** One URL of a `srcset` or an `image-set()`. It has a `w` descriptor or a density, or neither for 1x. */
export interface Option {
  url: string;
  /** This is the URL's offset in the text that it came from. */
  offset: number;
  width?: number;
  density?: number;
}

/** As in the HTML standard, a URL may hold commas, and an option with a wrong descriptor is dropped. */
export function parseSrcset(srcset: string): Option[] {
  const pattern = /([^\t\n\f\r ,][^\t\n\f\r ]*)(?:(?<=,)|((?:[^,(]|\([^)]*\)?)*))/g;
  return [...srcset.matchAll(pattern)].flatMap(({ 1: url = '', 2: descriptors = '', index: offset }): Option[] => {
    const [valid, width, density] = /^(?:0*([1-9]\d*)w(?:\s+\d+h)?|(\d*\.?\d+)x|)$/.exec(descriptors.trim()) ?? [];
    if (valid === undefined) return [];
    const descriptor = width ? { width: Number(width) } : { density: Number(density ?? 1) };
    return [{ url: url.replace(/,+$/, ''), offset, ...descriptor }];
  });
}

export const startsWithAuto = (sizes = ''): boolean => /^\s*auto\s*(,|$)/i.test(sizes);

/** The width that `sizes` gives on the phone. An `auto` in the list is skipped. */
export const sizeOnPhone = (sizes = ''): number => sizeOn(PHONE, sizes);

/** Chromium takes the lowest density that covers the screen's, or else the highest. Of two equal ones, it takes the first. */
export function pickOption<T extends Option>(options: T[], slotWidth = PHONE.width): T | undefined {
  const densityOf = ({ width, density = 1 }: Option): number => (width ? width / slotWidth : density);
  const sorted = options.toSorted((a, b) => densityOf(a) - densityOf(b));
  const needed = Math.min(PHONE.density, Math.max(...sorted.map(densityOf)));
  return sorted.find((option) => densityOf(option) >= needed);
}

/** The line of an offset in a text that starts on `firstLine`. */
export function lineAt(text: string, offset: number, firstLine: number): number {
  return firstLine + text.slice(0, offset).split('\n').length - 1;
}
