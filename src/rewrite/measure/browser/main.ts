// The entry point of the code that runs in the browser. Each exported function returns undefined if the page
// redirects.

import { HEIGHTS, LAPTOP, MAX_VIEWPORT, MIN_VIEWPORT, PHONE } from '../../../page/layout/screens.js';
import type { Difference, RawImageMeasurements, RawMeasurements } from '../protocol.js';
import { type BoxLayout, boxLayoutOf, changedBetween, differenceOf } from './boxes.js';
import { findBreakpoints, withSides } from './breakpoints.js';
import { findCoverBackgrounds } from './cover-backgrounds.js';
import { drawnWidthOf, isSizedByScript } from './drawn-width.js';
import { findFold } from './fold.js';
import { PageFrame, sourceOffsetOf } from './frame.js';
import { sweep } from './sweep.js';

/** A layout that a script makes for phones is assumed to apply up to this viewport width. */
const MAX_PHONE_LAYOUT_VIEWPORT = 1090;

let original: BoxLayout = new Map();
let unstable = new Set<number>();

/**
 * A script may give phones another layout at load time, which resizing does not reveal. So this loads the page again
 * at a phone's width. If an image is wider there, it gets at least that share of every narrow viewport.
 */
async function allowForScripts(
  resized: PageFrame,
  url: string,
  viewports: number[],
  images: RawMeasurements['images'],
): Promise<void> {
  await resized.resize(PHONE.width, HEIGHTS.usual);
  const expected = new Map(resized.images.map((image) => [sourceOffsetOf(image), drawnWidthOf(image).width]));
  const phoneFrame = await PageFrame.open(url, PHONE.width);
  if (!phoneFrame) return;
  for (const image of phoneFrame.images) {
    const { width } = drawnWidthOf(image);
    const measured = images[sourceOffsetOf(image)];
    if (!measured?.widths || width <= (expected.get(sourceOffsetOf(image)) ?? 0) + 2) continue;
    for (const column of Object.values(measured.widths))
      for (const [index, viewport] of viewports.entries())
        if (viewport <= MAX_PHONE_LAYOUT_VIEWPORT)
          column[index] = Math.max(column[index] ?? 0, (width * viewport) / PHONE.width);
  }
}

/**
 * Measures the original page, and keeps its boxes for `compareWithOriginal`. `styles` are its `style` attributes as
 * written.
 */
export async function measureOriginal(url: string, styles: string[]): Promise<RawMeasurements | undefined> {
  const frame = await PageFrame.open(url);
  if (!frame) return undefined;
  const breakpoints = findBreakpoints(frame.document);
  const written = new Set(styles);
  const stretches = frame.images.map((image) => drawnWidthOf(image).stretch);
  unstable = new Set();
  original = await boxLayoutOf(
    frame,
    frame.images.length > 0 ? withSides(breakpoints, [MIN_VIEWPORT, PHONE.width, 800, LAPTOP.width, MAX_VIEWPORT]) : [],
  );
  const { aboveFold, startingAboveFold, lcpRanges } = await findFold(frame, breakpoints);
  const { viewports, widths } = await sweep(frame, breakpoints);
  const images: Record<number, RawImageMeasurements> = {};
  for (const [index, image] of frame.images.entries()) {
    const offset = sourceOffsetOf(image);
    // A script that copies an image may show the copy at any size.
    const isKnown = !(offset in images) && !isSizedByScript(image, written);
    images[offset] = {
      widths: isKnown ? widths[index] : undefined,
      stretch: stretches[index] ?? 1,
      isAboveFold: aboveFold.has(offset),
      startsAboveFold: startingAboveFold.has(offset),
    };
  }
  const coverBackgrounds = await findCoverBackgrounds(frame, breakpoints);
  if (frame.hasAskedWidth && frame.images.length > 0) await allowForScripts(frame, url, viewports, images);
  return { viewports, breakpoints, images, lcpRanges, coverBackgrounds };
}

/**
 * Loads the original page again, and notes the elements that differ between the two visits, so that comparisons ignore
 * them.
 */
export async function findUnstableElements(url: string): Promise<true | undefined> {
  const frame = await PageFrame.open(url);
  if (frame) unstable = changedBetween(original, await boxLayoutOf(frame, [...original.keys()]));
  return frame && true;
}

/** Loads a draft of the rewritten page, and returns how its layout differs from the original's. */
export async function compareWithOriginal(url: string): Promise<Difference | undefined> {
  const frame = await PageFrame.open(url);
  return frame && differenceOf(frame, original, await boxLayoutOf(frame, [...original.keys()]), unstable);
}
