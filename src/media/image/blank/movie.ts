// Blanks an MP4, MOV or 3GP file: its tags, and the samples of the tracks that are neither picture nor sound.
import { type Box, bodyAt, readBoxes } from '../containers/boxes.js';
import { MAX_INDEX_BYTES, type OpenFile, topBoxes } from '../containers/top-boxes.js';
import { type Blanker, type Secret, TooTangled, untilDamage } from './blanker.js';
import { fragmentSamples, type Sample, samplesOf } from './samples.js';
import { AVCHD_MESSAGE, blankAvchdTags, blankTelemetry } from './telemetry.js';

type Blank = (bytes: Buffer, blanker: Blanker) => void;

/** A damaged or unknown part of a clip is searched this far from each of its ends. */
export const END_BYTES = 1_000_000;
const WINDOW_BYTES = 4_000_000;
/** No tag or record that may lie across two windows is longer. */
const OVERLAP_BYTES = 8192;

/** Dashboard cameras write a route into these boxes. */
const ROUTE_BOX = /^(?:gps[ 0a]|GPS )$/;
/** GoPro, Kodak and others write serial numbers into these boxes, and Nikon, Pentax and Olympus their maker notes. */
const SERIAL_BOX = /^(?:CAME|LENS|MUID|slno|SNum|\xa9csn|NCTG|TAGS|OLYM)$/;
const PARENT_BOX = /^(?:trak|udta|meta|ilst|NCDT)$/;
/** An Insta360 camera ends its trailer, which holds its serial number and the route, with this. */
const INSTA360 = '8db42d694ccc418790edff439fe026bf';

/** Tells what a tag of a clip gives away by its name, such as `com.apple.quicktime.location.ISO6709`. */
export function secretOfTag(name: string, value: string): Secret | undefined {
  if (/serial|camera\.identifier/i.test(name)) return /[^\0 0]/.test(value) ? 'serial-number' : undefined;
  // A phone without a fix writes zeros.
  return /location|gps|\xa9xyz/i.test(name) && /[^\0\s0.,/+-]/.test(value) ? 'location' : undefined;
}

function secretOfBox({ type, body }: Box, key: string | undefined): Secret | undefined {
  // The `loci` box of 3GPP has a language, a name, a role, and then longitude and latitude.
  if (type === 'loci') {
    const nameEnd = body.indexOf(0, 6);
    return nameEnd > 6 || body.subarray(nameEnd + 2, nameEnd + 10).some(Boolean) ? 'location' : undefined;
  }
  if (SERIAL_BOX.test(type)) return 'serial-number';
  if (ROUTE_BOX.test(type)) return 'location';
  // A value follows the header of a `data` box, or a length and a language.
  const value = body.toString('latin1', body.toString('latin1', 4, 8) === 'data' ? 16 : 4, 256);
  return secretOfTag(key ?? type, value);
}

/** Turns each private box into free space. */
function blankTags(parent: Buffer, blanker: Blanker, keys: string[] = []): void {
  for (const box of readBoxes(parent)) {
    blanker.spend(256);
    // Apple lists the names of tags, and each tag then has its number in that list as its type.
    if (box.type === 'keys') keys = [...readBoxes(box.body.subarray(8))].map(({ body }) => body.toString('latin1'));
    const secret = secretOfBox(box, keys[box.bytes.readUInt32BE(4) - 1]);
    if (secret && blanker.erase(box.body, secret)) box.bytes.write('free', 4);
    // In an MP4, but not in a MOV, `meta` starts with a version.
    const skipped = box.type === 'meta' && box.body.subarray(0, 4).every((byte) => byte === 0) ? 4 : 0;
    if (PARENT_BOX.test(box.type)) untilDamage(() => blankTags(box.body.subarray(skipped), blanker, keys));
  }
}

/** In Google's Camera Motion Metadata, these are the lengths of the types of packet. Types 5 and 6 hold a place. */
const CAMM_LENGTHS = [16, 12, 16, 16, 16, 28, 60, 16];

const blankCameraMotion: Blank = (sample, blanker) => {
  for (let at = 0; at + 4 <= sample.length; ) {
    const type = sample.readUInt16LE(at + 2);
    const end = at + (CAMM_LENGTHS[type] ?? sample.length);
    if (type === 5 || type === 6) blanker.erase(sample.subarray(at + 4, end), 'location');
    at = end;
  }
};

/** Players show these formats, or what is private in them can be told from the rest. */
const READABLE_FORMAT = /^(?:text|tx3g|wvtt|stpp|sbtt|c[67]08|mp4s|tmcd|mebx|gpmd|mett|metx|urim|emsg|evte|)$/;

/** Returns how to blank a track's samples, or nothing if it holds pictures or sound. */
function treatmentOf(handler: string, descriptions: Buffer | undefined): Blank | undefined {
  if (/^(?:vide|soun|pict|auxv|hint|tmcd|subp)$/.test(handler) && !descriptions?.includes('fdsc')) return undefined;
  const format = descriptions?.toString('latin1', 12, 16) ?? '';
  if (format === 'camm') return blankCameraMotion;
  if (READABLE_FORMAT.test(format) && !descriptions?.includes('parrot')) return blankTelemetry;
  // DJI, Sony, Canon, Parrot and others record the route and serial numbers in formats of their own, which no player uses.
  return (sample, blanker) => blanker.erase(sample, format === 'fdsc' ? 'serial-number' : 'location');
}

