// Estimates an image's `sizes` attribute from the CSS, without a browser.

import type { Size } from '../../media/image/size.js';
import type { Style } from '../css/style.js';
import { rowStepOf } from './flex-row.js';
import { gridStepOf } from './grid.js';
import { isMagnified, magnificationOf } from './magnification.js';
import { HEIGHTS, MAX_ESTIMATED_VIEWPORT, PHONE } from './screens.js';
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

/** Splits a range wherever a grid gains a column or a row's lines gain an item, as the image gets narrower there. */
function splitAtSteps([from, to]: Range, style: Style): Range[] {
  const stepAt = (viewport: number): number => gridStepOf(style, viewport) + rowStepOf(style, viewport);
  const step = stepAt(from);
  if (stepAt(to) === step) return [[from, to]];
  const last = lastPassing([from, to], (viewport) => stepAt(viewport) === step);
  return [[from, last], ...splitAtSteps([last + 1, to], style)];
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

const samplesOf = ([from, to]: Range): number[] =>
  Array.from({ length: SAMPLES }, (_, step) => Math.round(from * (to / from) ** (step / (SAMPLES - 1))));

/** Fits a range, or each half of it if one fit would ask for far too much somewhere. */
function fit(range: Range, widthAt: WidthAt, splitsLeft = MAX_SPLITS): Fit[] {
  const [from, to] = range;
  const samples = samplesOf(range).map((viewport) => ({ viewport, width: widthAt(viewport) }));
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
    .flatMap((range) => splitAtSteps(range, style))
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

/** Returns the width in `vh` that covers each viewport on which the image is wider than on the shortest, or 0 if none is. */
function heightShareOf(widthAtHeight: WidthAt): number {
  const { short, tall } = HEIGHTS;
  const [least, most] = [widthAtHeight(short), widthAtHeight(tall)];
  if (most <= least) return 0;
  const from = lastPassing([short, tall], (height) => widthAtHeight(height) <= least) + 1;
  const to = lastPassing([from - 1, tall], (height) => widthAtHeight(height) < most) + 1;
  return Math.ceil(100 * Math.max(...samplesOf([from, to]).map((height) => widthAtHeight(height) / height)) - 0.01);
}

/**
 * Within a range, a width grows with the viewport until it meets a limit, so each range gives a `vw` size, a `px` size
 * or both. Where the viewport's height can widen the image, each size is the greater of that and a `vh` size.
 */
export function estimateSizes(style: Style, natural: Size): Sizes {
  // A height only narrows an image that is not cropped, so a bound that needs none is kept.
  const followsHeight = mayOverfill(style) || drawnWidth(style, natural, PHONE.width) >= natural.width;
  const widthAt = (viewport: number, height = HEIGHTS.short): number => {
    const drawn = drawnWidth(style, natural, viewport, followsHeight ? height : Number.NaN);
    return Math.max(1, Math.min(drawn * magnificationOf(style, viewport), natural.width)) || natural.width;
  };
  const steps: { upTo: number; size: string }[] = [];
  let widest = 0;
  for (const { range, share, pixels } of fitAll(style, widthAt)) {
    const [from, to] = range;
    const ends = followsHeight ? range : [];
    const heightShare = Math.max(0, ...ends.map((viewport) => heightShareOf((height) => widthAt(viewport, height))));
    const add = (upTo: number, byWidth: string): void => {
      const size = heightShare ? `max(${byWidth}, ${heightShare}vh)` : byWidth;
      if (steps.at(-1)?.size === size) steps.pop();
      steps.push({ upTo, size });
    };
    const meetsLimit = Math.floor((100 * pixels) / share);
    const grows = meetsLimit > from * 1.02;
    if (grows) add(meetsLimit > to * 0.98 ? to : meetsLimit, `${share}vw`);
    if (!grows || meetsLimit <= to * 0.98) add(to, `${pixels}px`);
    widest = Math.max(
      widest,
      pixels,
      heightShare && Math.ceil(Math.max(...range.map((end) => widthAt(end, HEIGHTS.tall)))),
    );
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
