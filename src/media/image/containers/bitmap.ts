// Reads BMP and ICO files, which are published without being decoded.
import { corrupt, truncated } from '../error.js';
import { scrubPng } from './png.js';

interface Bitmap {
  width: number;
  height: number;
  bytes: Buffer;
}

/** With these values of the compression field, the rows are stored as they are. */
const UNCOMPRESSED = [0, 3, 6];

/** Returns the size, and the file without any bytes that follow its end. */
export function readBmp(bytes: Buffer): Bitmap {
  // The oldest header is 12 bytes long and has 16-bit sizes. A negative height means that rows run downwards.
  const headerLength = bytes.readUInt32LE(14);
  const isOldest = headerLength === 12;
  const width = isOldest ? bytes.readUInt16LE(18) : Math.abs(bytes.readInt32LE(18));
  const height = isOldest ? bytes.readUInt16LE(20) : Math.abs(bytes.readInt32LE(22));
  const rowBits = width * bytes.readUInt16LE(isOldest ? 24 : 28);
  const start = bytes.readUInt32LE(10);
  // Writers often get the file's length wrong, and browsers ignore it, so it counts only where nothing else tells.
  const isUncompressed = headerLength <= 16 || UNCOMPRESSED.includes(bytes.readUInt32LE(30));
  const end = isUncompressed
    ? start + Math.ceil(rowBits / 32) * 4 * (height - 1) + Math.ceil(rowBits / 8)
    : Math.min(bytes.readUInt32LE(2) || Infinity, start + (bytes.readUInt32LE(34) || Infinity));
  if ((end > bytes.length && end < Infinity) || start >= bytes.length) throw truncated();
  // The last row is padded like the others, and the newest header may point to a profile after the pixels.
  const pixelsEnd = isUncompressed ? start + Math.ceil(rowBits / 32) * 4 * height : end;
  const profileEnd = headerLength === 124 ? 14 + bytes.readUInt32LE(126) + bytes.readUInt32LE(130) : 0;
  const length = Math.max(pixelsEnd, profileEnd);
  if (length >= bytes.length) return { width, height, bytes };
  const trimmed = Buffer.from(bytes.subarray(0, length));
  trimmed.writeUInt32LE(length, 2);
  if (headerLength >= 40 && start + trimmed.readUInt32LE(34) > length) trimmed.writeUInt32LE(pixelsEnd - start, 34);
  return { width, height, bytes: trimmed };
}

const MAX_ICONS = 64;

/** Returns the size of the largest icon, and a file of the icons alone, with its embedded PNGs scrubbed. */
export function readIco(bytes: Buffer): Bitmap {
  const count = bytes.readUInt16LE(4);
  if (count === 0 || count > MAX_ICONS) throw corrupt(`a directory of ${count} icons`);
  const directory = Buffer.from(bytes.subarray(0, 6 + count * 16));
  const icons: Buffer[] = [];
  let width = 0;
  let height = 0;
  let offset = directory.length;
  for (let entry = 6; entry < 6 + count * 16; entry += 16) {
    const start = directory.readUInt32LE(entry + 12);
    const stored = bytes.subarray(start, start + directory.readUInt32LE(entry + 8));
    if (stored.length < directory.readUInt32LE(entry + 8)) throw truncated();
    const icon =
      stored.toString('latin1', 1, 4) === 'PNG' ? scrubPng(stored, undefined, { keepProfile: true }) : stored;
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
  return { width, height, bytes: Buffer.concat([directory, ...icons]) };
}
