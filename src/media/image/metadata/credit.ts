// Reads a source's author and rights notice, and writes them into variants.
import type { Sharp } from 'sharp';
import { TAG, writeExif } from '../containers/tiff.js';
import { type Blocks, readTags, tagText } from './tags.js';

/** The only fields that `metadata: 'copyright'` keeps. */
export interface Credit {
  author: string | undefined;
  rights: string | undefined;
}

export async function readCredit(file: Buffer, blocks: Blocks): Promise<Credit | undefined> {
  const [tags, { decodeXML }] = await Promise.all([readTags(file, blocks), import('entities')]);
  const fromXml = (value: unknown): string | undefined => decodeXML(tagText(value) ?? '') || undefined;
  const author = fromXml(tags.creator) ?? tagText(tags.Artist) ?? tagText(tags.Byline) ?? tagText(tags.Author);
  const rights = fromXml(tags.rights) ?? tagText(tags.Copyright) ?? tagText(tags.CopyrightNotice);
  return author || rights ? { author, rights } : undefined;
}

/** An image whose pixels are not turned needs its `orientation` in the same block. */
export function creditExif({ author, rights }: Partial<Credit>, orientation = 1): Buffer {
  const tags: [number, string | number][] = orientation > 1 ? [[TAG.orientation, orientation]] : [];
  if (author) tags.push([TAG.artist, author]);
  if (rights) tags.push([TAG.copyright, rights]);
  return writeExif(tags);
}

/** Writes an XMP packet with a credit, and with further `attributes` on its description. */
export function formatXmp({ author, rights }: Partial<Credit>, attributes = ''): string {
  const item = (text: string, language = ''): string =>
    `<rdf:li${language}>${text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`)}</rdf:li>`;
  const xmp = [
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">',
    `<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/"${attributes}>`,
    author ? `<dc:creator><rdf:Seq>${item(author)}</rdf:Seq></dc:creator>` : '',
    rights ? `<dc:rights><rdf:Alt>${item(rights, ' xml:lang="x-default"')}</rdf:Alt></dc:rights>` : '',
    '</rdf:Description></rdf:RDF></x:xmpmeta>',
  ];
  return xmp.join('');
}

/** Adds the credit before encoding, as AVIF needs. libvips reduces EXIF text to ASCII, so XMP has to carry it too. */
export function withCredit(image: Sharp, { author, rights }: Credit): Sharp {
  return image.withExif({ IFD0: { ...(author && { Artist: author }), ...(rights && { Copyright: rights }) } });
}
