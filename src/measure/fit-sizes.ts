import type { FittedSizes } from '../layout/measurements.js';
import { HEIGHTS, MAX_VIEWPORT } from '../layout/screens.js';
import type { RawImageMeasurements, RawMeasurements, Widths } from './protocol.js';
import { type Line, linesThrough, type Point, widthOf, writeLine } from './size-terms.js';

interface Piece {
  line: Line;
  /** Its last point's index, and the last viewport width that it holds for. */
  last: number;
  upTo: number;
}

/** Width, height and density of the screens whose needs decide which files are made, the commonest first. */
const SCREENS = [
  [390, 844, 3],
  [1920, 1080, 1],
  [1440, 900, 2],
  [360, 800, 2],
  [1366, 768, 1],
  [820, 1180, 2],
  [430, 932, 3],
  [844, 390, 3],
  [1024, 768, 1],
  [768, 1024, 1],
  [MAX_VIEWPORT, 1440, 1],
  [480, 800, 1],
  [320, 568, 1],
] as const;

/** In characters of `sizes`: what a piece costs, and a boundary that is none of the site's own. */
const [PIECE_COST, STRANGE_BOUNDARY_COST] = [22, 6];

/** More would make a `sizes` that is longer than it is worth. */
const MAX_PIECES = 12;

const isClose = (width: number, to: number): boolean => Math.abs(width - to) <= 2 + to * 0.02;

/** A width that follows the viewport's height is the greater or the lesser of a share of it and some other width. */
function pointAt(viewport: number, usual: number, short: number, tall: number): Point | undefined {
  if (isClose(short, usual) && isClose(tall, usual)) return { viewport, width: Math.max(short, usual, tall) };
  const models = [
    { pick: 'max', width: short, vh: Math.ceil((tall / HEIGHTS.tall) * 100 - 0.05) },
    { pick: 'min', width: tall, vh: Math.ceil((short / HEIGHTS.short) * 100 - 0.3) },
  ] as const;
  // For `calc(100vh - 200px)` and the like neither is exact, and the nearer one is an upper bound.
  const foresee = ({ pick, width, vh }: (typeof models)[number]): number =>
    Math[pick](width, (vh * HEIGHTS.usual) / 100);
  const [model] = models.filter((one) => foresee(one) > usual * 0.98).sort((a, b) => foresee(a) - foresee(b));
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
    // Where it is hidden, a script may yet show it, as in a menu.
    if (width === 0) return { viewport, width: Math.min(viewport, widest) };
    return pointAt(viewport, width, short[index] || width, tall[index] || width);
  });
  return points.every((point) => point !== undefined) ? points : undefined;
}

/** The cheapest run of pieces that covers all points. Two pieces share a point, unless the next is one pixel on. */
function choosePieces(points: Point[], breakpoints: number[]): Piece[] {
  const best: { cost: number; pieces: Piece[] }[] = [];
  best[points.length] = { cost: 0, pieces: [] };
  for (let first = points.length - 1; first >= 0; first--) {
    for (let last = first; last < points.length; last++) {
      const lines = linesThrough(points.slice(first, last + 1));
      if (lines.length === 0) break;
      const upTo = (points[last] as Point).viewport;
      const isJump = (points[last + 1]?.viewport ?? upTo + 1) === upTo + 1;
      // A piece of one point leads nowhere, and is taken only where no line reaches the next.
      const rest = isJump || last === first ? best[last + 1] : best[last];
      const isNatural = last === points.length - 1 || breakpoints.includes(upTo);
      for (const { line, cost: own } of rest ? lines : []) {
        const cost =
          (rest?.cost ?? 0) +
          own +
          PIECE_COST +
          (isNatural ? 0 : STRANGE_BOUNDARY_COST) +
          (last === first && !isJump ? 1000 : 0);
        if (cost < (best[first]?.cost ?? Infinity))
          best[first] = { cost, pieces: [{ line, last, upTo }, ...(rest?.pieces ?? [])] };
      }
    }
  }
  return best[0]?.pieces ?? [];
}

/** Where a width stops growing with no media query, as under `max-width`, the boundary is where the two lines meet. */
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

/** A short `sizes` for a measured image. Undefined if it is never shown, or follows nothing that `sizes` can name. */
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
  const needs = SCREENS.map(([width, height, density]) => widthAt(width, height) * density);
  const distinct = pieces.filter(
    ({ line }, index) => writeLine(line) !== writeLine(pieces[index + 1]?.line ?? { vw: 0, px: 0 }),
  );
  const text = distinct
    .map(({ line, upTo }, index) => (index < distinct.length - 1 ? `(max-width: ${upTo}px) ` : '') + writeLine(line))
    .join(', ');
  return { text, widest, needs: [Math.max(widest * 2, ...needs), ...needs].map((need) => Math.ceil(need * stretch)) };
}
