import { corrupt, truncated } from '../error.js';

const [EXTENSION, IMAGE, TRAILER] = [0x21, 0x2c, 0x3b];
const [GRAPHIC_CONTROL, COMMENT, APPLICATION] = [0xf9, 0xfe, 0xff];

const paletteLength = (flags: number): number => (flags & 0x80 ? 6 << (flags & 7) : 0);

function afterSubBlocks(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes.readUInt8(at) !== 0) at += bytes.readUInt8(at) + 1;
  return at + 1;
}

/** Keeps frames, delays and the loop count. Comments and other applications' blocks (XMP) go. */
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
      const loops =
        label === APPLICATION && /^(NETSCAPE2|ANIMEXTS1)/.test(bytes.toString('latin1', start + 3, start + 12));
      if (label === GRAPHIC_CONTROL || loops) parts.push(bytes.subarray(start, at));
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
