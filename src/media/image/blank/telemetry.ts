// Blanks the coordinates and serial numbers that clips hold as text or in a camera's own records.
import { type Blanker, offsetsOf, type Secret } from './blanker.js';
import { blankMetadata } from './metadata.js';

/** In each match, the part named `value` has its digits made zeros, so that subtitles and XML stay readable. */
const WRITTEN: [Secret, RegExp][] = [
  // Phones write coordinates as in ISO 6709, such as `+51.5334-000.1255+026.756/`.
  ['location', /(?<value>[+-]\d{1,6}\.\d{2,15}[+-]\d{1,7}\.\d{2,15}(?:[+-][\d.]{1,15})?)/dg],
  // A dashboard camera writes NMEA sentences.
  ['location', /G[A-Z](?:RMC|GGA|GLL|GNS),(?:[\d.]{0,12},)?(?:[AV],)?(?<value>[\d.]{4,16},[NS](?:,[\d.]{4,16})?)/dg],
  // Drones write subtitles, such as `GPS(8.6, 47.3, 19)`, `HOME(8.6,47.3)` and `[latitude: 47.3]`.
  ['location', /(?:GPS|HOME|RTK) ?[(:](?<value> ?[-+NSEW]?\d{1,3}\.\d{3,15}[NSEW]?, ?[-+NSEW]?\d{1,3}\.\d{3,15})/dg],
  ['location', /(?:latitude|longt?itude|\blat|\blon|\blng)"? ?[:=] ?"?(?<value>[-+]?\d{1,3}\.\d{2,15})/dgi],
  ['location', /(?<value>\b[NS]:? ?\d{1,4}\.\d{4,15},? {1,3}[EW]:? ?\d{1,5}\.\d{4,15})/dg],
  // Sony's cameras describe a clip in XML.
  ['location', /<Item name="(?:Latitude|Longitude)" value="(?<value>[^"]{1,40})"/dg],
  ['serial-number', /\sserialNo="(?<value>[^"]{1,40})"/dg],
];

/** These keys of GoPro's GPMF hold the fix and the route, and the serial numbers of the camera and the lens. */
const GPMF_KEY = /(?:GPSFL|GPS5l|GPS9\?|CASNc|LINFc|MUID[LB])[^\0]../gs;
const AVCHD_TAG = { firstGps: 0xb0, lastGps: 0xca };

export function blankWrittenPlaces(bytes: Buffer, blanker: Blanker): void {
  const text = bytes.toString('latin1');
  for (const [secret, pattern] of WRITTEN) {
    for (const { indices } of text.matchAll(pattern)) {
      const [start, end] = indices?.groups?.value ?? [0, 0];
      const value = text.slice(start, end);
      const blanked = value.replace(secret === 'location' ? /\d/g : /\w/g, '0');
      if (blanked === value) continue;
      bytes.write(blanked, start, 'latin1');
      blanker.note(secret);
    }
  }
}

/** A record has a key, a type, the size of an item and the number of items. GPMF reserves the key FREE for gaps. */
function blankGpmf(bytes: Buffer, blanker: Blanker): void {
  for (const { index, 0: header } of bytes.toString('latin1').matchAll(GPMF_KEY)) {
    const end = index + 8 + bytes.readUInt8(index + 5) * bytes.readUInt16BE(index + 6);
    const secret = header.startsWith('GPS') ? 'location' : 'serial-number';
    if (end <= bytes.length && blanker.erase(bytes.subarray(index + 8, end), secret)) bytes.write('FREE', index);
  }
}

/** Blanks a part of a clip that holds no frames. */
export function blankTelemetry(bytes: Buffer, blanker: Blanker): void {
  blankMetadata(bytes, blanker);
  blankGpmf(bytes, blanker);
  blankWrittenPlaces(bytes, blanker);
}

/** An AVCHD camera writes tags into the H.264 stream, in a message of this name. */
export const AVCHD_MESSAGE = 'MDPM';

/** After a count, each tag takes five bytes. H.264 puts a 3 after two zeros, and those three bytes have to stay. */
export function blankAvchdTags(stream: Buffer, blanker: Blanker): void {
  for (const found of offsetsOf(stream, AVCHD_MESSAGE)) {
    const start = found + AVCHD_MESSAGE.length + 1;
    const isEscape = (at: number): boolean => stream[at] === 3 && stream[at - 1] === 0 && stream[at - 2] === 0;
    const offsets: number[] = [];
    for (let at = start; offsets.length < (stream[start - 1] ?? 0) * 5 && at < stream.length; at++)
      if (!isEscape(at)) offsets.push(at);
    blanker.spend(offsets.length * 16);
    const tags = Array.from({ length: offsets.length / 5 }, (_, index) => offsets.slice(index * 5, index * 5 + 5));
    const idOf = ([at = 0]: number[]): number => stream[at] as number;
    // Frames may spell the name by chance, but not the tags that say N or S and then give the latitude.
    const values = Buffer.from(offsets.map((at) => stream[at] as number)).toString('latin1');
    if (!/^(?:.{5})*\xb1[NS]...\xb2/s.test(values)) continue;
    const gps = tags.filter((tag) => idOf(tag) >= AVCHD_TAG.firstGps && idOf(tag) <= AVCHD_TAG.lastGps);
    for (const at of gps.flat()) if (!isEscape(at + 1) && !isEscape(at + 2)) stream[at] = 0xff;
    blanker.note('location');
  }
}
