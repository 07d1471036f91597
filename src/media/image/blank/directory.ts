// Reads a TIFF directory as views of the file, so that its entries can be changed where they stand.
import {
  entriesBetween,
  entryListAt,
  numberAt,
  type TiffData,
  type TiffEntry,
  TYPE_SIZES,
} from '../containers/tiff.js';

export interface EditableDirectory {
  entries: TiffEntry[];
  next: number;
  /** Takes entries out of the list. Their values have to be erased first, as a short one lies in the entry itself. */
  remove(unwanted: TiffEntry[]): void;
}

const MAX_ENTRIES = 1000;

/** Returns the first `limit` values of an entry that holds offsets, or none if it has another type. */
export function pointersOf(tiff: TiffData, { type, value, at }: TiffEntry, limit = 1): number[] {
  if (![4, 13, 16, 18].includes(type)) return [];
  const size = TYPE_SIZES[type] as number;
  const length = Math.min(limit, value.length / size);
  return Array.from({ length }, (_, index) => numberAt(tiff, at + index * size, size));
}

/** Returns nothing unless most entries have a known type, which tells a directory from pixels that lie in its place. */
export function directoryAt(tiff: TiffData, offset: number): EditableDirectory | undefined {
  const { bytes, offsetSize } = tiff;
  const { count, start, end: claimedEnd } = entryListAt(tiff, offset);
  if (count > MAX_ENTRIES || !TYPE_SIZES[numberAt(tiff, start + 2, 2)]) return undefined;
  const end = Math.min(claimedEnd, bytes.length);
  const entries = entriesBetween(tiff, start, end);
  // Erasing a value that does not lie wholly within the structure could harm the header or the pixels.
  for (const entry of entries) if (entry.at === 0 || entry.value.length < entry.length) entry.value = Buffer.alloc(0);
  if (entries.filter(({ type }) => TYPE_SIZES[type]).length * 2 <= entries.length) return undefined;
  const remove = (unwanted: TiffEntry[]): void => {
    const kept = entries.filter((entry) => !unwanted.includes(entry));
    const list = Buffer.concat([...kept.map(({ record }) => record), bytes.subarray(end, end + offsetSize)]);
    list.copy(bytes.subarray(offset, end + offsetSize).fill(0), start - offset);
    if (tiff.isLittleEndian) bytes.writeUInt16LE(kept.length, offset);
    else bytes.writeUInt16BE(kept.length, start - 2);
  };
  return { entries, next: numberAt(tiff, end, offsetSize), remove };
}
