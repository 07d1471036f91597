// The entry of the code that runs in the browser. Each function gives undefined if the page goes on to another one.

import { HEIGHTS, MAX_VIEWPORT, MIN_VIEWPORT } from '../../layout/screens.js';
import type { Difference, RawImageMeasurements, RawMeasurements } from '../protocol.js';
import { changedBetween, differenceOf, type Layout, layoutOf } from './boxes.js';
import { findBreakpoints, withSides } from './breakpoints.js';
import { findFills } from './cover-backgrounds.js';
import { drawnOf, isSizedByScript } from './drawn-width.js';
import { findFirstScreen } from './fold.js';
import { offsetOf, PageFrame } from './frame.js';
import { sweep } from './sweep.js';

const [PHONE, TABLET] = [390, 1090];

let original: Layout = new Map();
let unsteady = new Set<number>();

/** A script may give a phone another layout, which resizing does not show. An image keeps its share of that up to tablets. */
async function allowForScripts(
  resized: PageFrame,
  url: string,
  viewports: number[],
  images: RawMeasurements['images'],
): Promise<void> {
  await resized.resize(PHONE, HEIGHTS.usual);
  const expected = new Map(resized.images.map((image) => [offsetOf(image), drawnOf(image).width]));
  for (const image of (await PageFrame.open(url, PHONE))?.images ?? []) {
    const [{ width }, surveyed] = [drawnOf(image), images[offsetOf(image)]];
    if (!surveyed?.widths || width <= (expected.get(offsetOf(image)) ?? 0) + 2) continue;
    for (const column of Object.values(surveyed.widths))
      for (const [index, viewport] of viewports.entries())
        if (viewport <= TABLET) column[index] = Math.max(column[index] ?? 0, (width * viewport) / PHONE);
  }
}

/** Measures the original page, and keeps its boxes for `compare`. `styles` are its `style` attributes as written. */
export async function survey(url: string, styles: string[]): Promise<RawMeasurements | undefined> {
  const stage = await PageFrame.open(url);
  if (!stage) return undefined;
  const breakpoints = findBreakpoints(stage.document);
  const written = new Set(styles);
  const stretches = stage.images.map((image) => drawnOf(image).stretch);
  unsteady = new Set();
  original = await layoutOf(
    stage,
    stage.images.length > 0 ? withSides(breakpoints, [MIN_VIEWPORT, PHONE, 800, 1440, MAX_VIEWPORT]) : [],
  );
  const { visible, level, lcpRanges } = await findFirstScreen(stage, breakpoints);
  const { viewports, widths } = await sweep(stage, breakpoints);
  const images: Record<number, RawImageMeasurements> = {};
  for (const [index, image] of stage.images.entries()) {
    const at = offsetOf(image);
    // A script that copies an image may show the copy at any size.
    const isKnown = !(at in images) && !isSizedByScript(image, written);
    images[at] = {
      widths: isKnown ? widths[index] : undefined,
      stretch: stretches[index] ?? 1,
      isAboveFold: visible.has(at),
      startsAboveFold: level.has(at),
    };
  }
  const coverBackgrounds = await findFills(stage, breakpoints);
  if (stage.hasAskedWidth && stage.images.length > 0) await allowForScripts(stage, url, viewports, images);
  return { viewports, breakpoints, images, lcpRanges, coverBackgrounds };
}

/** Visits the original page once more, and has `compare` pass over whatever differs between two visits. */
export async function revisit(url: string): Promise<true | undefined> {
  const stage = await PageFrame.open(url);
  if (stage) unsteady = changedBetween(original, await layoutOf(stage, [...original.keys()]));
  return stage && true;
}

export async function compare(url: string): Promise<Difference | undefined> {
  const stage = await PageFrame.open(url);
  return stage && differenceOf(stage, original, await layoutOf(stage, [...original.keys()]), unsteady);
}
