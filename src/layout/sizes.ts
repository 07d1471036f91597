import type { Style } from '../css/style.js';
import type { Size } from '../image/size.js';
import { drawnWidth, mayOverfill } from './width.js';

export interface Sizes {
  /** A `sizes` value that is never less than the drawn width. */
  text: string;
  /** The most pixels that it asks for at any viewport width. */
  widest: number;
  /** The same at every viewport width. */
  isConstant: boolean;
  /** Whether the browser's own measurement would be better, and not too small. */
  suitsAuto: boolean;
  /** If it was measured, the device pixels that screens ask for. */
  needs?: number[];
}

const WIDEST_VIEWPORT = 3840;
const SAMPLES = 6;

export function fixedSizes(width: number): Sizes {
  return { text: `${width}px`, widest: width, isConstant: true, suitsAuto: false };
}

/** The ranges between breakpoints, each split once more where a width that stood still begins to grow. */
function stretchesOf({ breakpoints }: Style, widthAt: (viewport: number) => number): [from: number, to: number][] {
  return breakpoints.flatMap((from, index): [number, number][] => {
    const to = (breakpoints[index + 1] ?? Math.max(from, WIDEST_VIEWPORT) + 1) - 1;
    const isStill = (viewport: number): boolean => widthAt(viewport) <= widthAt(from);
    let [low, high] = [Math.min(to, Math.ceil(from * 1.1)), to];
    if (isStill(to) || !isStill(low)) return [[from, to]];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (isStill(middle)) low = middle;
      else high = middle;
    }
    return [
      [from, low],
      [high, to],
    ];
  });
}

/** Between two breakpoints a width grows with the viewport until it meets a limit, so each stretch gives `vw`, `px` or both. */
export function estimateSizes(style: Style, natural: Size): Sizes {
  const steps: { upTo: number; size: string }[] = [];
  const add = (upTo: number, size: string): void => {
    if (steps.at(-1)?.size === size) steps.pop();
    steps.push({ upTo, size });
  };
  const widthAt = (viewport: number): number => Math.max(1, drawnWidth(style, natural, viewport)) || natural.width;
  let widest = 0;
  for (const [from, to] of stretchesOf(style, widthAt)) {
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
