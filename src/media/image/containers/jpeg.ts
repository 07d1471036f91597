import { corrupt, truncated } from '../error.js';

interface JpegSegment {
  marker: number;
  /** The marker, its length, its payload, and for a scan the entropy-coded data. */
  bytes: Buffer;
}

export interface Jpeg {
  segments: JpegSegment[];
  /** The offset after the end-of-image marker, or undefined when the file stops before it. */
  end: number | undefined;
  frame: { marker: number; width: number; height: number; components: number };
}

export const PROGRESSIVE = 0xc2;
export const END_OF_IMAGE: Buffer = Buffer.from([0xff, 0xd9]);
export const START_OF_SCAN = 0xda;
const MAX_PROFILE_PART = 65519;

export const isRestart = (marker: number): boolean => marker >= 0xd0 && marker <= 0xd7;
export const isFrame = (marker: number): boolean =>
  marker >= 0xc0 && marker <= 0xcf && ![0xc4, 0xc8, 0xcc].includes(marker);

/** Steps over entropy-coded data, padding and stray bytes, as decoders do. */
function nextMarker(bytes: Buffer, from: number): number {
  for (let at = bytes.indexOf(0xff, from); at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    const marker = bytes[at + 1];
    if (marker && marker !== 0xff && marker !== 0x01 && !isRestart(marker)) return at;
  }
  return bytes.length;
}

/** Walks the segments of the JPEG at the start of `bytes` (ITU-T T.81, annex B). */
export function readJpeg(bytes: Buffer): Jpeg {
  const segments: JpegSegment[] = [];
  let frame: Jpeg['frame'] | undefined;
  let at = nextMarker(bytes, 2);
  while (at < bytes.length && bytes[at + 1] !== 0xd9) {
    const marker = bytes.readUInt8(at + 1);
    // A second picture can follow a first one that has no end marker.
    if (marker === 0xd8 && segments.at(-1)?.marker === START_OF_SCAN) break;
    if (marker === 0xd8 || marker < 0xc0) throw corrupt('a marker in the wrong place');
    const payloadEnd = at + 4 > bytes.length ? Infinity : at + 2 + Math.max(2, bytes.readUInt16BE(at + 2));
    if (payloadEnd > bytes.length) break;
    if (isFrame(marker)) {
      const height = bytes.readUInt16BE(at + 5);
      const width = bytes.readUInt16BE(at + 7);
      frame ??= { marker, width, height, components: bytes.readUInt8(at + 9) };
    }
    const next = nextMarker(bytes, payloadEnd);
    segments.push({ marker, bytes: bytes.subarray(at, marker === START_OF_SCAN ? next : payloadEnd) });
    at = next;
  }
  const complete = bytes[at + 1] === 0xd9;
  if (!frame || !segments.some(({ marker }) => marker === START_OF_SCAN)) {
    throw complete ? corrupt('it holds no picture') : truncated();
  }
  return { segments, frame, end: complete ? at + 2 : undefined };
}

const isTagged = ({ bytes }: JpegSegment, tag: string): boolean => bytes.toString('latin1', 4, 4 + tag.length) === tag;

/** Returns what follows `tag` in the first segment that has this marker and starts with it. */
export function payloadOf({ segments }: Jpeg, marker: number, tag: string): Buffer | undefined {
  return segments.find((part) => part.marker === marker && isTagged(part, tag))?.bytes.subarray(4 + tag.length);
}

export function exifOfJpeg(jpeg: Jpeg): Buffer | undefined {
  return payloadOf(jpeg, 0xe1, 'Exif\0')?.subarray(1);
}

export function segment(marker: number, ...payload: Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.from([0xff, marker, 0, 0]), ...payload]);
  bytes.writeUInt16BE(bytes.length - 2, 2);
  return bytes;
}

/** Inserts segments after the application segments that a file starts with, as JFIF and EXIF have to come first. */
export function withSegments(bytes: Buffer, added: Buffer[]): Buffer {
  let at = 2;
  while (bytes.readUInt16BE(at) >> 4 === 0xffe) at += 2 + bytes.readUInt16BE(at + 2);
  return Buffer.concat([bytes.subarray(0, at), ...added, bytes.subarray(at)]);
}

/** Adds an ICC profile, split into as many numbered segments as it needs. */
export function withJpegProfile(bytes: Buffer, icc: Buffer): Buffer {
  const count = Math.ceil(icc.length / MAX_PROFILE_PART);
  const parts = Array.from({ length: count }, (_, index) => {
    const part = icc.subarray(index * MAX_PROFILE_PART, (index + 1) * MAX_PROFILE_PART);
    return segment(0xe2, Buffer.from('ICC_PROFILE\0'), Buffer.from([index + 1, count]), part);
  });
  return withSegments(bytes, parts);
}

/** Keeps only the segments that decoding needs. Data after the image, such as a gain map or video, is removed too. */
export function scrubJpeg(bytes: Buffer, exif: Buffer | undefined, { keepProfile = false } = {}): Buffer {
  const { segments } = readJpeg(bytes);
  // The JFIF header declares the colour model. It is rebuilt, because it may have a wrong version or a thumbnail.
  const jfif = segments.find((part) => part.marker === 0xe0 && isTagged(part, 'JFIF\0') && part.bytes.length >= 18);
  const kept = segments.filter(
    (part) =>
      part.marker < 0xe0 ||
      (part.marker === 0xee && isTagged(part, 'Adobe')) ||
      (keepProfile && part.marker === 0xe2 && isTagged(part, 'ICC_PROFILE')),
  );
  return Buffer.concat([
    bytes.subarray(0, 2),
    ...(jfif ? [segment(0xe0, Buffer.from('JFIF\0\x01\x01'), jfif.bytes.subarray(11, 16), Buffer.alloc(2))] : []),
    ...(exif ? [segment(0xe1, Buffer.from('Exif\0\0'), exif)] : []),
    ...kept.map((part) => part.bytes),
    END_OF_IMAGE,
  ]);
}
