// Reads the outer structure of a video file without ffmpeg. It reads only small parts, however large the file is.
import { closeSync, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { MAX_INDEX_BYTES, type OpenFile, topBoxes } from '../image/containers/top-boxes.js';

/** The containers have the names of ffmpeg's demuxers. `mov` also reads MP4, `matroska` WebM, and `mpegts` AVCHD. */
export const CONTAINERS = ['mov', 'matroska', 'avi', 'mpegts'] as const;
export type Container = (typeof CONTAINERS)[number];

export const TS_PACKET_BYTES = 188;
const TS_SYNC_BYTE = 0x47;
const MATROSKA_SEGMENT = Buffer.from('18538067', 'hex');

export function withOpenFile<T>(file: string, use: (open: OpenFile) => T, flags: 'r' | 'r+' = 'r'): T {
  const descriptor = openSync(file, flags);
  try {
    const { size } = fstatSync(descriptor);
    const read = (start: number, length: number): Buffer => {
      if (start >= size) return Buffer.alloc(0);
      const bytes = Buffer.allocUnsafe(Math.min(length, size - start));
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
    };
    const write = (start: number, bytes: Buffer): void => {
      for (let done = 0; flags === 'r+' && done < bytes.length; )
        done += writeSync(descriptor, bytes, done, bytes.length - done, start + done);
    };
    return use({ size, read, write });
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the size of a transport stream's packets. AVCHD puts a time code of four bytes before each. */
export function packetSizeOf(file: OpenFile): number | undefined {
  const head = file.read(0, 1024);
  return [TS_PACKET_BYTES, TS_PACKET_BYTES + 4].find((size) =>
    [1, 2, 3, 4].every((count) => head[count * size - TS_PACKET_BYTES] === TS_SYNC_BYTE),
  );
}

/** Recognises a container by its first bytes, whatever the file is called. */
export function recogniseContainer(file: OpenFile): Container | undefined {
  const text = file.read(0, 12).toString('latin1');
  // An old QuickTime file has no ftyp box.
  if (/^.{4}ftyp|^\0.{3}(moov|wide|free|skip|pnot)|^.{4}mdat/s.test(text)) return 'mov';
  if (text.startsWith('\x1a\x45\xdf\xa3')) return 'matroska';
  if (/^RIFF.{4}AVI /s.test(text)) return 'avi';
  return packetSizeOf(file) ? 'mpegts' : undefined;
}

/** In Matroska, the leading zero bits of an id or a size say how many more bytes each has. A size of all ones is unknown. */
export function readElementHeader(
  bytes: Buffer,
): { id: number; headerLength: number; size: number | undefined } | undefined {
  const idLength = Math.clz32(bytes[0] ?? 0) - 23;
  const sizeLength = Math.clz32(bytes[idLength] ?? 0) - 23;
  const headerLength = idLength + sizeLength;
  if (idLength > 4 || sizeLength > 8 || headerLength > bytes.length) return undefined;
  const mask = 0xff >> sizeLength;
  const first = bytes.readUInt8(idLength) & mask;
  const rest = bytes.subarray(idLength + 1, headerLength);
  const isUnknown = first === mask && rest.every((byte) => byte === 0xff);
  const size = isUnknown ? undefined : rest.reduce((sum, byte) => sum * 256 + byte, first);
  return { id: bytes.readUIntBE(0, idLength), headerLength, size };
}

interface MatroskaElement {
  id: number;
  bytes: Buffer;
  body: Buffer;
}

export function* matroskaChildrenOf(parent: Buffer): Generator<MatroskaElement> {
  for (let at = 0; at < parent.length; ) {
    const header = readElementHeader(parent.subarray(at));
    if (header?.size === undefined) return;
    const bytes = parent.subarray(at, at + header.headerLength + header.size);
    yield { id: header.id, bytes, body: bytes.subarray(header.headerLength) };
    at += bytes.length;
  }
}

/** Returns the contents of the `moov` box, which describes the tracks of an MP4 or MOV file. */
export function readMovieIndex(file: OpenFile): Buffer | undefined {
  for (const { type, start, end } of topBoxes(file))
    if (type === 'moov') return file.read(start, Math.min(end - start, MAX_INDEX_BYTES));
  return undefined;
}

/** Returns where a Matroska file says that it ends. A live recording does not say, and gives 0. */
function matroskaEnd(file: OpenFile): number {
  const head = file.read(0, 256);
  const at = head.indexOf(MATROSKA_SEGMENT);
  const segment = at < 0 ? undefined : readElementHeader(head.subarray(at));
  return segment?.size === undefined ? 0 : at + segment.headerLength + segment.size;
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
