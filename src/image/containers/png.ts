import { deflateSync } from 'node:zlib';
import { corrupt, truncated } from '../error.js';

export interface PngChunk {
  type: string;
  data: Buffer;
  bytes: Buffer;
}

const SIGNATURE_LENGTH = 8;
const IMAGE_CHUNKS = new Set(['IHDR', 'PLTE', 'tRNS', 'IDAT', 'IEND', 'acTL', 'fcTL', 'fdAT']);
const COLOUR_CHUNKS = new Set(['iCCP', 'sRGB', 'gAMA', 'cHRM', 'cICP']);

export function readPng(bytes: Buffer): PngChunk[] {
  const chunks: PngChunk[] = [];
  let at = SIGNATURE_LENGTH;
  while (chunks.at(-1)?.type !== 'IEND') {
    const end = at + 12 + bytes.readUInt32BE(at);
    if (end > bytes.length) throw truncated();
    const type = bytes.toString('latin1', at + 4, at + 8);
    if (!/^[a-z]{4}$/i.test(type)) throw corrupt('a chunk without a name');
    chunks.push({ type, data: bytes.subarray(at + 8, end - 4), bytes: bytes.subarray(at, end) });
    at = end;
  }
  return chunks;
}

// zlib.crc32 is missing from Node 21 and from 22.0 to 22.1. This slow version will do, as the chunks are small.
function crc32(bytes: Buffer): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0xedb88320 & -(crc & 1));
  }
  return ~crc >>> 0;
}

function chunk(type: string, data: Buffer): Buffer {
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
  return Buffer.concat([bytes.subarray(0, SIGNATURE_LENGTH), ...parts]);
}

export function scrubPng(bytes: Buffer, exif: Buffer | undefined, { keepProfile = false } = {}): Buffer {
  return rebuild(bytes, exif && chunk('eXIf', exif), { keepProfile });
}

export function withPngProfile(bytes: Buffer, icc: Buffer): Buffer {
  return rebuild(bytes, chunk('iCCP', Buffer.concat([Buffer.from('icc\0\0'), deflateSync(icc)])));
}
