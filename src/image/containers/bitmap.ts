// Reads BMP and ICO files, which are published without being decoded.
import { corrupt, truncated } from '../error.js';
import { scrubPng } from './png.js';

interface Bitmap {
  width: number;
  height: number;
  bytes: Buffer;
}

export function readBmp(bytes: Buffer): Bitmap {
  if (bytes.readUInt32LE(2) > bytes.length || bytes.readUInt32LE(10) >= bytes.length) throw truncated();
  // The oldest header is 12 bytes long and has 16-bit sizes. A negative height means that rows run downwards.
  if (bytes.readUInt32LE(14) === 12) return { width: bytes.readUInt16LE(18), height: bytes.readUInt16LE(20), bytes };
  return { width: Math.abs(bytes.readInt32LE(18)), height: Math.abs(bytes.readInt32LE(22)), bytes };
}

const MAX_ICONS = 64;

/** Returns the size of the largest icon, and the file with its embedded PNGs scrubbed. */
export function readIco(bytes: Buffer): Bitmap {
  const count = bytes.readUInt16LE(4);
  if (count === 0 || count > MAX_ICONS) throw corrupt(`a directory of ${count} icons`);
  const directory = Buffer.from(bytes.subarray(0, 6 + count * 16));
  const icons: Buffer[] = [];
  let width = 0;
  let height = 0;
  let offset = directory.length;
  let changed = false;
  for (let entry = 6; entry < 6 + count * 16; entry += 16) {
    const start = directory.readUInt32LE(entry + 12);
    const stored = bytes.subarray(start, start + directory.readUInt32LE(entry + 8));
    if (stored.length < directory.readUInt32LE(entry + 8)) throw truncated();
    const icon =
      stored.toString('latin1', 1, 4) === 'PNG' ? scrubPng(stored, undefined, { keepProfile: true }) : stored;
    changed ||= icon.length !== stored.length;
    directory.writeUInt32LE(icon.length, entry + 8);
    directory.writeUInt32LE(offset, entry + 12);
    offset += icon.length;
    icons.push(icon);
    // Each side is stored in one byte, where 0 stands for 256.
    const iconWidth = directory[entry] || 256;
    if (iconWidth > width) {
      width = iconWidth;
      height = directory[entry + 1] || 256;
    }
  }
  return { width, height, bytes: changed ? Buffer.concat([directory, ...icons]) : bytes };
}
