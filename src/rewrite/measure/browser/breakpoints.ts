import { MAX_VIEWPORT, MIN_VIEWPORT } from '../../../page/layout/screens.js';
import { rulesOf } from './rules.js';

const MAX_BREAKPOINTS = 24;

/**
 * Returns the last viewport width before each change of a media query, ascending. If there are too many, the most used
 * are kept.
 */
export function findBreakpoints(page: Document): number[] {
  const uses = new Map<number, number>();
  const conditions = [
    ...[...rulesOf(page)].map(({ media }) => media),
    ...[...page.querySelectorAll('source')].map(({ media }) => media),
  ];
  const limit = /(min-width:|max-width:|width\s*[<>]=?)\s*([\d.]+)(px|r?em)|([\d.]+)(px|r?em)\s*([<>]=?)\s*(?=width)/g;
  for (const [, before, amount, unit, leading, leadingUnit, after] of conditions.join().matchAll(limit)) {
    const pixels = Number(amount ?? leading) * ((unit ?? leadingUnit) === 'px' ? 1 : 16);
    const startsThere = before ? /min|>=|<$/.test(before) : /<=|>$/.test(after ?? '');
    const last = startsThere ? Math.ceil(pixels) - 1 : Math.floor(pixels);
    if (last >= MIN_VIEWPORT && last < MAX_VIEWPORT) uses.set(last, (uses.get(last) ?? 0) + 1);
  }
  return [...uses]
    .sort((a, b) => b[1] - a[1])
    .slice(0, MAX_BREAKPOINTS)
    .map(([last]) => last)
    .sort((a, b) => a - b);
}

/** Returns `others` together with the widths on both sides of each breakpoint, ascending. */
export function withSides(breakpoints: number[], others: number[]): number[] {
  return [...new Set([...others, ...breakpoints.flatMap((last) => [last, last + 1])])].sort((a, b) => a - b);
}
