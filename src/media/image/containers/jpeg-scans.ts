// Checks a JPEG's scans for the losses that the decoder does not report (ITU-T T.81, annexes B and G).
import { END_OF_IMAGE, isFrame, isRestart, type Jpeg, PROGRESSIVE, START_OF_SCAN } from './jpeg.js';

const RESTART_INTERVAL = 0xdd;
const COEFFICIENTS = 64;
/** Any bytes but 0xff would do, unless they are the zeros that the decoder itself puts in place of missing data. */
const FILLER = Buffer.alloc(32, Buffer.from([0xa5, 0x6c, 0xd3]));

interface Component {
  id: number;
  /** How many blocks it has in each direction, in one unit of an interleaved scan. */
  across: number;
  down: number;
}

function componentsOf({ segments, frame }: Jpeg): Component[] {
  const header = segments.find(({ marker }) => isFrame(marker))?.bytes as Buffer;
  return Array.from({ length: frame.components }, (_, index) => {
    const sampling = header.readUInt8(11 + index * 3);
    return { id: header.readUInt8(10 + index * 3), across: sampling >> 4, down: sampling & 15 };
  });
}

function componentIdsOf(scan: Buffer): number[] {
  return Array.from({ length: scan.readUInt8(4) }, (_, index) => scan.readUInt8(5 + index * 2));
}

/** Lists the offsets of a scan's restart markers. */
function restartsOf(scan: Buffer): number[] {
  const offsets: number[] = [];
  for (let at = scan.indexOf(0xff, 2 + scan.readUInt16BE(2)); at >= 0; at = scan.indexOf(0xff, at + 1)) {
    if (isRestart(scan[at + 1] ?? 0)) offsets.push(at);
  }
  return offsets;
}

/** Whether the scans bring every coefficient of every component to its full precision, so that no scan can follow. */
export function hasAllScans(jpeg: Jpeg): boolean {
  const finished = new Set<string>();
  for (const { marker, bytes } of jpeg.segments) {
    if (marker !== START_OF_SCAN) continue;
    const ids = componentIdsOf(bytes);
    const band = jpeg.frame.marker === PROGRESSIVE ? bytes.subarray(5 + ids.length * 2) : [];
    const [first = 0, last = COEFFICIENTS - 1, approximation = 0] = band;
    const missingBits = approximation & 15;
    if (missingBits > 0) continue;
    for (const id of ids) for (let index = first; index <= last; index++) finished.add(`${id} ${index}`);
  }
  return finished.size >= new Set(componentsOf(jpeg).map(({ id }) => id)).size * COEFFICIENTS;
}

/** Counts a scan's minimum coded units. In a scan of one component, each block is a unit. */
function countUnits(jpeg: Jpeg, scan: Buffer): number {
  const components = componentsOf(jpeg);
  const ids = componentIdsOf(scan);
  const only = ids.length === 1 ? components.find(({ id }) => id === ids[0]) : undefined;
  const unitsAlong = (pixels: number, direction: 'across' | 'down'): number => {
    const most = Math.max(...components.map((component) => component[direction]));
    return Math.ceil((pixels * (only?.[direction] ?? 1)) / most / 8);
  };
  return unitsAlong(jpeg.frame.width, 'across') * unitsAlong(jpeg.frame.height, 'down');
}

/** Whether every scan has as many restart intervals as the picture needs, in the right order. */
export function hasAllRestarts(jpeg: Jpeg): boolean {
  let interval = 0;
  for (const { marker, bytes } of jpeg.segments) {
    if (marker === RESTART_INTERVAL) interval = bytes.readUInt16BE(4);
    if (marker !== START_OF_SCAN || interval === 0) continue;
    const needed = Math.ceil(countUnits(jpeg, bytes) / interval) - 1;
    const restarts = restartsOf(bytes).slice(0, needed);
    if (restarts.length < needed || restarts.some((at, index) => bytes[at + 1] !== 0xd0 + (index % 8))) return false;
  }
  return true;
}

/**
 * Adds filler after each run of coded data. The decoder skips the filler after a whole run, and reads it as part of
 * the picture after a short one. So the pixels change only if data is missing.
 */
export function withFiller({ segments }: Jpeg): Buffer {
  const parts = segments.flatMap(({ marker, bytes }) => {
    if (marker !== START_OF_SCAN) return [bytes];
    const starts = [0, ...restartsOf(bytes)];
    return starts.flatMap((start, index) => {
      let end = starts[index + 1] ?? bytes.length;
      // Any number of 0xff bytes may precede a marker, and filler after one would make a new marker.
      while (bytes[end - 1] === 0xff) end--;
      return [bytes.subarray(start, end), FILLER];
    });
  });
  return Buffer.concat([Buffer.from([0xff, 0xd8]), ...parts, END_OF_IMAGE]);
}
