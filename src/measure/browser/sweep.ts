import { HEIGHTS, MAX_VIEWPORT, MIN_VIEWPORT } from '../../layout/screens.js';
import type { Widths } from '../protocol.js';
import { withSides } from './breakpoints.js';
import { drawnOf } from './drawn-width.js';
import type { PageFrame } from './frame.js';

/** Uneven, so that a grid whose columns repeat at even steps cannot hide between them. */
const GRID = [MIN_VIEWPORT, 430, 590, 810, 1090, 1400, 1730, 2110, MAX_VIEWPORT];
const MAX_SAMPLES = 320;

/** The drawn width of each image, for each height in turn. */
type Sample = number[];

async function sampleAt(stage: PageFrame, viewport: number, heights: number[]): Promise<Sample> {
  const sample: Sample = [];
  for (const height of heights) {
    await stage.resize(viewport, height);
    sample.push(...stage.images.map((image) => drawnOf(image).width));
  }
  return sample;
}

async function followsHeight(stage: PageFrame): Promise<boolean> {
  for (const viewport of [1440, 800, 390]) {
    const short = await sampleAt(stage, viewport, [HEIGHTS.short]);
    const tall = await sampleAt(stage, viewport, [HEIGHTS.tall]);
    if (short.some((width, index) => Math.abs(width - (tall[index] ?? 0)) > 1)) return true;
  }
  return false;
}

/** Takes every image's width across all viewport widths, more closely wherever one of them bends or jumps. One that jumps too often to follow gets none. */
export async function sweep(
  stage: PageFrame,
  breakpoints: number[],
): Promise<{ viewports: number[]; widths: (Widths | undefined)[] }> {
  const count = stage.images.length;
  if (count === 0) return { viewports: [], widths: [] };
  const heights = (await followsHeight(stage)) ? [HEIGHTS.usual, HEIGHTS.short, HEIGHTS.tall] : [HEIGHTS.usual];
  const samples = new Map<number, Sample>();
  const erratic = new Set<number>();
  const take = async (viewport: number): Promise<Sample> => {
    const sample = samples.get(viewport) ?? (await sampleAt(stage, viewport, heights));
    samples.set(viewport, sample);
    return sample;
  };
  const refine = async (from: number, to: number): Promise<void> => {
    const [first, last] = [await take(from), await take(to)];
    if (to - from < 2) return;
    const middle = Math.round(from + (to - from) * 0.47);
    const share = (middle - from) / (to - from);
    const bent = (await take(middle)).flatMap((width, index) => {
      const [start = 0, end = 0] = [first[index], last[index]];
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
    widths: stage.images.map((_, image) =>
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
