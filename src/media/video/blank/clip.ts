// Takes the location and serial numbers out of a clip in any container, with no ffmpeg and without reading it whole.
import type { Blanker } from '../../image/blank/blanker.js';
import { blankEnds, blankFrames, blankMovie, END_BYTES } from '../../image/blank/movie.js';
import { blankAvchdTags, blankTelemetry, blankWrittenPlaces } from '../../image/blank/telemetry.js';
import type { OpenFile } from '../../image/containers/top-boxes.js';
import { packetSizeOf, recogniseContainer, TS_PACKET_BYTES } from '../container.js';
import { blankMatroska } from './matroska.js';

const WINDOW_PACKETS = 20_000;
const OVERLAP_PACKETS = 200;
/** Survey drones record their route in a stream of MISB ST 0601 records, which start with this key. */
const MISB_KEY = Buffer.from('060e2b34020b01010e01030101', 'hex');
const OGG_POLYNOMIAL = 0x04c11db7;

/** A stream is cut into packets, which take turns with those of other streams. */
function blankPackets(window: Buffer, packetSize: number, blanker: Blanker): void {
  const streams = new Map<number, Buffer[]>();
  for (let end = packetSize; end <= window.length; end += packetSize) {
    const packet = window.subarray(end - TS_PACKET_BYTES, end);
    const id = packet.readUInt16BE(1) & 0x1fff;
    const hasAdaptationField = packet.readUInt8(3) & 0x20;
    if (!streams.has(id)) streams.set(id, []);
    streams.get(id)?.push(packet.subarray(hasAdaptationField ? 5 + packet.readUInt8(4) : 4));
  }
  for (const payloads of streams.values()) {
    blanker.joined(payloads, (stream) => {
      if (stream.includes(MISB_KEY)) blanker.obstacle = "records a drone's route in a form that imgpipe cannot remove";
      blankAvchdTags(stream, blanker);
      blankWrittenPlaces(stream, blanker);
    });
  }
}

function blankTransportStream(file: OpenFile, blanker: Blanker): void {
  const size = packetSizeOf(file) ?? TS_PACKET_BYTES;
  for (let at = 0; at < file.size; at += WINDOW_PACKETS * size)
    blanker.edit(file, at, (WINDOW_PACKETS + OVERLAP_PACKETS) * size, (window) => blankPackets(window, size, blanker));
}

function oggChecksum(page: Buffer): number {
  let sum = 0;
  for (const byte of page) {
    sum ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) sum = (sum << 1) ^ (sum < 0 ? OGG_POLYNOMIAL : 0);
  }
  return sum >>> 0;
}

/** Tags lie in the first pages. A page lists the lengths of its parts, and players drop it if its checksum is wrong. */
function blankOggPages(bytes: Buffer, blanker: Blanker): void {
  for (let at = 0; bytes.toString('latin1', at, at + 4) === 'OggS'; ) {
    const lengths = bytes.subarray(at + 27, at + 27 + bytes.readUInt8(at + 26));
    const end = lengths.reduce((sum, length) => sum + length, at + 27 + lengths.length);
    if (end > bytes.length) return;
    const page = bytes.subarray(at, end);
    if (blanker.isChangedBy(() => blankTelemetry(page, blanker)))
      page.writeUInt32LE(oggChecksum(page.fill(0, 22, 26)), 22);
    at = end;
  }
}

/** Windows Media writes its tags in UTF-16, where every second byte of a number is zero. */
function blankWindowsMedia(bytes: Buffer, blanker: Blanker): void {
  for (const { index, 0: wide } of bytes.toString('latin1').matchAll(/(?:[ -~]\0){8,4096}/g)) {
    const text = Buffer.from(wide.replaceAll('\0', ''), 'latin1');
    if (blanker.isChangedBy(() => blankWrittenPlaces(text, blanker)))
      bytes.write(text.toString('latin1'), index, 'utf16le');
  }
  blankTelemetry(bytes, blanker);
}

/** AVI and Flash video keep their tags near one end of the file. */
function blankTaggedEnds(file: OpenFile, blanker: Blanker): void {
  blankEnds(file, [0, file.size], blanker, blankTelemetry);
  blankFrames(file, [0, file.size], blanker);
}

/** Pentax and Nikon put their maker notes into chunks of these types, which come before the list of frames. */
function blankAvi(file: OpenFile, blanker: Blanker): void {
  blanker.edit(file, 0, END_BYTES, (start) => {
    const headers = start.subarray(0, Math.max(0, start.indexOf('movi')));
    for (const { index } of headers.toString('latin1').matchAll(/hymn|mknt|nctg/g)) {
      const end = index + 8 + headers.readUInt32LE(index + 4);
      if (end <= headers.length && blanker.erase(headers.subarray(index + 8, end), 'serial-number'))
        headers.write('JUNK', index);
    }
  });
  blankTaggedEnds(file, blanker);
}

const BY_CONTAINER = { mov: blankMovie, matroska: blankMatroska, mpegts: blankTransportStream, avi: blankAvi };

/** Returns the function that blanks this file, if it is a clip. That includes containers that imgpipe does not convert. */
export function clipBlankerOf(file: OpenFile): ((file: OpenFile, blanker: Blanker) => void) | undefined {
  const container = recogniseContainer(file);
  if (container) return BY_CONTAINER[container];
  const head = file.read(0, 8).toString('latin1');
  if (head.startsWith('FLV\x01')) return blankTaggedEnds;
  if (head.startsWith('OggS'))
    return (ogg, blanker) => blanker.edit(ogg, 0, END_BYTES, (it) => blankOggPages(it, blanker));
  if (head === '\x30\x26\xb2\x75\x8e\x66\xcf\x11')
    return (asf, blanker) => blankEnds(asf, [0, asf.size], blanker, blankWindowsMedia);
  return undefined;
}
