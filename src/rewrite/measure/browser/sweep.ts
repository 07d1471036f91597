// Sweeps the viewport from narrow to wide, and samples the drawn width of every image.
import { HEIGHTS, LAPTOP, MAX_VIEWPORT, MIN_VIEWPORT, PHONE } from '../../../page/layout/screens.js';
import type { Widths } from '../protocol.js';
import { withSides } from './breakpoints.js';
import { drawnWidthOf } from './drawn-width.js';
import type { PageFrame } from './frame.js';

/**
 * The first samples are unevenly spaced, so that they cannot fall in step with a grid that adds a column at even
 * intervals.
 */
const GRID = [MIN_VIEWPORT, 430, 590, 810, 1090, 1400, 1730, 2110, MAX_VIEWPORT];
const MAX_SAMPLES = 320;

/** The drawn widths of all images at the first viewport height, followed by those at each further height. */
type Sample = number[];

async function sampleAt(frame: PageFrame, viewport: number, heights: number[]): Promise<Sample> {
  const sample: Sample = [];
  for (const height of heights) {
    await frame.resize(viewport, height);
    sample.push(...frame.images.map((image) => drawnWidthOf(image).width));
  }
  return sample;
}

async function followsHeight(frame: PageFrame): Promise<boolean> {
  for (const viewport of [LAPTOP.width, 800, PHONE.width]) {
    const short = await sampleAt(frame, viewport, [HEIGHTS.short]);
    const tall = await sampleAt(frame, viewport, [HEIGHTS.tall]);
    if (short.some((width, index) => Math.abs(width - (tall[index] ?? 0)) > 1)) return true;
  }
  return false;
}

/**
 * Samples each image's width across all viewport widths, more densely wherever a width bends or jumps. An image whose
 * width jumps too often to follow gets undefined.
 */
export async function sweep(
  frame: PageFrame,
  breakpoints: number[],
): Promise<{ viewports: number[]; widths: (Widths | undefined)[] }> {
  const count = frame.images.length;
  if (count === 0) return { viewports: [], widths: [] };
  const heights = (await followsHeight(frame)) ? [HEIGHTS.usual, HEIGHTS.short, HEIGHTS.tall] : [HEIGHTS.usual];
  const samples = new Map<number, Sample>();
  const erratic = new Set<number>();
  const take = async (viewport: number): Promise<Sample> => {
    const sample = samples.get(viewport) ?? (await sampleAt(frame, viewport, heights));
    samples.set(viewport, sample);
    return sample;
  };
  const refine = async (from: number, to: number): Promise<void> => {
    const first = await take(from);
    const last = await take(to);
    if (to - from < 2) return;
    const middle = Math.round(from + (to - from) * 0.47);
    const share = (middle - from) / (to - from);
    const bent = (await take(middle)).flatMap((width, index) => {
      const start = first[index] ?? 0;
      const end = last[index] ?? 0;
      return Math.abs(start + (end - start) * share - width) <= 1.5 + width / 250 ? [] : index % count;
    });
    if (samples.size > MAX_SAMPLES) for (const image of bent) erratic.add(image);
    if (bent.every((image) => erratic.has(image))) return;
    await refine(from, middle);
    await refine(middle, to);
  };
  const start = withSides(breakpoints, GRID);
  for (const [index, to] of start.slice(1).entries()) await refine(start[index] as number, to);

  const viewports = [...samples.keys()].sort((a, b) => a - b);
  const column = (image: number, height: number): number[] =>
    viewports.map((viewport) => samples.get(viewport)?.[Math.max(0, heights.indexOf(height)) * count + image] ?? 0);
  return {
    viewports,
    widths: frame.images.map((_, image) =>
      erratic.has(image)
        ? undefined
        : {
            usual: column(image, HEIGHTS.usual),
            short: column(image, HEIGHTS.short),
            tall: column(image, HEIGHTS.tall),
          },
    ),
  };
}
