import { corrupt, truncated } from '../error.js';

// Each block starts with one of these bytes.
export const EXTENSION = 0x21;
export const IMAGE = 0x2c;
const TRAILER = 0x3b;

// The second byte of an extension block is one of these labels.
export const GRAPHIC_CONTROL = 0xf9;
export const COMMENT = 0xfe;
const APPLICATION = 0xff;

export const paletteLength = (flags: number): number => (flags & 0x80 ? 6 << (flags & 7) : 0);

const FRAME_START = Buffer.from([EXTENSION, GRAPHIC_CONTROL, 4]);
const MAX_CODE_BITS = 12;

/** Reads a chain of sub-blocks. `end` is the offset after its terminator, which is beyond a file that stops too early. */
export function readSubBlocks(bytes: Buffer, from: number): { blocks: Buffer[]; end: number } {
  const blocks: Buffer[] = [];
  let at = from;
  while (at < bytes.length && bytes[at] !== 0) {
    const next = at + 1 + bytes.readUInt8(at);
    blocks.push(bytes.subarray(at + 1, next));
    at = next;
  }
  return { blocks, end: at + 1 };
}

/** Counts the pixels in a frame's LZW data. That needs only the length of each code's string. */
function countPixels(blocks: Buffer[], rootBits: number): number {
  const clear = 1 << rootBits;
  const lengths = new Uint16Array(1 << MAX_CODE_BITS).fill(1);
  let nextCode = clear + 2;
  let codeBits = rootBits + 1;
  let previousLength = 0;
  let pending = 0;
  let pendingBits = 0;
  let pixels = 0;
  for (const byte of Buffer.concat(blocks)) {
    pending |= byte << pendingBits;
    pendingBits += 8;
    while (pendingBits >= codeBits) {
      const code = pending & ((1 << codeBits) - 1);
      pending >>= codeBits;
      pendingBits -= codeBits;
      if (code === clear + 1 || code > nextCode) return pixels;
      if (code === clear) {
        [nextCode, codeBits, previousLength] = [clear + 2, rootBits + 1, 0];
        continue;
      }
      if (previousLength > 0 && nextCode < lengths.length) lengths[nextCode++] = previousLength + 1;
      if (nextCode >= 1 << codeBits && codeBits < MAX_CODE_BITS) codeBits++;
      previousLength = lengths[code] as number;
      pixels += previousLength;
    }
  }
  return pixels;
}

/** Returns the frame at `start`. The decoder would fill in missing pixels without a word, so they are counted here. */
function readFrame(bytes: Buffer, start: number): Buffer {
  const dataStart = start + 10 + paletteLength(bytes.readUInt8(start + 9));
  const rootBits = bytes.readUInt8(dataStart);
  const { blocks, end } = readSubBlocks(bytes, dataStart + 1);
  if (end > bytes.length + 1) throw truncated();
  if (rootBits >= MAX_CODE_BITS) throw corrupt('a frame with too large a code size');
  const [width, height] = [bytes.readUInt16LE(start + 5), bytes.readUInt16LE(start + 7)];
  // Some encoders lose their last few pixels, which nobody sees.
  if (countPixels(blocks, rootBits) < width * (height - 1))
    throw end > bytes.length ? truncated() : corrupt('part of the picture is missing');
  // A frame that lacks only its terminator, a zero, is padded with one.
  return end > bytes.length ? Buffer.concat([bytes.subarray(start)], end - start) : bytes.subarray(start, end);
}

/** Keeps the frames, the delays and the loop count. It removes comments and other application blocks, such as XMP. */
export function scrubGif(bytes: Buffer, comment?: string): Buffer {
  let at = 13 + paletteLength(bytes.readUInt8(10));
  const parts = [bytes.subarray(0, at)];
  let frames = 0;
  // Some encoders leave out the trailer, and browsers do not mind.
  while (at < bytes.length && bytes.readUInt8(at) !== TRAILER) {
    const start = at;
    if (bytes[at] === IMAGE) {
      const frame = readFrame(bytes, at);
      parts.push(frame);
      at += frame.length;
      frames++;
    } else if (bytes[at] === EXTENSION) {
      at = readSubBlocks(bytes, at + 2).end;
      const label = bytes[start + 1];
      const isLoopCount =
        label === APPLICATION && /^(NETSCAPE2|ANIMEXTS1)/.test(bytes.toString('latin1', start + 3, start + 12));
      const isWhole = at <= bytes.length;
      if (!isWhole && label !== COMMENT && label !== APPLICATION) throw truncated();
      if (isWhole && (label === GRAPHIC_CONTROL || isLoopCount)) parts.push(bytes.subarray(start, at));
    } else if (bytes[at] === 0) at++;
    else if (frames === 0 || bytes.includes(FRAME_START, at)) throw corrupt('an unknown block');
    // Browsers stop at stray bytes, which loses nothing after the last frame.
    else break;
  }
  if (frames === 0) throw truncated();
  if (comment) {
    const text = Buffer.from(comment).subarray(0, 255);
    parts.push(Buffer.from([EXTENSION, COMMENT, text.length]), text, Buffer.alloc(1));
  }
  return Buffer.concat([...parts, Buffer.from([TRAILER])]);
}
