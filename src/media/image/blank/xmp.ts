// Blanks XMP by writing spaces over its private properties, which leaves it well-formed and of the same length.
import type { Blanker, Secret } from './blanker.js';

/** DJI's drones misspell the longitude. */
const COORDINATE = '\\w{0,24}(?:Latitude|Longt?itude)|GPSCoordinates|GPSPosition|GPSAreaInformation';
/** The details of a fix say nothing while there are no coordinates, and go with them. */
const GPS_DETAIL = 'GPS\\w{1,24}|AbsoluteAltitude';
const PLACE = 'City|State|ProvinceState|Country(?:Code|Name)?|Sublocation|Location(?:Created|Shown|Name)?';
const SERIAL = '\\w{0,24}Serial(?:Number|No)?';

const PROPERTY = new RegExp(`:(${COORDINATE}|${GPS_DETAIL}|${PLACE}|${SERIAL})(?=[\\s=>])`, 'gi');
const exactly = (names: string): RegExp => new RegExp(`^(?:${names})$`, 'i');
const [IS_COORDINATE, IS_PLACE, IS_SERIAL] = [exactly(COORDINATE), exactly(PLACE), exactly(SERIAL)];

const MAX_PROPERTY_LENGTH = 65_536;

/** Tells what a property gives away. `name` has no prefix. A value that is empty or zero gives away nothing. */
export function secretOf(name: string, value: string): Secret | undefined {
  // A fraction counts by its numerator.
  if (IS_COORDINATE.test(name)) return /[^-+0.,\sNSEW]/.test(value.replace(/\/\d+/g, '')) ? 'location' : undefined;
  if (!/[^\s\0 0]/.test(value)) return undefined;
  if (IS_PLACE.test(name)) return 'location';
  return IS_SERIAL.test(name) ? 'serial-number' : undefined;
}

interface Property {
  name: string;
  value: string;
  start: number;
  end: number;
}

/** Reads the attribute or the element whose name has its colon at `colon`. */
function propertyAt(text: string, colon: number, name: string): Property | undefined {
  const [before, opening, prefix] = /(<\/?)?([\w.-]+)$/.exec(text.slice(Math.max(0, colon - 40), colon)) ?? [];
  if (!before || opening === '</') return undefined;
  const start = colon - before.length;
  const restStart = colon + 1 + name.length;
  const rest = text.slice(restStart, restStart + MAX_PROPERTY_LENGTH);
  if (!opening) {
    const [whole, double, single] = /^\s*=\s*(?:"([^"\0]*)"|'([^'\0]*)')/.exec(rest) ?? [];
    return whole ? { name, value: double ?? single ?? '', start, end: restStart + whole.length } : undefined;
  }
  const [whole] = new RegExp(`^[^<>\\0]*/>|^[^\\0]*?</${prefix}:${name}\\s*>|^[^<\\0]*`).exec(rest) ?? [''];
  // A structure keeps its fields in attributes or in elements.
  const withoutSyntax = whole.replace(/\s(?:xmlns|xml|rdf):[\w.-]+\s*=\s*("[^"]*"|'[^']*')/g, '');
  const value = withoutSyntax.replace(/<\/?[\w:.-]+|\/?>/g, '');
  return { name, value, start, end: restStart + whole.length };
}

/** `blankPicture` is given each JPEG that a property holds in base64, such as a thumbnail or a portrait's original. */
export function blankXmp(bytes: Buffer, blanker: Blanker, blankPicture: (jpeg: Buffer) => void): void {
  const text = bytes.toString('latin1');
  const details: Buffer[] = [];
  let hasPlace = false;
  for (const { index, 1: name = '' } of text.matchAll(PROPERTY)) {
    blanker.spend(MAX_PROPERTY_LENGTH);
    const property = propertyAt(text, index, name);
    if (!property) continue;
    const secret = secretOf(name, property.value);
    const stored = bytes.subarray(property.start, property.end);
    if (secret) blanker.erase(stored, secret, 0x20);
    else if (!IS_PLACE.test(name) && !IS_SERIAL.test(name)) details.push(stored);
    hasPlace ||= secret === 'location';
  }
  if (hasPlace) for (const stored of details) blanker.erase(stored, 'location', 0x20);
  for (const { index, 0: picture } of text.matchAll(/\/9j\/4[\w+/=\s&#;]{64}[\w+/=\s&#;]*/g))
    blanker.encoded(bytes.subarray(index, index + picture.length), 'base64', blankPicture);
}
