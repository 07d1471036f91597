// Removes the colour that is stored under fully transparent pixels. An editor's eraser often changes only the alpha, so
// whoever removes that channel gets the erased picture back.
import sharp from 'sharp';
import type { SourceFormat } from '../../base/formats.js';
import { replaceEmbeddedImages } from './containers/data-urls.js';
import { chunk, joinPng, type PngChunk, readPng } from './containers/png.js';
import { framesOfWebp } from './containers/webp.js';
import { type DecodeLimits, openPixels, type Pixels } from './pixels.js';
import { recognise } from './sniff.js';

type Admit = DecodeLimits['admit'];

const WHITE = 0xffffff;
/** The colour types in a PNG's header. */
const PNG_TYPE = { palette: 3, greyAlpha: 4, rgba: 6 };
const PNG_TYPE_OFFSET = 25;

/**
 * Makes the fully transparent pixels black, in place, and tells whether they held anything. Plain black or white is
 * nothing, and neither is the one transparent colour that a palette has to have.
 */
export function clearHiddenColour({ data, channels }: Pick<Pixels, 'data' | 'channels'>, hasPalette = false): boolean {
  let first: number | undefined;
  let isVaried = false;
  for (let at = 0; channels === 4 && at < data.length; at += 4) {
    if (data[at + 3] !== 0) continue;
    const colour = data.readUInt32LE(at);
    first ??= colour;
    isVaried ||= colour !== first;
    data.writeUInt32LE(0, at);
  }
  return isVaried || (!hasPalette && Boolean(first) && first !== WHITE);
}

export const isPalettePng = (bytes: Buffer): boolean =>
  recognise(bytes) === 'png' && bytes[PNG_TYPE_OFFSET] === PNG_TYPE.palette;

async function readRgba(still: Buffer, admit: Admit): Promise<Pixels> {
  const image = sharp(still, { limitInputPixels: false, ignoreIcc: true, failOn: 'none' });
  const { width, height } = await image.metadata();
  await admit(width * height);
  const data = await image.toColourspace('srgb').ensureAlpha().raw({ depth: 'uchar' }).toBuffer();
  return { data, width, height, channels: 4 };
}

/** The decoder lays each frame over the one before, which hides what the frames themselves store. */
export async function hasHiddenFrameColour(webp: Buffer, admit: Admit): Promise<boolean> {
  for (const frame of framesOfWebp(webp)) if (clearHiddenColour(await readRgba(frame, admit))) return true;
  return false;
}

/** A picture of a PNG. `control` is its `fcTL`, which a still and an APNG's fallback picture lack. */
interface PngFrame {
  control?: Buffer;
  parts: Buffer[];
}

function framesOfPng(chunks: PngChunk[]): PngFrame[] {
  const frames: PngFrame[] = [{ parts: [] }];
  for (const { type, data } of chunks) {
    if (type === 'fcTL') frames.push({ control: data, parts: [] });
    else if (type === 'IDAT' || type === 'fdAT') frames.at(-1)?.parts.push(data.subarray(type === 'fdAT' ? 4 : 0));
  }
  return frames.filter(({ parts }) => parts.length > 0);
}

/** Returns a PNG or APNG as it is, or in 8-bit RGBA if any frame had hidden colour. */
async function clearPng(png: Buffer, admit: Admit): Promise<Buffer> {
  const chunks = readPng(png);
  const named = (pattern: RegExp): Buffer[] =>
    chunks.filter(({ type }) => pattern.test(type)).map(({ bytes }) => bytes);
  const join = (parts: Buffer[]): Buffer => joinPng([...parts, ...named(/IEND/)].map((bytes) => ({ bytes })));
  const header = (chunks[0] as PngChunk).data;
  const type = png[PNG_TYPE_OFFSET];
  if (type !== PNG_TYPE.rgba && type !== PNG_TYPE.greyAlpha && type !== PNG_TYPE.palette) return png;
  const frames = framesOfPng(chunks);
  const read = ({ control, parts }: PngFrame): Promise<Pixels> => {
    const size = control?.subarray(4, 12) ?? header.subarray(0, 8);
    const frameHeader = chunk('IHDR', Buffer.concat([size, header.subarray(8)]));
    return readRgba(join([frameHeader, ...named(/PLTE|tRNS/), chunk('IDAT', Buffer.concat(parts))]), admit);
  };
  let hasHidden = false;
  for (const frame of frames) hasHidden ||= clearHiddenColour(await read(frame), type === PNG_TYPE.palette);
  if (!hasHidden) return png;

  const rgbaHeader = Buffer.concat([header.subarray(0, 8), Buffer.from([8, PNG_TYPE.rgba, 0, 0, 0])]);
  // A profile for grey does not fit RGB pixels.
  const kept = type === PNG_TYPE.greyAlpha ? /acTL|eXIf|sRGB|gAMA/ : /acTL|eXIf|sRGB|gAMA|cHRM|cICP|iCCP/;
  const parts = [chunk('IHDR', rgbaHeader), ...named(kept)];
  let sequence = 0;
  const numbered = (data: Buffer): Buffer => {
    const bytes = Buffer.concat([Buffer.alloc(4), data]);
    bytes.writeUInt32BE(sequence++);
    return bytes;
  };
  for (const frame of frames) {
    const pixels = await read(frame);
    clearHiddenColour(pixels);
    const [encoded] = framesOfPng(readPng(await openPixels(pixels).png({ adaptiveFiltering: true }).toBuffer()));
    const data = Buffer.concat(encoded?.parts ?? []);
    if (frame.control) parts.push(chunk('fcTL', numbered(frame.control.subarray(4))));
    parts.push(frame === frames[0] ? chunk('IDAT', data) : chunk('fdAT', numbered(data)));
  }
  return join(parts);
}

