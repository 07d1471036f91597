import { corrupt, truncated } from '../error.js';

// Each block starts with one of these bytes.
const EXTENSION = 0x21;
const IMAGE = 0x2c;
const TRAILER = 0x3b;

// The second byte of an extension block is one of these labels.
const GRAPHIC_CONTROL = 0xf9;
const COMMENT = 0xfe;
const APPLICATION = 0xff;

const paletteLength = (flags: number): number => (flags & 0x80 ? 6 << (flags & 7) : 0);

function afterSubBlocks(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes.readUInt8(at) !== 0) at += bytes.readUInt8(at) + 1;
  return at + 1;
}

/** Keeps the frames, the delays and the loop count. It removes comments and other application blocks, such as XMP. */
export function scrubGif(bytes: Buffer, comment?: string): Buffer {
  let at = 13 + paletteLength(bytes.readUInt8(10));
  const parts = [bytes.subarray(0, at)];
  let frames = 0;
  // Some encoders leave out the trailer, and browsers do not mind.
  while (at !== bytes.length && bytes.readUInt8(at) !== TRAILER) {
    const start = at;
    if (bytes[at] === IMAGE) {
      at = afterSubBlocks(bytes, at + 11 + paletteLength(bytes.readUInt8(at + 9)));
      parts.push(bytes.subarray(start, at));
      frames++;
    } else if (bytes[at] === EXTENSION) {
      at = afterSubBlocks(bytes, at + 2);
      const label = bytes[start + 1];
      const isLoopCount =
        label === APPLICATION && /^(NETSCAPE2|ANIMEXTS1)/.test(bytes.toString('latin1', start + 3, start + 12));
      if (label === GRAPHIC_CONTROL || isLoopCount) parts.push(bytes.subarray(start, at));
    } else if (bytes[at] === 0) at++;
    else throw corrupt('an unknown block');
  }
  if (frames === 0) throw truncated();
  if (comment) {
    const text = Buffer.from(comment).subarray(0, 255);
    parts.push(Buffer.from([EXTENSION, COMMENT, text.length]), text, Buffer.alloc(1));
  }
  return Buffer.concat([...parts, Buffer.from([TRAILER])]);
}
