// Fits a short `sizes` attribute to the widths that the browser measured for an image.
import type { FittedSizes } from '../../page/layout/measurements.js';
import { COMMON_SCREENS, HEIGHTS } from '../../page/layout/screens.js';
import type { RawImageMeasurements, RawMeasurements, Widths } from './protocol.js';
import { formatLine, type Line, linesThrough, type Point, widthOf } from './size-terms.js';

/** One entry of a `sizes` list: a line, and the range of viewport widths that it applies to. */
interface Piece {
  line: Line;
  /** The index of the last point that it covers. */
  last: number;
  /** The widest viewport that it applies to. */
  upTo: number;
}

// Costs are counted in characters of `sizes`, and the cheapest list wins.
const PIECE_COST = 22;
/** The extra cost of a boundary that is not one of the site's own breakpoints. */
const FOREIGN_BOUNDARY_COST = 6;
/** A piece that covers one point is a last resort, for where no line reaches the next point. */
const SINGLE_POINT_COST = 1000;

/** With more pieces than this, a `sizes` costs more bytes than it is worth. */
const MAX_PIECES = 12;

const isClose = (width: number, to: number): boolean => Math.abs(width - to) <= 2 + to * 0.02;

/**
 * Describes an image's width at one viewport width, from its widths at the three viewport heights. A width that
 * depends on the height is modelled as `max(width, Nvh)` or `min(width, Nvh)`. Returns undefined if neither fits.
 */
function pointAt(viewport: number, usual: number, short: number, tall: number): Point | undefined {
  if (isClose(short, usual) && isClose(tall, usual)) return { viewport, width: Math.max(short, usual, tall) };
  const models = [
    { pick: 'max', width: short, vh: Math.ceil((tall / HEIGHTS.tall) * 100 - 0.05) },
    { pick: 'min', width: tall, vh: Math.ceil((short / HEIGHTS.short) * 100 - 0.3) },
  ] as const;
  // For `calc(100vh - 200px)` and the like, neither model is exact, so the closer one serves as an upper bound.
  const predict = ({ pick, width, vh }: (typeof models)[number]): number =>
    Math[pick](width, (vh * HEIGHTS.usual) / 100);
  const [model] = models.filter((one) => predict(one) > usual * 0.98).sort((a, b) => predict(a) - predict(b));
  if (!model || short > usual * 1.02 + 2 || usual > tall * 1.02 + 2) return undefined;
  const { pick, width, vh } = model;
  const isAlone = isClose((vh * (pick === 'max' ? HEIGHTS.short : HEIGHTS.tall)) / 100, width);
  return { viewport, width, height: { pick, vh, isAlone } };
}

function pointsOf(viewports: number[], { usual, short, tall }: Widths): Point[] | undefined {
  const widest = Math.max(0, ...usual);
  if (widest === 0) return undefined;
  const points = viewports.map((viewport, index) => {
    const width = usual[index] ?? 0;
    // A script may still show an image that is hidden at this width, as in a menu.
    if (width === 0) return { viewport, width: Math.min(viewport, widest) };
    return pointAt(viewport, width, short[index] || width, tall[index] || width);
  });
  return points.every((point) => point !== undefined) ? points : undefined;
}

/**
 * Finds the cheapest list of pieces that covers all points, by dynamic programming from the widest viewport down.
 * Neighbouring pieces share a point, unless the next point is only one pixel further.
 */
function choosePieces(points: Point[], breakpoints: number[]): Piece[] {
  const best: { cost: number; pieces: Piece[] }[] = [];
  best[points.length] = { cost: 0, pieces: [] };
  for (let first = points.length - 1; first >= 0; first--) {
    for (let last = first; last < points.length; last++) {
      const lines = linesThrough(points.slice(first, last + 1));
      if (lines.length === 0) break;
      const upTo = (points[last] as Point).viewport;
      const isJump = (points[last + 1]?.viewport ?? upTo + 1) === upTo + 1;
      // A piece of one point cannot share it, or the search would make no progress.
      const rest = isJump || last === first ? best[last + 1] : best[last];
      if (!rest) continue;
      const isOwnBoundary = last === points.length - 1 || breakpoints.includes(upTo);
      for (const { line, cost: own } of lines) {
        const cost =
          rest.cost +
          own +
          PIECE_COST +
          (isOwnBoundary ? 0 : FOREIGN_BOUNDARY_COST) +
          (last === first && !isJump ? SINGLE_POINT_COST : 0);
        if (cost < (best[first]?.cost ?? Infinity))
          best[first] = { cost, pieces: [{ line, last, upTo }, ...rest.pieces] };
      }
    }
  }
  return best[0]?.pieces ?? [];
}

/**
 * Where a width stops growing without a media query, as under `max-width`, moves the boundary to where the two lines
 * meet.
 */
function snapToCorners(pieces: Piece[], points: Point[], breakpoints: number[]): void {
  for (const [index, piece] of pieces.entries()) {
    const next = pieces[index + 1];
    if (!next || breakpoints.includes(piece.upTo)) continue;
    const corner = Math.round(((next.line.px - piece.line.px) * 100) / (piece.line.vw - next.line.vw));
    const isSmooth = isClose(
      widthOf(piece.line, piece.upTo, HEIGHTS.usual),
      widthOf(next.line, piece.upTo, HEIGHTS.usual),
    );
    const from = pieces[index - 1]?.upTo ?? (points[0] as Point).viewport;
    if (isSmooth && corner > from && corner < next.upTo && Math.abs(corner - piece.upTo) < 100) piece.upTo = corner;
  }
}

/** Returns undefined if the image is never shown, or if `sizes` cannot describe its width. */
export function fitSizes(
  { viewports, breakpoints }: RawMeasurements,
  { widths, stretch }: RawImageMeasurements,
): FittedSizes | undefined {
  const points = widths && pointsOf(viewports, widths);
  if (!points) return undefined;
  const pieces = choosePieces(points, breakpoints);
  if (pieces.length > MAX_PIECES) return undefined;
  snapToCorners(pieces, points, breakpoints);
  const widthAt = (viewport: number, height: number): number =>
    widthOf((pieces.find(({ upTo }) => viewport <= upTo) as Piece).line, viewport, height);
  const widest = Math.ceil(Math.max(...viewports.map((viewport) => widthAt(viewport, Math.min(1440, viewport * 2.3)))));
  const needs = COMMON_SCREENS.map(({ width, height, density }) => widthAt(width, height) * density);
  const distinct = pieces.filter(
    ({ line }, index) => formatLine(line) !== formatLine(pieces[index + 1]?.line ?? { vw: 0, px: 0 }),
  );
  const text = distinct
    .map(({ line, upTo }, index) => (index < distinct.length - 1 ? `(max-width: ${upTo}px) ` : '') + formatLine(line))
    .join(', ');
  return { text, widest, needs: [Math.max(widest * 2, ...needs), ...needs].map((need) => Math.ceil(need * stretch)) };
}
