// Estimates an image's `sizes` attribute from the CSS, without a browser.
import type { Style } from '../css/style.js';
import type { Size } from '../image/size.js';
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

const SAMPLES = 6;

export function fixedSizes(width: number): Sizes {
  return { text: `${width}px`, widest: width, isConstant: true, suitsAuto: false };
}

/** Returns the ranges between breakpoints. A range is split in two where a constant width begins to grow. */
function rangesOf({ breakpoints }: Style, widthAt: (viewport: number) => number): [from: number, to: number][] {
  return breakpoints.flatMap((from, index): [number, number][] => {
    const to = (breakpoints[index + 1] ?? Math.max(from, MAX_ESTIMATED_VIEWPORT) + 1) - 1;
    const isUnchanged = (viewport: number): boolean => widthAt(viewport) <= widthAt(from);
    let low = Math.min(to, Math.ceil(from * 1.1));
    let high = to;
    if (isUnchanged(to) || !isUnchanged(low)) return [[from, to]];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (isUnchanged(middle)) low = middle;
      else high = middle;
    }
    return [
      [from, low],
      [high, to],
    ];
  });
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
  const widthAt = (viewport: number): number => Math.max(1, drawnWidth(style, natural, viewport)) || natural.width;
  let widest = 0;
  for (const [from, to] of rangesOf(style, widthAt)) {
    const viewports = Array.from({ length: SAMPLES }, (_, step) =>
      Math.round(from + ((to - from) * step) / (SAMPLES - 1)),
    );
    const widths = viewports.map(widthAt);
    const pixels = Math.ceil(Math.max(...widths) - 0.01);
    const share = Math.ceil(100 * Math.max(...widths.map((width, step) => width / (viewports[step] as number))) - 0.01);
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
  return { text, widest, isConstant, suitsAuto: !isExact && !mayOverfill(style) };
}
