/** A share of the viewport's height that a width is at least (`max`) or at most (`min`). */
interface HeightBound {
  pick: 'max' | 'min';
  vh: number;
  /** Whether the bound is all there is to the width. */
  isAlone: boolean;
}

export interface Point {
  viewport: number;
  width: number;
  height?: HeightBound;
}

/** One size in a `sizes` list. */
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

export function writeLine({ vw, px, height }: Line): string {
  const sum = vw === 0 ? `${px}px` : px === 0 ? `${vw}vw` : `${vw}vw ${px < 0 ? '-' : '+'} ${Math.abs(px)}px`;
  if (height) return height.isAlone ? `${height.vh}vh` : `${height.pick}(${sum}, ${height.vh}vh)`;
  return sum.includes(' ') ? `calc(${sum})` : sum;
}

/** Widths are measured in whole pixels. */
const ROUNDING = 0.6;
/** The promise is 5% and 15 px. The rest is left for the widths between two samples. */
const mostExcess = (width: number): number => width * 0.035 + 8;
/** In characters of `sizes`: what it costs to ask for 1% too much throughout. */
const EXCESS_COST = 4;

/** The bound that all points share, as one. False if they do not. */
function sharedBound(points: Point[]): HeightBound | undefined | false {
  const [{ height }] = points as [Point];
  const isShared = points.every(({ height: other }) => other?.pick === height?.pick && other?.vh === height?.vh);
  return isShared && height && { ...height, isAlone: points.every((point) => point.height?.isAlone) };
}

/** The sizes that are never less than these widths, and never much more, each with its cost. */
export function linesThrough(all: Point[]): { line: Line; cost: number }[] {
  const height = sharedBound(all);
  if (height === false) return [];
  // Where the bound alone sets the width, a line only has to stay out of its way.
  const bound = height && !height.isAlone ? all.filter((point) => point.height?.isAlone) : [];
  const points = all.filter((point) => !bound.includes(point));
  const isInTheWay = (line: Line): boolean =>
    bound.some(
      ({ viewport, width }) => (widthOf(line, viewport, 0) - width) * (height?.pick === 'max' ? 1 : -1) > mostExcess(0),
    );
  const [first, last] = [points[0], points.at(-1)] as [Point, Point];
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
    if (isInTheWay(plain) || excesses.some(({ width, excess }) => excess > mostExcess(width))) return [];
    const mean = excesses.reduce((sum, { width, excess }) => sum + Math.max(0, excess) / width, 0) / points.length;
    const line = { ...plain, height };
    return [{ line, cost: writeLine(line).length + mean * 100 * EXCESS_COST }];
  });
}
