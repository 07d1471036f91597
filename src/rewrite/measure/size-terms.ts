// The terms that a fitted `sizes` is made of, such as `50vw`, `calc(100vw - 48px)` or `max(100vw, 150vh)`.

/** A share of the viewport's height that a width is at least (`max`) or at most (`min`). */
interface HeightBound {
  pick: 'max' | 'min';
  vh: number;
  /** Whether the width equals the bound, and so depends only on the viewport's height. */
  isAlone: boolean;
}

/** An image's measured width at one viewport width. */
export interface Point {
  viewport: number;
  width: number;
  height?: HeightBound;
}

/** A width as a linear function of the viewport's width: `vw` percent of it, plus `px`. */
export interface Line {
  vw: number;
  px: number;
  height?: HeightBound;
}

export function widthOf({ vw, px, height }: Line, viewport: number, viewportHeight: number): number {
  const width = (vw * viewport) / 100 + px;
  if (!height) return width;
  const bound = (height.vh * viewportHeight) / 100;
  return height.isAlone ? bound : Math[height.pick](width, bound);
}

export function formatLine({ vw, px, height }: Line): string {
  let sum = `${vw}vw ${px < 0 ? '-' : '+'} ${Math.abs(px)}px`;
  if (vw === 0) sum = `${px}px`;
  else if (px === 0) sum = `${vw}vw`;
  if (height) return height.isAlone ? `${height.vh}vh` : `${height.pick}(${sum}, ${height.vh}vh)`;
  return sum.includes(' ') ? `calc(${sum})` : sum;
}

/** Widths are measured in whole pixels, so a line may fall short of one by this much. */
const ROUNDING = 0.6;
/**
 * The manual allows `sizes` to be 5% plus 15 px too large. This is stricter, to leave room for the widths between
 * samples.
 */
const maxExcess = (width: number): number => width * 0.035 + 8;
/** The cost of asking for 1% too much at every point, counted in characters of `sizes`. */
const EXCESS_COST = 4;

/** Returns the height bound that all points share, undefined if none of them has one, and false if they disagree. */
function sharedBound(points: Point[]): HeightBound | undefined | false {
  const [{ height }] = points as [Point];
  const isShared = points.every(({ height: other }) => other?.pick === height?.pick && other?.vh === height?.vh);
  return isShared && height && { ...height, isAlone: points.every((point) => point.height?.isAlone) };
}

/** Returns the lines that are never below these points and never far above them, each with its cost. */
export function linesThrough(all: Point[]): { line: Line; cost: number }[] {
  const height = sharedBound(all);
  if (height === false) return [];
  // Where the height bound alone sets the width, a line need not fit the point. It only must not override the bound.
  const bound = height && !height.isAlone ? all.filter((point) => point.height?.isAlone) : [];
  const points = all.filter((point) => !bound.includes(point));
  const isInTheWay = (line: Line): boolean =>
    bound.some(
      ({ viewport, width }) => (widthOf(line, viewport, 0) - width) * (height?.pick === 'max' ? 1 : -1) > maxExcess(0),
    );
  const first = points[0] as Point;
  const last = points.at(-1) as Point;
  const above = (vw: number): Line => ({
    vw,
    px: Math.ceil(Math.max(...points.map(({ viewport, width }) => width - (vw * viewport) / 100)) - ROUNDING) || 0,
  });
  const share = Math.max(...points.map(({ viewport, width }) => (100 * (width - ROUNDING)) / viewport));
  const slope = (100 * (last.width - first.width)) / (last.viewport - first.viewport) || 0;
  const lines = [above(0), { vw: Math.ceil(share), px: 0 }];
  if (slope > 1) lines.push(above(Math.round(slope)), above(Math.round(slope * 10) / 10));
  return lines.flatMap((plain) => {
    const excesses = points.map(({ viewport, width }) => ({ width, excess: widthOf(plain, viewport, 0) - width }));
    if (isInTheWay(plain) || excesses.some(({ width, excess }) => excess > maxExcess(width))) return [];
    const mean = excesses.reduce((sum, { width, excess }) => sum + Math.max(0, excess) / width, 0) / points.length;
    const line = { ...plain, height };
    return [{ line, cost: formatLine(line).length + mean * 100 * EXCESS_COST }];
  });
}
