import { deflateSync, inflateRawSync, inflateSync } from 'node:zlib';
import { corrupt, truncated } from '../error.js';
import type { Size } from '../size.js';

export interface PngChunk {
  type: string;
  data: Buffer;
  bytes: Buffer;
}

const SIGNATURE = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');
const IMAGE_CHUNKS = new Set(['IHDR', 'PLTE', 'tRNS', 'IDAT', 'IEND', 'acTL', 'fcTL', 'fdAT']);
const COLOUR_CHUNKS = new Set(['iCCP', 'sRGB', 'gAMA', 'cHRM', 'cICP']);

/** The CRC of a chunk and the checksum of the compressed pixels hold no pixel, and take this many bytes together. */
const CHECKSUMS_LENGTH = 8;

function hasRightCrc({ bytes }: PngChunk): boolean {
  return crc32(bytes.subarray(4, -4)) === bytes.readUInt32BE(bytes.length - 4);
}

/** Browsers ignore a colour chunk that is malformed, and a chunk whose name is not made of letters. */
function isIgnored(part: PngChunk): boolean {
  if (!COLOUR_CHUNKS.has(part.type)) return !/^[a-z]{4}$/i.test(part.type);
  return !hasRightCrc(part) || (part.type === 'cICP' && part.data.length !== 4);
}

function hasEveryFrame(chunks: PngChunk[]): boolean {
  const declared = chunks.find(({ type }) => type === 'acTL')?.data.readUInt32BE(0) ?? 0;
  const last = chunks.findLast(({ type }) => IMAGE_CHUNKS.has(type))?.type;
  return (last === 'IDAT' || last === 'fdAT') && chunks.filter(({ type }) => type === 'fcTL').length >= declared;
}

/** Lists the chunks that a browser uses. If the file lacks only what follows the pixels, the list still ends in IEND. */
export function readPng(bytes: Buffer): PngChunk[] {
  const chunks: PngChunk[] = [];
  const add = (type: string, data: Buffer, stored = chunk(type, data)): void => {
    const part = { type, data, bytes: stored };
    if (!isIgnored(part)) chunks.push(part);
  };
  let at = SIGNATURE.length;
  let hasEnd = false;
  while (at + 8 <= bytes.length) {
    const type = bytes.toString('latin1', at + 4, at + 8);
    const end = at + 12 + bytes.readUInt32BE(at);
    hasEnd = type === 'IEND';
    if (hasEnd) break;
    const data = bytes.subarray(at + 8, end - 4);
    if (end <= bytes.length) add(type, data, bytes.subarray(at, end));
    else if (type === 'IDAT' && end <= bytes.length + CHECKSUMS_LENGTH) add(type, data);
    else if (IMAGE_CHUNKS.has(type)) throw truncated();
    at = end;
  }
  if (!hasEnd && !hasEveryFrame(chunks)) throw bytes.includes('IEND') ? corrupt('a broken chunk') : truncated();
  add('IEND', Buffer.alloc(0));
  return chunks;
}

export function joinPng(chunks: Pick<PngChunk, 'bytes'>[]): Buffer {
  return Buffer.concat([SIGNATURE, ...chunks.map(({ bytes }) => bytes)]);
}

/**
 * The pixels have two checksums, and libpng refuses a file if either is wrong or missing. This writes both afresh, as
 * long as one of them vouches for the data. Otherwise it returns nothing.
 */
export function mendPngChecksums(bytes: Buffer, { width, height }: Size): Buffer | undefined {
  const chunks = readPng(bytes);
  const parts = chunks.filter(({ type }) => type === 'IDAT');
  const stream = Buffer.concat(parts.map(({ data }) => data));
  // A pixel takes at most eight bytes, and each row of each interlacing pass takes one more.
  const maxOutputLength = (width + 1) * (height + 1) * 9;
  try {
    const rows = parts.every(hasRightCrc)
      ? inflateRawSync(stream.subarray(2), { maxOutputLength })
      : inflateSync(stream, { maxOutputLength });
    const mended = { type: 'IDAT', bytes: chunk('IDAT', deflateSync(rows, { level: 1 })) };
    return joinPng(chunks.flatMap((part) => (part === parts[0] ? [mended] : part.type === 'IDAT' ? [] : [part])));
  } catch {
    return undefined;
  }
}

// zlib.crc32 is missing from Node 21 and from 22.0 to 22.1. This slow version will do, as it rarely sees a large chunk.
function crc32(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0xedb88320 & -(crc & 1));
  }
  return ~crc >>> 0;
}

export function chunk(type: string, data: Buffer): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

function rebuild(bytes: Buffer, added: Buffer | undefined, { keepProfile = false } = {}): Buffer {
  const parts = readPng(bytes)
    .filter(({ type }) => IMAGE_CHUNKS.has(type) || (keepProfile && COLOUR_CHUNKS.has(type)))
    .map((part) => part.bytes);
  if (added) parts.splice(1, 0, added);
  return Buffer.concat([SIGNATURE, ...parts]);
}

export function scrubPng(bytes: Buffer, exif: Buffer | undefined, { keepProfile = false } = {}): Buffer {
  return rebuild(bytes, exif && chunk('eXIf', exif), { keepProfile });
}

export function withPngProfile(bytes: Buffer, icc: Buffer): Buffer {
  return rebuild(bytes, chunk('iCCP', Buffer.concat([Buffer.from('icc\0\0'), deflateSync(icc)])));
}
