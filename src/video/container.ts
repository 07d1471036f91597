// Reads the outer structure of a video file without ffmpeg. It reads only small parts, however large the file is.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** These are the names of ffmpeg's demuxers. `mov` also reads MP4, `matroska` WebM, and `mpegts` AVCHD. */
export const CONTAINERS = ['mov', 'matroska', 'avi', 'mpegts'] as const;
export type Container = (typeof CONTAINERS)[number];

export interface OpenFile {
  size: number;
  /** Returns fewer than `length` bytes where the file ends sooner. */
  read(start: number, length: number): Buffer;
}

/** A box at the top level of an MP4 or MOV file. `start` is where its contents begin. */
export interface TopBox {
  type: string;
  start: number;
  end: number;
}

/** The index of many hours of video fits in this. */
const MAX_INDEX_BYTES = 64_000_000;
/** A fragmented MP4 has two boxes for every few seconds. */
const MAX_TOP_BOXES = 200_000;
const TS_PACKET_BYTES = 188;
const TS_SYNC_BYTE = 0x47;
const MATROSKA_SEGMENT = Buffer.from('18538067', 'hex');

export function withOpenFile<T>(file: string, use: (open: OpenFile) => T): T {
  const descriptor = openSync(file, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const read = (start: number, length: number): Buffer => {
      if (start >= size) return Buffer.alloc(0);
      const bytes = Buffer.allocUnsafe(Math.min(length, size - start));
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
    };
    return use({ size, read });
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the size of a transport stream's packets. AVCHD puts a time code of four bytes before each. */
function packetSizeOf(file: OpenFile): number | undefined {
  const head = file.read(0, 1024);
  return [TS_PACKET_BYTES, TS_PACKET_BYTES + 4].find((size) =>
    [1, 2, 3, 4].every((count) => head[count * size - TS_PACKET_BYTES] === TS_SYNC_BYTE),
  );
}

/** Recognises a container by its first bytes, whatever the file is called. */
export function containerOf(file: OpenFile): Container | undefined {
  const text = file.read(0, 12).toString('latin1');
  // An old QuickTime file has no ftyp box.
  if (/^.{4}ftyp|^\0.{3}(moov|wide|free|skip|pnot)|^.{4}mdat/s.test(text)) return 'mov';
  if (text.startsWith('\x1a\x45\xdf\xa3')) return 'matroska';
  if (/^RIFF.{4}AVI /s.test(text)) return 'avi';
  return packetSizeOf(file) ? 'mpegts' : undefined;
}

/** Yields the top-level boxes. It stops at a trailer that is not made of boxes, which some phones append. */
export function* topBoxes(file: OpenFile): Generator<TopBox> {
  let at = 0;
  for (let count = 0; count < MAX_TOP_BOXES; count++) {
    const header = file.read(at, 16);
    if (header.length < 8) return;
    // A size of 1 means that a 64-bit size follows, and 0 means that the box runs to the end of the file.
    const declared = header.readUInt32BE(0);
    const headerSize = declared === 1 ? 16 : 8;
    if (header.length < headerSize) return;
    const size = declared === 1 ? Number(header.readBigUInt64BE(8)) : declared || file.size - at;
    const type = header.toString('latin1', 4, 8);
    if (size < headerSize || !/^[\w ]{4}$/.test(type)) return;
    yield { type, start: at + headerSize, end: at + size };
    at += size;
  }
}

export function readTopBox(file: OpenFile, { start, end }: TopBox): Buffer {
  return file.read(start, Math.min(end - start, MAX_INDEX_BYTES));
}

/** Returns the contents of the `moov` box, which holds the index and the metadata of an MP4 or MOV file. */
export function readMovieBox(file: OpenFile): Buffer | undefined {
  for (const box of topBoxes(file)) if (box.type === 'moov') return readTopBox(file, box);
  return undefined;
}

/** Returns where a Matroska file says that it ends. A live recording does not say, and gives 0. */
function matroskaEnd(file: OpenFile): number {
  const head = file.read(0, 256);
  const at = head.indexOf(MATROSKA_SEGMENT) + MATROSKA_SEGMENT.length;
  const first = head[at];
  if (at < MATROSKA_SEGMENT.length || !first) return 0;
  // The number of leading zero bits says how many more bytes the size has. A size of all ones means "unknown".
  const length = Math.clz32(first) - 23;
  const mask = 0xff >> length;
  const rest = [...head.subarray(at + 1, at + length)];
  if ((first & mask) === mask && rest.every((byte) => byte === 0xff)) return 0;
  return at + length + rest.reduce((size, byte) => size * 256 + byte, first & mask);
}

/** Whether a file ends sooner than it says. ffmpeg converts what there is of such a file, and reports success. */
export function isCutShort(file: OpenFile, container: Container): boolean {
  if (container === 'matroska') return matroskaEnd(file) > file.size;
  // A transport stream does not state its length, so only a cut inside a packet can be seen.
  if (container === 'mpegts') return file.size % (packetSizeOf(file) ?? 1) > 0;
  if (container === 'avi') {
    const size = file.read(4, 4).readUInt32LE(0);
    return size !== 0xffffffff && size + 8 > file.size;
  }
  const boxes = [...topBoxes(file)].filter(({ type }) => /^(moov|moof|mdat)$/.test(type));
  const lacksPart = ['moov', 'mdat'].some((wanted) => !boxes.some(({ type }) => type === wanted));
  return lacksPart || boxes.some(({ end }) => end > file.size);
}
