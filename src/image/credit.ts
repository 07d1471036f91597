import type { Sharp } from 'sharp';
import { TAG, writeExif } from './containers/tiff.js';

/** All that `metadata: 'copyright'` keeps. */
export interface Credit {
  author: string | undefined;
  rights: string | undefined;
}

const MOST_CHARACTERS = 2000;

/** XMP gives a list, or text with its language. */
function textOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return value.map(textOf).filter(Boolean).join('; ') || undefined;
  if (typeof value === 'object' && value !== null) return textOf((value as { value?: unknown }).value);
  return typeof value === 'string'
    ? value
        .replace(/\p{Cc}+/gu, ' ')
        .trim()
        .slice(0, MOST_CHARACTERS) || undefined
    : undefined;
}

/** Asks exifr about the file and then about its blocks, as exifr knows neither WebP nor every RAW. */
export async function readCredit(file: Buffer, exif?: Buffer, xmp?: Buffer): Promise<Credit | undefined> {
  const [{ default: exifr }, { decodeXML }] = await Promise.all([import('exifr'), import('entities')]);
  const options = { tiff: true, xmp: true, iptc: true, exif: false, gps: false };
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
  const fromXml = (value: unknown): string | undefined => decodeXML(textOf(value) ?? '') || undefined;
  const author = fromXml(tags.creator) ?? textOf(tags.Artist) ?? textOf(tags.Byline) ?? textOf(tags.Author);
  const rights = fromXml(tags.rights) ?? textOf(tags.Copyright) ?? textOf(tags.CopyrightNotice);
  return author || rights ? { author, rights } : undefined;
}

export function creditExif({ author, rights }: Credit): Buffer {
  const tags: [number, string][] = [];
  if (author) tags.push([TAG.artist, author]);
  if (rights) tags.push([TAG.copyright, rights]);
  return writeExif(tags);
}

/** For AVIF, where nothing can be added after encoding. libvips reduces EXIF text to ASCII, so XMP has it in full. */
export function withCredit(image: Sharp, { author, rights }: Credit): Sharp {
  const item = (text: string, language = ''): string =>
    `<rdf:li${language}>${text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`)}</rdf:li>`;
  const xmp = [
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">',
    '<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/">',
    author ? `<dc:creator><rdf:Seq>${item(author)}</rdf:Seq></dc:creator>` : '',
    rights ? `<dc:rights><rdf:Alt>${item(rights, ' xml:lang="x-default"')}</rdf:Alt></dc:rights>` : '',
    '</rdf:Description></rdf:RDF></x:xmpmeta>',
  ];
  return image
    .withExif({ IFD0: { ...(author && { Artist: author }), ...(rights && { Copyright: rights }) } })
    .withXmp(xmp.join(''));
}
