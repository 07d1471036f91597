// Estimates an image's `sizes` attribute from the CSS, without a browser.

import type { Size } from '../../media/image/size.js';
import type { Style } from '../css/style.js';
import { gridStepOf } from './grid.js';
import { isMagnified, magnificationOf } from './magnification.js';
import { MAX_ESTIMATED_VIEWPORT } from './screens.js';
import { drawnWidth, mayOverfill } from './width.js';

export interface Sizes {
  /** A `sizes` value that is never less than the drawn width. */
  text: string;
  /** The largest width that `text` asks for at any viewport width, in CSS pixels. */
  widest: number;
  /** The size is the same at every viewport width. */
  isConstant: boolean;
  /** `sizes="auto"` would be more exact than `text`, and would not pick too small a file. */
  suitsAuto: boolean;
  /** The widths in device pixels that screens need. Only a measured image has them. */
  needs?: number[];
}

const SAMPLES = 10;
/** A range is halved while its fit asks for this many times the width somewhere, but only so often. */
const MAX_EXCESS = 1.35;
const MAX_SPLITS = 3;

export function fixedSizes(width: number): Sizes {
  return { text: `${width}px`, widest: width, isConstant: true, suitsAuto: false };
}

type Range = [from: number, to: number];
type WidthAt = (viewport: number) => number;

/** Returns the last viewport width in a range that passes `test`. It has to pass at the start, and fail from some point on. */
function lastPassing([from, to]: Range, test: (viewport: number) => boolean): number {
  let low = from;
  let high = to + 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (test(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/** Splits a range wherever a grid gains a column, as the image gets narrower there. */
function splitAtGridSteps([from, to]: Range, style: Style): Range[] {
  const step = gridStepOf(style, from);
  if (gridStepOf(style, to) === step) return [[from, to]];
  const last = lastPassing([from, to], (viewport) => gridStepOf(style, viewport) === step);
  return [[from, last], ...splitAtGridSteps([last + 1, to], style)];
}

/** Splits a range in two where a constant width begins to grow. */
function splitAtGrowth([from, to]: Range, widthAt: WidthAt): Range[] {
  const isUnchanged = (viewport: number): boolean => widthAt(viewport) <= widthAt(from);
  const early = Math.min(to, Math.ceil(from * 1.1));
  if (isUnchanged(to) || !isUnchanged(early)) return [[from, to]];
  const last = lastPassing([early, to], isUnchanged);
  return [
    [from, last],
    [last + 1, to],
  ];
}

interface Fit {
  range: Range;
  /** The width in the range is at most this percentage of the viewport, and at most `pixels`. */
  share: number;
  pixels: number;
}

/** Fits a range, or each half of it if one fit would ask for far too much somewhere. */
function fit(range: Range, widthAt: WidthAt, splitsLeft = MAX_SPLITS): Fit[] {
  const [from, to] = range;
  const samples = Array.from({ length: SAMPLES }, (_, step) => {
    const viewport = Math.round(from * (to / from) ** (step / (SAMPLES - 1)));
    return { viewport, width: widthAt(viewport) };
  });
  const pixels = Math.ceil(Math.max(...samples.map(({ width }) => width)) - 0.01);
  const share = Math.ceil(100 * Math.max(...samples.map(({ width, viewport }) => width / viewport)) - 0.01);
  const isClose = samples.every(
    ({ width, viewport }) => Math.min(pixels, (share * viewport) / 100) <= width * MAX_EXCESS,
  );
  if (isClose || splitsLeft === 0) return [{ range, share, pixels }];
  const middle = Math.round(Math.sqrt(from * to));
  return [...fit([from, middle], widthAt, splitsLeft - 1), ...fit([middle + 1, to], widthAt, splitsLeft - 1)];
}

function fitAll(style: Style, widthAt: WidthAt): Fit[] {
  const breakpoints = breakpointsOf(style);
  return breakpoints
    .map((from, index): Range => [from, (breakpoints[index + 1] ?? Math.max(from, MAX_ESTIMATED_VIEWPORT) + 1) - 1])
    .flatMap((range) => splitAtGridSteps(range, style))
    .flatMap((range) => splitAtGrowth(range, widthAt))
    .flatMap((range) => fit(range, widthAt));
}

/** An item's width also changes where the style of one of its siblings does. */
function breakpointsOf(style: Style): number[] {
  const all = new Set(style.breakpoints);
  for (let above = style.parent; above; above = above.parent)
    for (const item of new Set(above.items)) for (const breakpoint of item.breakpoints) all.add(breakpoint);
  return [...all].sort((a, b) => a - b);
}

/**
 * Within a range, a width grows with the viewport until it meets a limit, so each range gives a `vw` size, a `px` size
 * or both.
 */
export function estimateSizes(style: Style, natural: Size): Sizes {
  const steps: { upTo: number; size: string }[] = [];
  const add = (upTo: number, size: string): void => {
    if (steps.at(-1)?.size === size) steps.pop();
    steps.push({ upTo, size });
  };
  const widthAt = (viewport: number): number => {
    const width = drawnWidth(style, natural, viewport) * magnificationOf(style, viewport);
    return Math.max(1, Math.min(width, natural.width)) || natural.width;
  };
  let widest = 0;
  for (const { range, share, pixels } of fitAll(style, widthAt)) {
    const [from, to] = range;
    const meetsLimit = Math.floor((100 * pixels) / share);
    const grows = meetsLimit > from * 1.02;
    if (grows) add(meetsLimit > to * 0.98 ? to : meetsLimit, `${share}vw`);
    if (!grows || meetsLimit <= to * 0.98) add(to, `${pixels}px`);
    widest = Math.max(widest, pixels);
  }
  const text = steps
    .map(({ upTo, size }, index) => (index < steps.length - 1 ? `(max-width: ${upTo}px) ${size}` : size))
    .join(', ');
  const isConstant = text === `${widest}px`;
  const isRelative =
    style.ever('width', /[%(]|v[wh]/) || style.ever('max-width', /./) || style.ever('height', /[%(]|v[wh]/);
  const isExact = isConstant && (widest < natural.width || !isRelative);
  // `auto` stands for the width of the box, and takes no notice of a transform.
  return { text, widest, isConstant, suitsAuto: !isExact && !mayOverfill(style) && !isMagnified(style) };
}
