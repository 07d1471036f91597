// Blanks EXIF. Every container stores it as a whole TIFF structure, so one search serves them all, and their previews.
import { findPreviews } from '../containers/raw.js';
import { numberAt, openTiff, TAG, type TiffData, type TiffEntry } from '../containers/tiff.js';
import { type Blanker, offsetsOf } from './blanker.js';
import { directoryAt, type EditableDirectory, pointersOf } from './directory.js';
import { blankIptc } from './iptc.js';
import { blankCanonNote, blankMakerNote } from './maker-notes.js';

const HEADERS = ['II*\0', 'MM\0*', 'II+\0', 'MM\0+', 'IIU\0', 'IIRO', 'IIRS', 'MMOR'];
const MAX_DIRECTORIES = 4096;
/** Reading an entry takes about as long as going over this many bytes. */
const ENTRY_COST = 256;

const IPTC = 0x83bb;
const MAKER_NOTE = 0x927c;
const DNG_PRIVATE_DATA = 0xc634;
/** The tags for the serial numbers of EXIF, TIFF/EP, DNG and Camera Raw, and the whole RAW file that a DNG may embed. */
const SERIALS = [0xa431, 0xa435, 0xc62f, 0xfde9, 0xc68c];
/** The tags for the latitude and longitude of the camera and of its subject. */
const COORDINATES = [TAG.gpsLatitude, TAG.gpsLongitude, 0x14, 0x16];
const AREA_NAME = 0x1c;

/** A camera without a fix still writes the tags, with zero as every numerator or every denominator. */
function tellsPlace({ tag, type, value, at }: TiffEntry, tiff: TiffData): boolean {
  // The name of an area follows eight bytes that give its encoding.
  if (tag === AREA_NAME) return /[^\0 -]/.test(value.toString('latin1', 8, 256));
  if (!COORDINATES.includes(tag)) return false;
  if (type !== 5 && type !== 10) return /[^\0 0.,/]/.test(value.toString('latin1', 0, 256));
  const isSet = (part: number): boolean => part < value.length && numberAt(tiff, at + part, 4) !== 0;
  return [0, 8, 16].some((part) => isSet(part) && isSet(part + 4));
}

function blankGps(gps: EditableDirectory | undefined, tiff: TiffData, blanker: Blanker): boolean {
  if (!gps?.entries.some((entry) => tellsPlace(entry, tiff))) return false;
  for (const { value } of gps.entries) blanker.erase(value, 'location');
  gps.remove(gps.entries);
  return true;
}

/** The preview in a maker note can be the only large picture of a RAW file that can be decoded. */
function eraseAroundPreview(note: Buffer, blanker: Blanker): void {
  blanker.spend(note.length * 16);
  const preview = findPreviews(note)[0]?.bytes ?? note.subarray(0, 0);
  const start = preview.byteOffset - note.byteOffset;
  for (const part of [note.subarray(0, start), note.subarray(start + preview.length)])
    blanker.erase(part, 'serial-number');
}

function blankStructure(bytes: Buffer, boxType: string, blanker: Blanker): void {
  const tiff = openTiff(bytes);
  const open = (offset = 0): EditableDirectory | undefined => {
    const directory = offset < 8 ? undefined : directoryAt(tiff, offset);
    blanker.spend(((directory?.entries.length ?? 0) + 16) * ENTRY_COST);
    return directory;
  };
  const first = open(tiff.first);
  if (!first) return;
  // A CR3 keeps its maker note and its GPS tags in boxes of their own.
  if (boxType === 'CMT3') blankCanonNote(first.entries, tiff, blanker);
  if (boxType === 'CMT4') blankGps(first, tiff, blanker);
  const make = first.entries.find(({ tag }) => tag === TAG.make)?.value.toString('latin1', 0, 32) ?? '';
  const isDng = first.entries.some(({ tag }) => tag === TAG.dngVersion);

  const isErased = (entry: TiffEntry): boolean => {
    const { tag, value } = entry;
    if (tag === IPTC) blankIptc(value, blanker);
    if (tag === TAG.gps) return blankGps(open(pointersOf(tiff, entry)[0]), tiff, blanker);
    if (tag === MAKER_NOTE) return blankMakerNote(entry, tiff, make, blanker);
    // A DNG's private data is a copy of the maker note. Sony's RAW files use the same tag for their white balance.
    if (isDng && tag === DNG_PRIVATE_DATA) return blanker.isChangedBy(() => eraseAroundPreview(value, blanker));
    return SERIALS.includes(tag) && blanker.erase(value, 'serial-number');
  };
  // Iterating a Set also visits the offsets added on the way, each once, so directories that form a cycle do no harm.
  const offsets = new Set([tiff.first]);
  for (const offset of offsets) {
    const directory = open(offset);
    if (!directory) continue;
    const pointers = directory.entries.filter(({ tag }) => tag === TAG.exif || tag === TAG.subDirectories);
    for (const next of [...pointers.flatMap((entry) => pointersOf(tiff, entry, 16)), directory.next])
      if (offsets.size < MAX_DIRECTORIES) offsets.add(next);
    const erased = directory.entries.filter(isErased);
    if (erased.length > 0) directory.remove(erased);
  }
}

/** Returns where the JPEG segment or WebP chunk ends whose EXIF starts at `at`, so that a wrong offset harms no pixel. */
function endOfBlock(bytes: Buffer, at: number): number {
  const before = bytes.toString('latin1', Math.max(0, at - 10), at);
  if (/^\xff\xe1..Exif\0.$/s.test(before)) return at - 8 + bytes.readUInt16BE(at - 8);
  return /EXIF.{4}$/s.test(before) ? at + bytes.readUInt32LE(at - 4) : bytes.length;
}

export function blankExif(bytes: Buffer, blanker: Blanker): void {
  for (const header of HEADERS) {
    for (const at of offsetsOf(bytes, header)) {
      const boxType = bytes.toString('latin1', Math.max(0, at - 4), at);
      blankStructure(bytes.subarray(at, endOfBlock(bytes, at)), boxType, blanker);
    }
  }
}
