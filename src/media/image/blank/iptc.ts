// Blanks the names of places in IPTC's records (IIM 4.2).
import { type Blanker, offsetsOf } from './blanker.js';

const DATASET_START = 0x1c;
/** These datasets of record 2 name the content's location, and the city, sublocation, state and country. */
const PLACES = [26, 27, 90, 92, 95, 100, 101];

export function blankIptc(bytes: Buffer, blanker: Blanker): void {
  let at = 0;
  while (bytes[at] === DATASET_START && at + 5 <= bytes.length) {
    const end = at + 5 + bytes.readUInt16BE(at + 3);
    if (end > bytes.length) break;
    if (bytes[at + 1] === 2 && PLACES.includes(bytes.readUInt8(at + 2)))
      blanker.erase(bytes.subarray(at + 5, end), 'location');
    at = end;
  }
  blanker.spend(at);
}

/** Finds IPTC by its version, and in Photoshop's resources, where it follows a name of even length and a size. */
export function blankEmbeddedIptc(bytes: Buffer, blanker: Blanker): void {
  for (const at of offsetsOf(bytes, '\x1c\x02\0\0\x02\0')) blankIptc(bytes.subarray(at), blanker);
  for (const at of offsetsOf(bytes, '8BIM\x04\x04')) {
    const start = at + 10 + (((bytes[at + 6] ?? 0) + 2) & ~1);
    if (start < bytes.length) blankIptc(bytes.subarray(start, start + bytes.readUInt32BE(start - 4)), blanker);
  }
}
