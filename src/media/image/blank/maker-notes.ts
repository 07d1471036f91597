// Blanks what cameras write in their makers' own formats. ExifTool's tables of tag names document these.

import { heapRecords } from '../containers/raw.js';
import { openTiff, type TiffData, type TiffEntry } from '../containers/tiff.js';
import { type Blanker, untilDamage } from './blanker.js';
import { directoryAt, pointersOf } from './directory.js';

export const UNKNOWN_RAW = "is a RAW file whose maker's note imgpipe cannot read";

interface Maker {
  /** The pattern matches the start of the note, or else the EXIF tag that names the maker. */
  name: RegExp;
  serials: number[];
  places?: number[];
  /** Blanks an entry that is private only in part. */
  blankPart?(entry: TiffEntry, tiff: TiffData, blanker: Blanker): void;
}

/** Nikon enciphers the white balance with the serial number's lowest byte, so that byte alone has to stay. */
function blankNikonKey({ tag, value }: TiffEntry, _: TiffData, blanker: Blanker): void {
  const [serial = ''] = tag === 0x001d ? value.toString('latin1', 0, 32).split('\0') : [];
  // Readers use a fixed key for a serial number that is no number.
  const key = /^\d*$/.test(serial) ? String(BigInt(serial) % 256n).padStart(serial.length, '0') : 'X';
  if (serial === '' || key === serial) return;
  value.fill(0).write(key, 'latin1');
  blanker.note('serial-number');
}

/** Olympus lists the serial numbers of the body, lens, extender and flash in a directory of equipment. */
function blankOlympusEquipment(entry: TiffEntry, tiff: TiffData, blanker: Blanker): void {
  if (entry.tag !== 0x2010) return;
  const [offset = entry.at] = pointersOf(tiff, entry);
  for (const { tag, value } of directoryAt(tiff, offset)?.entries ?? [])
    if ([0x0101, 0x0102, 0x0202, 0x0302, 0x1003].includes(tag)) blanker.erase(value, 'serial-number');
}

/** The last number of Pentax's camera information is a serial number, and the first says which model it is. */
function blankPentaxInfo({ tag, value }: TiffEntry, _: TiffData, blanker: Blanker): void {
  if (tag === 0x0215) blanker.erase(value.subarray(16), 'serial-number');
}

/** An EOS camera's information is a run of bytes, with the lens's serial number at a place that varies with the model. */
function blankCanonInfo({ tag, type, value }: TiffEntry, _: TiffData, blanker: Blanker): void {
  if (tag === 0x000d && type === 7) blanker.erase(value, 'serial-number');
}

const CANON: Maker = { name: /^Canon/i, serials: [0x000c, 0x0096, 0x4019], blankPart: blankCanonInfo };
const MAKERS: Maker[] = [
  CANON,
  { name: /^Nikon/i, serials: [0x00a0], places: [0x0039], blankPart: blankNikonKey },
  { name: /^Sony/i, serials: [0x2031, 0x9050] },
  { name: /^Fujifilm/i, serials: [0x0010] },
  { name: /^(Panasonic|LEICA\0\0\0)/i, serials: [0x25, 0x52, 0x54], places: [0x67, 0x69, 0x6b, 0x6d, 0x6f, 0x80] },
  { name: /^(AOC\0|Pentax)/i, serials: [0x0229], blankPart: blankPentaxInfo },
  { name: /^(Olymp|OM SYSTEM|Epson)/i, serials: [0x0404, 0x101a], blankPart: blankOlympusEquipment },
  { name: /^Samsung/i, serials: [0xa002, 0xa005], places: [0x0030, 0x0031] },
  { name: /^(Konica )?Minolta/i, serials: [] },
];

/** After each of these headers comes the directory, whose offsets count from the start of the note. */
const SELF_CONTAINED = /^(?:OLYMPUS\0..|OM SYSTEM\0\0\0..|FUJIFILM..)..|^PENTAX \0../s;
/** After these, or in a note without a header, offsets count as they do in the rest of EXIF. */
const OTHER_HEADER = /^(?:SONY [DC].{6}|Panasonic...|LEICA...|AOC\0..|OLYMP...|EPSON...)/s;

function openNote(note: TiffEntry, exif: TiffData): { tiff: TiffData; first: number } {
  const head = note.value.toString('latin1', 0, 16);
  if (head.startsWith('Nikon\0\x02')) {
    const tiff = openTiff(exif.bytes.subarray(note.at + 10));
    return { tiff, first: tiff.first };
  }
  const ownHeader = SELF_CONTAINED.exec(head)?.[0];
  const first = ownHeader?.length ?? note.at + (OTHER_HEADER.exec(head)?.[0].length ?? 0);
  const bytes = exif.bytes.subarray(ownHeader ? note.at : 0);
  // A directory has fewer than 256 entries, so the byte order shows in its count.
  return { tiff: { bytes, isLittleEndian: bytes[first] !== 0, offsetSize: 4 }, first };
}

function blankEntries(maker: Maker, entries: TiffEntry[], tiff: TiffData, blanker: Blanker): void {
  for (const entry of entries) {
    if (maker.serials.includes(entry.tag)) blanker.erase(entry.value, 'serial-number');
    if (maker.places?.includes(entry.tag)) blanker.erase(entry.value, 'location');
    maker.blankPart?.(entry, tiff, blanker);
  }
}

/** A CR3 keeps its maker note as a TIFF structure of its own. */
export function blankCanonNote(entries: TiffEntry[], tiff: TiffData, blanker: Blanker): void {
  blankEntries(CANON, entries, tiff, blanker);
}

/** Blanks a maker note, and tells whether all of it has gone. Many makers encipher theirs, so it stays only if needed. */
export function blankMakerNote(note: TiffEntry, exif: TiffData, make: string, blanker: Blanker): boolean {
  const head = note.value.toString('latin1', 0, 16);
  // Apple's note holds no serial number and no place, and says how bright the gain map is.
  if (head === '' || head.startsWith('Apple iOS')) return false;
  if (!blanker.keepsMakerNotes) return blanker.erase(note.value, 'serial-number');
  const maker = MAKERS.find(({ name }) => name.test(head)) ?? MAKERS.find(({ name }) => name.test(make));
  const { tiff, first } = openNote(note, exif);
  const directory = directoryAt(tiff, first);
  if (maker && directory) blankEntries(maker, directory.entries, tiff, blanker);
  else blanker.obstacle = UNKNOWN_RAW;
  return false;
}

/** In a CRW, record 0x180b is the serial number, and a record of kind 0x28 or 0x30 is another heap. */
export function blankCanonHeap(heap: Buffer, blanker: Blanker): void {
  blanker.spend(heap.length + 65_536);
  for (const { type, value } of heapRecords(heap)) {
    if ((type & 0x3fff) === 0x180b) blanker.erase(value, 'serial-number');
    if ([0x28, 0x30].includes((type >> 8) & 0xf8) && value.length < heap.length)
      untilDamage(() => blankCanonHeap(value, blanker));
  }
}
