/** One image file directory of a TIFF structure, which is also the structure of EXIF and of most RAW files. */
export interface Directory {
  has(tag: number): boolean;
  /** Returns the values of a BYTE, SHORT, LONG or IFD tag, or none if the tag is missing or points outside the file. */
  numbers(tag: number): number[];
  /** Returns the value's bytes, as far as the file holds them. */
  bytes(tag: number): Buffer | undefined;
  /** Returns the directory that a pointer tag leads to. */
  child(tag: number): Directory | undefined;
}

export const TAG = {
  interopIndex: 0x0001,
  gpsLatitude: 0x0002,
  photometric: 0x0106,
  make: 0x010f,
  stripOffsets: 0x0111,
  orientation: 0x0112,
  stripByteCounts: 0x0117,
  artist: 0x013b,
  tileOffsets: 0x0144,
  tileByteCounts: 0x0145,
  subDirectories: 0x014a,
  copyright: 0x8298,
  exif: 0x8769,
  gps: 0x8825,
  interop: 0xa005,
  dngVersion: 0xc612,
} as const;

const TYPE_SIZES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4];
const MAX_DIRECTORIES = 64;
const MAX_VALUES = 1 << 17;

function readNumber(tiff: Buffer, at: number, size: number): number {
  if (at + size > tiff.length) return 0;
  const isLittleEndian = tiff[0] === 0x49;
  return isLittleEndian ? tiff.readUIntLE(at, size) : tiff.readUIntBE(at, size);
}

function readDirectory(tiff: Buffer, offset: number): (Directory & { next: number }) | undefined {
  const count = offset < 8 ? 0 : readNumber(tiff, offset, 2);
  const end = offset + 2 + count * 12;
  if (count === 0 || end > tiff.length) return undefined;
  const entries = new Map<number, { size: number; value: Buffer; at: number }>();
  for (let entry = offset + 2; entry < end; entry += 12) {
    const size = TYPE_SIZES[readNumber(tiff, entry + 2, 2)] ?? 0;
    const length = size * readNumber(tiff, entry + 4, 4);
    const at = length > 4 ? readNumber(tiff, entry + 8, 4) : entry + 8;
    entries.set(readNumber(tiff, entry, 2), { size, at, value: tiff.subarray(at, at + length) });
  }
  const numbers = (tag: number): number[] => {
    const entry = entries.get(tag);
    if (!entry || entry.size === 0 || entry.size > 4) return [];
    const length = Math.min(MAX_VALUES, Math.floor(entry.value.length / entry.size));
    return Array.from({ length }, (_, index) => readNumber(tiff, entry.at + index * entry.size, entry.size));
  };
  return {
    numbers,
    has: (tag) => entries.has(tag),
    bytes: (tag) => entries.get(tag)?.value,
    child: (tag) => readDirectory(tiff, numbers(tag)[0] ?? 0),
    next: readNumber(tiff, end, 4),
  };
}

/** Lists all directories and sub-directories, starting with the first. The list is empty if `tiff` is not a TIFF. */
export function readTiff(tiff: Buffer | undefined): Directory[] {
  if (!tiff || !/^(II|MM)/.test(tiff.toString('latin1', 0, 2))) return [];
  const directories: Directory[] = [];
  // Iterating a Set also visits the entries added on the way, each once, so directories that form a cycle do no harm.
  const offsets = new Set([readNumber(tiff, 4, 4)]);
  for (const offset of offsets) {
    const directory = readDirectory(tiff, offset);
    if (!directory) continue;
    directories.push(directory);
    for (const next of [...directory.numbers(TAG.subDirectories), directory.next]) {
      if (offsets.size < MAX_DIRECTORIES) offsets.add(next);
    }
  }
  return directories;
}

/** Lists the byte ranges of a directory's pixels as [start, end] pairs. An unreadable offset counts as Infinity. */
export function pixelRanges(directory: Directory): [number, number][] {
  const tiled = directory.has(TAG.tileOffsets);
  const offsets = directory.numbers(tiled ? TAG.tileOffsets : TAG.stripOffsets);
  const counts = directory.numbers(tiled ? TAG.tileByteCounts : TAG.stripByteCounts);
  if (offsets.length === 0 && (tiled || directory.has(TAG.stripOffsets))) return [[Infinity, Infinity]];
  return offsets.map((offset, index) => [offset, offset + (counts[index] ?? 0)]);
}

export function orientationOf(tiff: Buffer | undefined): number | undefined {
  const [orientation = 0] = readTiff(tiff)[0]?.numbers(TAG.orientation) ?? [];
  return orientation >= 1 && orientation <= 8 ? orientation : undefined;
}

/** Builds an EXIF block from tags in ascending order. A number is a SHORT; text is written as UTF-8. */
export function writeExif(tags: [tag: number, value: string | number][]): Buffer {
  const head = Buffer.alloc(14 + tags.length * 12);
  head.write('II*\0\x08', 'latin1');
  head.writeUInt16LE(tags.length, 8);
  let tail = Buffer.alloc(0);
  for (const [index, [tag, value]] of tags.entries()) {
    const at = 10 + index * 12;
    const data = typeof value === 'string' ? Buffer.from(`${value}\0`) : Buffer.from([value, 0]);
    head.writeUInt16LE(tag, at);
    head.writeUInt16LE(typeof value === 'string' ? 2 : 3, at + 2);
    head.writeUInt32LE(typeof value === 'string' ? data.length : 1, at + 4);
    if (data.length <= 4) data.copy(head, at + 8);
    else {
      head.writeUInt32LE(head.length + tail.length, at + 8);
      tail = Buffer.concat([tail, data, Buffer.alloc(data.length % 2)]);
    }
  }
  return Buffer.concat([head, tail]);
}