/** Clears 32-bit pixels in place. Browsers ignore an alpha that is 0 throughout, so such a bitmap is opaque. */
function clearBitmapRows(rows: Buffer): void {
  const data = rows.subarray(0, rows.length & ~3);
  if (data.some((byte, at) => at % 4 === 3 && byte > 0)) clearHiddenColour({ data, channels: 4 });
}

function clearBmp(bmp: Buffer): Buffer {
  // Only a header of 56 bytes or more has a mask that makes the fourth byte an alpha.
  if (bmp.readUInt32LE(14) < 56 || bmp.readUInt16LE(28) !== 32 || bmp.readUInt32LE(66) !== 0xff000000) return bmp;
  const copy = Buffer.from(bmp);
  const length = Math.abs(bmp.readInt32LE(18) * bmp.readInt32LE(22)) * 4;
  clearBitmapRows(copy.subarray(bmp.readUInt32LE(10)).subarray(0, length));
  return copy;
}

async function clearIco(ico: Buffer, admit: Admit): Promise<Buffer> {
  const directory = Buffer.from(ico.subarray(0, 6 + ico.readUInt16LE(4) * 16));
  const parts: Buffer[] = [directory];
  let offset = directory.length;
  for (let entry = 6; entry < directory.length; entry += 16) {
    let icon: Buffer = Buffer.from(ico.subarray(ico.readUInt32LE(entry + 12)).subarray(0, ico.readUInt32LE(entry + 8)));
    if (recognise(icon) === 'png') icon = await clearPng(icon, admit);
    // The height in an icon's header counts its mask too.
    else if (icon.length >= 40 && icon.readUInt16LE(14) === 32 && icon.readUInt32LE(16) === 0)
      clearBitmapRows(icon.subarray(icon.readUInt32LE(0)).subarray(0, icon.readInt32LE(4) * icon.readInt32LE(8) * 2));
    directory.writeUInt32LE(icon.length, entry + 8);
    directory.writeUInt32LE(offset, entry + 12);
    offset += icon.length;
    parts.push(icon);
  }
  return Buffer.concat(parts);
}

async function clearSvg(svg: Buffer, admit: Admit): Promise<Buffer> {
  const images: Buffer[] = [];
  replaceEmbeddedImages(svg, (image) => {
    images.push(image);
    return image;
  });
  const cleared: Buffer[] = [];
  // An embedded picture that cannot be decoded shows nothing, and does not cost the drawing.
  for (const image of images) cleared.push(await withoutHiddenColour(image, admit).catch(() => image));
  return replaceEmbeddedImages(svg, (image) => cleared.shift() ?? image);
}

const CLEANERS: Partial<Record<SourceFormat, (bytes: Buffer, admit: Admit) => Buffer | Promise<Buffer>>> = {
  png: clearPng,
  bmp: clearBmp,
  ico: clearIco,
  svg: clearSvg,
};

/** Clears a file that is published as a copy, with no change to what it shows. */
export async function withoutHiddenColour(bytes: Buffer, admit: Admit): Promise<Buffer> {
  const format = recognise(bytes);
  return (format && CLEANERS[format]?.(bytes, admit)) ?? bytes;
}
