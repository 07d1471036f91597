import { replaceEmbeddedImages } from '../containers/data-urls.js';
import { changeXmlText } from '../containers/xml.js';
import type { Blanker } from './blanker.js';
import { blankMetadata } from './metadata.js';
import { secretOf } from './xmp.js';

/** Only these parts are searched for XMP, because a map may well name a country in its own attributes or text. */
const NOTES = /<((?:[\w-]+:)?(?:metadata|xmpmeta|RDF))(?:\s[^<>]*)?(?<!\/)>.*?(?:<\/\1\s*>|$)|<!--.*?(?:-->|$)/gs;
const GPS_ATTRIBUTE = /\s[\w.:-]{0,40}(GPSL(?:at|ong)itude)\s*=\s*(?:"([^"<]*)"|'([^'<]*)')(?=[^<>]{0,2000}>)/g;

/** Blanks XMP in text of any encoding, and keeps every character that is not blanked. */
export function blankXmpText(text: string, blanker: Blanker): string {
  const encoding = /[\u0100-\uffff]/.test(text) ? 'utf8' : 'latin1';
  const bytes = Buffer.from(text, encoding);
  return blanker.isChangedBy(() => blankMetadata(bytes, blanker)) ? bytes.toString(encoding) : text;
}

export function blankSvg(svg: Buffer, blanker: Blanker, blankEmbedded: (file: Buffer) => Buffer): Buffer {
  blanker.spend(svg.length * 4);
  return changeXmlText(replaceEmbeddedImages(svg, blankEmbedded), (text) =>
    text
      .replace(NOTES, (notes) => blankXmpText(notes, blanker))
      .replace(GPS_ATTRIBUTE, (attribute, name, double, single) => {
        if (!secretOf(name, double ?? single)) return attribute;
        blanker.note('location');
        return '';
      }),
  );
}
