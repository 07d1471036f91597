// Detects GPS coordinates in a video file, with no need for ffmpeg.
import { findBox, readBoxes } from '../image/containers/boxes.js';
import { hasLocation } from '../image/metadata/location.js';
import { containerOf, type OpenFile, readTopBox, topBoxes, withOpenFile } from './container.js';

/** Matroska and AVI keep their tags within this distance of one end of the file. */
const END_BYTES = 1_000_000;
const SAMPLE_BYTES = 65_536;

/** imgpipe does not convert Ogg, Flash video or Windows Media, but a site may hold such a file. */
const OGG_OR_FLASH = /^(OggS|FLV)/;
const WINDOWS_MEDIA = Buffer.from('3026b2758e66cf11', 'hex');

/** Phones write coordinates as in ISO 6709, such as `+51.5334-000.1255/`. */
const ISO_6709 = /[+-]\d{1,6}\.\d{2,15}[+-]\d{1,7}\.\d{2,15}/g;
/** An AVCHD camera writes tags into the H.264 stream after "MDPM". Tag 0xb1 is N or S, and 0xb2 is the latitude. */
const AVCHD_LATITUDE = /MDPM.{0,1500}?\xb1[NS].{3,4}\xb2/s;
/** Sony's cameras describe a clip in XML. */
const XML_LATITUDE = /<Item name="Latitude" value="[^"]*[1-9]/;
/** These match the samples of a track that records a route. */
const ROUTE_SAMPLES = [
  // A GoPro writes whether it has a fix as GPSF, and newer models write GPS9.
  /GPSFL.{3}\0\0\0[^\0]|GPS9\?/s,
  // A dashboard camera writes NMEA sentences, where A marks a valid fix.
  /\$G[A-Z]RMC,[\d.]*,A,/,
  // A DJI drone writes subtitles.
  /(GPS ?\(|latitude ?: ?)-?[0.]*[1-9]/,
];

function holdsCoordinates(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  // A phone without a fix writes zeros.
  const hasIso6709 = (text.match(ISO_6709) ?? []).some((coordinates) => /[1-9]/.test(coordinates));
  return hasIso6709 || AVCHD_LATITUDE.test(text) || XML_LATITUDE.test(text) || hasLocation(bytes);
}

function findNested(bytes: Buffer | undefined, ...types: string[]): Buffer | undefined {
  return types.reduce((parent, type) => findBox(parent, type)?.body, bytes);
}

/** The `loci` box of 3GPP, which ffmpeg writes, has a language, a name, a role, and then longitude and latitude. */
function hasLociBox(parent: Buffer): boolean {
  const loci = findNested(parent, 'udta', 'loci');
  if (!loci) return false;
  const longitude = loci.indexOf(0, 6) + 2;
  return loci.subarray(longitude, longitude + 8).some((byte) => byte !== 0);
}

/** Looks at the first and the last samples of a track that is neither picture nor sound. */
function recordsRoute(file: OpenFile, track: Buffer): boolean {
  const handler = findNested(track, 'mdia', 'hdlr')?.toString('latin1', 8, 12);
  if (handler === 'vide' || handler === 'soun') return false;
  const tables = findNested(track, 'mdia', 'minf', 'stbl');
  const wide = findNested(tables, 'co64');
  const offsets = (wide ?? findNested(tables, 'stco'))?.subarray(8);
  if (!offsets?.length) return false;
  const starts = wide
    ? [offsets.readBigUInt64BE(0), offsets.readBigUInt64BE(offsets.length - 8)].map(Number)
    : [offsets.readUInt32BE(0), offsets.readUInt32BE(offsets.length - 4)];
  return starts.some((start) => {
    const samples = file.read(start, SAMPLE_BYTES);
    const text = samples.toString('latin1');
    return ROUTE_SAMPLES.some((pattern) => pattern.test(text)) || holdsCoordinates(samples);
  });
}

function movieHasLocation(file: OpenFile, movie: Buffer): boolean {
  try {
    for (const { type, body } of readBoxes(movie))
      if (type === 'trak' && (recordsRoute(file, body) || hasLociBox(body))) return true;
    return hasLociBox(movie);
  } catch {
    // The boxes are damaged. Their bytes have been searched for coordinates all the same.
    return false;
  }
}

function boxesHaveLocation(file: OpenFile): boolean {
  for (const box of topBoxes(file)) {
    if (!/^(moov|meta|udta|uuid)$/.test(box.type)) continue;
    const bytes = readTopBox(file, box);
    if (holdsCoordinates(bytes) || (box.type === 'moov' && movieHasLocation(file, bytes))) return true;
  }
  return false;
}

/** Tells whether a video says where it was shot. It throws if the file cannot be read, and is false for any other kind of file. */
export function videoHasLocation(path: string): boolean {
  return withOpenFile(path, (file) => {
    const container = containerOf(file);
    const head = file.read(0, WINDOWS_MEDIA.length);
    // Windows Media writes its tags in UTF-16, where every second byte of a number is zero.
    if (head.equals(WINDOWS_MEDIA)) return holdsCoordinates(Buffer.from(file.read(0, END_BYTES).filter(Boolean)));
    if (!container && !OGG_OR_FLASH.test(head.toString('latin1'))) return false;
    if (container === 'mov' && boxesHaveLocation(file)) return true;
    const starts = file.size > END_BYTES ? [0, file.size - END_BYTES] : [0];
    return starts.some((start) => holdsCoordinates(file.read(start, END_BYTES)));
  });
}
