import { corrupt, truncated } from '../error.js';

/** A box of the ISO base media file format, which HEIC, AVIF and CR3 use. Both buffers are views of the file. */
export interface Box {
  type: string;
  bytes: Buffer;
  body: Buffer;
}

/** Reads a box's header. A size of 1 means that a 64-bit size follows, and 0 that the box takes all of `bytesLeft`. */
export function readBoxHeader(bytes: Buffer, bytesLeft: number): { type: string; header: number; size: number } {
  const type = bytes.toString('latin1', 4, 8);
  const declared = bytes.readUInt32BE(0);
  if (declared === 1) return { type, header: 16, size: Number(bytes.readBigUInt64BE(8)) };
  return { type, header: 8, size: declared || bytesLeft };
}

/** Reads lazily, so that a caller can stop before a trailer that is not made of boxes. */
export function* readBoxes(bytes: Buffer | undefined): Generator<Box> {
  for (let at = 0; bytes && at + 8 <= bytes.length; ) {
    const { type, header, size } = readBoxHeader(bytes.subarray(at), bytes.length - at);
    if (size < header) throw corrupt('a box smaller than its header');
    if (at + size > bytes.length) throw truncated();
    yield { type, bytes: bytes.subarray(at, at + size), body: bytes.subarray(at + header, at + size) };
    at += size;
  }
}

export function findBox(bytes: Buffer | undefined, type: string): Box | undefined {
  for (const box of readBoxes(bytes)) if (box.type === type) return box;
  return undefined;
}

/** Returns the contents of the box that a path of types leads to. */
export function bodyAt(bytes: Buffer | undefined, ...types: string[]): Buffer | undefined {
  return types.reduce((parent, type) => findBox(parent, type)?.body, bytes);
}

/** Returns the size of an image sequence's first track. The track header ends with it, as two 16.16 numbers. */
export function trackSize(bytes: Buffer): { width: number; height: number } {
  const header = bodyAt(bytes, 'moov', 'trak', 'tkhd');
  if (!header) throw corrupt('an image sequence without a track');
  return { width: header.readUInt16BE(header.length - 8), height: header.readUInt16BE(header.length - 4) };
}

/** Lists the major brand and then the compatible ones, without the version number that lies between them. */
export function brandsOf(bytes: Buffer): string[] {
  const list = bytes.toString('latin1', 8, Math.min(bytes.readUInt32BE(0), 256));
  return (list.match(/.{4}/gs) ?? []).filter((_, index) => index !== 1);
}

/** Returns a function that reads the next big-endian number of `size` bytes. */
export function fieldReader(bytes: Buffer, start: number): (size: number) => number {
  let at = start;
  return (size) => {
    at += size;
    if (size === 0) return 0;
    return size === 8 ? Number(bytes.readBigUInt64BE(at - 8)) : bytes.readUIntBE(at - size, size);
  };
}
