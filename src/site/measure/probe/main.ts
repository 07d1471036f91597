// The entry of the code that runs in the browser. Each function gives undefined if the page goes on to another one.
import { type Difference, NARROWEST, type Survey, type SurveyedImage, WIDEST } from '../survey.js';
import { changedBetween, differenceOf, type Layout, layoutOf } from './boxes.js';
import { findBreakpoints, withSides } from './breakpoints.js';
import { drawnOf, isSizedByScript } from './drawn.js';
import { findFills } from './fills.js';
import { findFirstScreen } from './first-screen.js';
import { offsetOf, Stage } from './stage.js';
import { sweep } from './sweep.js';

let original: Layout = new Map();
let unsteady = new Set<number>();

/** Measures the original page, and keeps its boxes for `compare`. `styles` are its `style` attributes as written. */
export async function survey(url: string, styles: string[]): Promise<Survey | undefined> {
  const stage = await Stage.open(url);
  if (!stage) return undefined;
  const breakpoints = findBreakpoints(stage.document);
  const written = new Set(styles);
  const stretches = stage.images.map((image) => drawnOf(image).stretch);
  unsteady = new Set();
  original = await layoutOf(
    stage,
    stage.images.length > 0 ? withSides(breakpoints, [NARROWEST, 390, 800, 1440, WIDEST]) : [],
  );
  const { visible, paints } = await findFirstScreen(stage, breakpoints);
  const { viewports, widths } = await sweep(stage, breakpoints);
  const images: Record<number, SurveyedImage> = {};
  for (const [index, image] of stage.images.entries()) {
    const at = offsetOf(image);
    // A script that copies an image may show the copy at any size.
    const isKnown = !(at in images) && !isSizedByScript(image, written);
    images[at] = {
      widths: isKnown ? widths[index] : undefined,
      stretch: stretches[index] ?? 1,
      isOnFirstScreen: visible.has(at),
    };
  }
  return { viewports, breakpoints, images, paints, fills: await findFills(stage, breakpoints) };
}

/** Visits the original page once more, and has `compare` pass over whatever differs between two visits. */
export async function revisit(url: string): Promise<true | undefined> {
  const stage = await Stage.open(url);
  if (stage) unsteady = changedBetween(original, await layoutOf(stage, [...original.keys()]));
  return stage && true;
}

export async function compare(url: string): Promise<Difference | undefined> {
  const stage = await Stage.open(url);
  return stage && differenceOf(stage, original, await layoutOf(stage, [...original.keys()]), unsteady);
}