/** Goes over a part of a file of any length. */
function editInWindows(file: OpenFile, [start, length]: Sample, blanker: Blanker, blank: Blank): void {
  const end = Math.min(start + length, file.size);
  blanker.spend(256);
  for (let at = start; at < end; at += WINDOW_BYTES)
    blanker.edit(file, at, Math.min(WINDOW_BYTES + OVERLAP_BYTES, end - at), (bytes) => blank(bytes, blanker));
}

export function blankEnds(file: OpenFile, [start, length]: Sample, blanker: Blanker, blank: Blank): void {
  editInWindows(file, [start, Math.min(length, END_BYTES)], blanker, blank);
  if (length > END_BYTES) editInWindows(file, [start + length - END_BYTES, END_BYTES], blanker, blank);
}

/** Only a clip that starts with AVCHD's tags is read to its end for more of them. */
export function blankFrames(file: OpenFile, frames: Sample, blanker: Blanker): void {
  if (file.read(frames[0], Math.min(frames[1], END_BYTES)).includes(AVCHD_MESSAGE, 0, 'latin1'))
    editInWindows(file, frames, blanker, blankAvchdTags);
}

class Movie {
  readonly #file: OpenFile;
  readonly #blanker: Blanker;
  readonly #treatments = new Map<number, Blank>();
  readonly #defaultSizes = new Map<number, number>();

  constructor(file: OpenFile, blanker: Blanker) {
    this.#file = file;
    this.#blanker = blanker;
  }

  #blankTrack(track: Buffer): void {
    const tables = bodyAt(track, 'mdia', 'minf', 'stbl');
    const handler = bodyAt(track, 'mdia', 'hdlr')?.toString('latin1', 8, 12) ?? '';
    const blank = treatmentOf(handler, bodyAt(tables, 'stsd'));
    if (!blank) return;
    const header = bodyAt(track, 'tkhd');
    if (header) this.#treatments.set(header.readUInt32BE(header[0] === 1 ? 20 : 12), blank);
    for (const sample of samplesOf(tables)) editInWindows(this.#file, sample, this.#blanker, blank);
  }

  /** A Novatek dashboard camera lists where, among the frames, it has put the blocks of its route. */
  #blankListedRoute(list: Buffer): void {
    for (let at = 8; at + 8 <= list.length; at += 8) {
      this.#blanker.edit(this.#file, list.readUInt32BE(at), Math.min(list.readUInt32BE(at + 4), END_BYTES), (block) => {
        if (block.toString('latin1', 4, 12) === 'freeGPS ') this.#blanker.erase(block.subarray(12), 'location');
      });
    }
  }

  blankTracks(index: Buffer): void {
    for (const { type, body } of readBoxes(index)) {
      if (type === 'trak') untilDamage(() => this.#blankTrack(body));
      if (type === 'gps ') this.#blankListedRoute(body);
      for (const defaults of readBoxes(type === 'mvex' ? body : undefined))
        if (defaults.type === 'trex')
          this.#defaultSizes.set(defaults.body.readUInt32BE(4), defaults.body.readUInt32BE(16));
    }
  }

  blankFragment(fragment: Buffer, start: number): void {
    if (this.#treatments.size === 0) return;
    for (const [track, sample] of fragmentSamples(fragment, start, this.#defaultSizes)) {
      this.#blanker.spend(256);
      const blank = this.#treatments.get(track);
      if (blank) editInWindows(this.#file, sample, this.#blanker, blank);
    }
  }
}

export function blankMovie(file: OpenFile, blanker: Blanker): void {
  const movie = new Movie(file, blanker);
  let boxStart = 0;
  let hasFrames = false;
  for (const { type, start, end } of topBoxes(file)) {
    const length = Math.min(end, file.size) - start;
    if (type === 'mdat') {
      if (!hasFrames) blankFrames(file, [start, file.size - start], blanker);
      hasFrames = true;
    } else if (/^(?:moov|moof|meta|udta)$/.test(type)) {
      if (length > MAX_INDEX_BYTES) throw new TooTangled();
      if (type === 'moov') untilDamage(() => movie.blankTracks(file.read(start, length)));
      if (type === 'moof') untilDamage(() => movie.blankFragment(file.read(start, length), boxStart));
      blanker.edit(file, boxStart, start - boxStart + length, (box) => {
        untilDamage(() => blankTags(type === 'moov' ? box.subarray(start - boxStart) : box, blanker));
        if (type !== 'moof') blankTelemetry(box, blanker);
      });
    } else {
      const erase: Blank = (bytes) => blanker.erase(bytes, 'location');
      editInWindows(file, [start, length], blanker, ROUTE_BOX.test(type) ? erase : blankTelemetry);
    }
    boxStart = Math.min(end, file.size);
  }
  const trailer: Sample = [boxStart, file.size - boxStart];
  if (file.read(Math.max(0, file.size - INSTA360.length), INSTA360.length).toString('latin1') === INSTA360)
    blanker.obstacle = "holds an Insta360 camera's serial number and route, among the data that stitching needs";
  blankEnds(file, trailer, blanker, blankTelemetry);
}
