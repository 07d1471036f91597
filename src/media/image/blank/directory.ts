// Reads a TIFF directory as views of the file, so that its entries can be changed where they stand.
import { TYPE_SIZES } from '../containers/tiff.js';

/** Offsets count from the start of `bytes`. A maker note has its own start and byte order. */
export interface Layout {
  bytes: Buffer;
  isLittleEndian: boolean;
  /** A BigTIFF's offsets take eight bytes. */
  offsetSize: 4 | 8;
}

export interface Entry {
  tag: number;
  type: number;
  /** The value is empty if it does not lie wholly within the structure. */
  value: Buffer;
  /** Where the value starts. */
  at: number;
  record: Buffer;
}

export interface EditableDirectory {
  entries: Entry[];
  next: number;
  /** Takes entries out of the list. Their values have to be erased first, as a short one lies in the entry itself. */
  remove(unwanted: Entry[]): void;
}

const MAX_ENTRIES = 1000;

export function numberAt({ bytes, isLittleEndian }: Layout, at: number, size: number): number {
  if (at + size > bytes.length) return 0;
  if (size === 8) return Number(isLittleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
  return isLittleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
}

/** Returns the first `limit` values of an entry that holds offsets, or none if it has another type. */
export function pointersOf(layout: Layout, { type, value, at }: Entry, limit = 1): number[] {
  if (![4, 13, 16, 18].includes(type)) return [];
  const size = TYPE_SIZES[type] as number;
  const length = Math.min(limit, value.length / size);
  return Array.from({ length }, (_, index) => numberAt(layout, at + index * size, size));
}

/** Returns nothing unless most entries have a known type, which tells a directory from pixels that lie in its place. */
export function directoryAt(layout: Layout, offset: number): EditableDirectory | undefined {
  const { bytes, offsetSize } = layout;
  const [countSize, entrySize] = offsetSize === 8 ? [8, 20] : [2, 12];
  const start = offset + countSize;
  const count = numberAt(layout, offset, countSize);
  if (count > MAX_ENTRIES || !TYPE_SIZES[numberAt(layout, start + 2, 2)]) return undefined;
  const end = Math.min(start + count * entrySize, bytes.length);
  const entries: Entry[] = [];
  for (let entry = start; entry + entrySize <= end; entry += entrySize) {
    const type = numberAt(layout, entry + 2, 2);
    const length = (TYPE_SIZES[type] ?? 0) * numberAt(layout, entry + 4, offsetSize);
    const field = entry + 4 + offsetSize;
    const at = length > offsetSize ? numberAt(layout, field, offsetSize) : field;
    const value = bytes.subarray(at, at > 0 && at + length <= bytes.length ? at + length : at);
    entries.push({
      tag: numberAt(layout, entry, 2),
      type,
      value,
      at,
      record: bytes.subarray(entry, entry + entrySize),
    });
  }
  if (entries.filter(({ type }) => TYPE_SIZES[type]).length * 2 <= entries.length) return undefined;
  const remove = (unwanted: Entry[]): void => {
    const kept = entries.filter((entry) => !unwanted.includes(entry));
    const list = Buffer.concat([...kept.map(({ record }) => record), bytes.subarray(end, end + offsetSize)]);
    list.copy(bytes.subarray(offset, end + offsetSize).fill(0), countSize);
    if (layout.isLittleEndian) bytes.writeUInt16LE(kept.length, offset);
    else bytes.writeUInt16BE(kept.length, start - 2);
  };
  return { entries, next: numberAt(layout, end, offsetSize), remove };
}

/** `tiff` starts with a TIFF header. */
export function layoutOf(tiff: Buffer): Layout & { first: number } {
  const offsetSize = tiff.subarray(2, 4).includes(43) ? 8 : 4;
  const layout: Layout = { bytes: tiff, isLittleEndian: tiff[0] === 0x49, offsetSize };
  return { ...layout, first: numberAt(layout, offsetSize, offsetSize) };
}
