/** The metadata blocks that a decoder found. */
export interface Blocks {
  exif?: Buffer;
  xmp?: Buffer;
}

const MAX_CHARACTERS = 2000;

/** XMP gives a list, or text with its language. */
export function textOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return value.map(textOf).filter(Boolean).join('; ') || undefined;
  if (typeof value === 'object' && value !== null) return textOf((value as { value?: unknown }).value);
  return typeof value === 'string'
    ? value
        .replace(/\p{Cc}+/gu, ' ')
        .trim()
        .slice(0, MAX_CHARACTERS) || undefined
    : undefined;
}

/** Asks exifr about the file and also about its blocks, as exifr knows neither WebP nor every RAW. GPS is never read. */
export async function readTags(file: Buffer, { exif, xmp }: Blocks): Promise<Record<string, unknown>> {
  const { default: exifr } = await import('exifr');
  const options = { tiff: true, xmp: true, iptc: true, gps: false, reviveValues: false };
  const block = exif?.subarray(exif.toString('latin1', 0, 4) === 'Exif' ? 6 : 0);
  const readers = [
    () => xmp && exifr.sidecar(xmp, { mergeOutput: true }, 'xmp'),
    () => block && exifr.parse(block, options),
    () => exifr.parse(file, options),
  ];
  const tags: Record<string, unknown> = {};
  for (const read of readers) {
    // Metadata that cannot be parsed never blocks a conversion.
    const found = await Promise.resolve()
      .then(read)
      .catch(() => undefined);
    Object.assign(tags, found?.dc, found);
  }
  return tags;
}
