// Reads EXIF, XMP and IPTC tags with exifr.
import { withoutExifHeader } from '../containers/tiff.js';

/** The metadata blocks that a decoder found. */
export interface Blocks {
  exif?: Buffer;
  xmp?: Buffer;
}

const MAX_CHARACTERS = 2000;

/** Returns a tag's value as one line of text. An XMP value may also be a list, or an object with a language. */
export function textOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return value.map(textOf).filter(Boolean).join('; ') || undefined;
  if (typeof value === 'object' && value !== null) return textOf((value as { value?: unknown }).value);
  if (typeof value !== 'string') return undefined;
  const line = value.replace(/\p{Cc}+/gu, ' ').trim();
  return line.slice(0, MAX_CHARACTERS) || undefined;
}

/** Parses the blocks as well as the whole file, because exifr cannot open WebP or every RAW. GPS is never read. */
export async function readTags(file: Buffer, { exif, xmp }: Blocks): Promise<Record<string, unknown>> {
  const { default: exifr } = await import('exifr');
  const options = { tiff: true, xmp: true, iptc: true, gps: false, reviveValues: false };
  const block = withoutExifHeader(exif);
  const readers = [
    () => xmp && exifr.sidecar(xmp, { mergeOutput: true }, 'xmp'),
    () => block && exifr.parse(block, options),
    () => exifr.parse(file, options),
  ];
  const tags: Record<string, unknown> = {};
  for (const read of readers) {
    try {
      const found = await read();
      Object.assign(tags, found?.dc, found);
    } catch {
      // Metadata that cannot be parsed never blocks a conversion.
    }
  }
  return tags;
}
