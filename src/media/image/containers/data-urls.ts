// Finds the files that an SVG embeds as `data:` URLs.
import { decodeXML } from 'entities/decode';
import { changeXmlText } from './xml.js';

/** A character may be written as a reference, and URLs ignore the case of their scheme. */
const SCHEME = [...'data:'].map((character) => `(?:${character}|&#\\w{2,8};)`).join('');
/** A URL fills an attribute, a CSS string or `url()`. One that stands bare, as in a comment, ends at a space. */
const DATA_URL = new RegExp(
  [
    `(?<="\\s{0,99})${SCHEME}[^"]*`,
    `(?<='\\s{0,99})${SCHEME}[^']*`,
    `(?<=&quot;|&apos;|&#3[49];)${SCHEME}[^]*?(?=&quot;|&apos;|&#3[49];|["<]|$)`,
    `(?<=\\(\\s{0,99})${SCHEME}[^)]*`,
    `${SCHEME}[^\\s"'<>]*`,
  ]
    .map((form) => `(?=[d&])${form}`)
    .join('|'),
  'gi',
);

/** Follows the Fetch Standard's "data: URL processor". Node's `fetch` does too, but cannot be called synchronously. */
function readDataUrl(url: string): { type: string; body: Buffer; fragment: string } | undefined {
  const [, header, data = '', fragment = ''] = /^data:([^,#]*),([^#]*)(.*)/is.exec(url.replace(/[\t\n\r]/g, '')) ?? [];
  if (header === undefined) return undefined;
  const decoded = data.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const type = header.replace(/; *base64 *$/i, '');
  return { type, body: Buffer.from(decoded, type === header ? 'latin1' : 'base64'), fragment };
}

const escaped = (text: string): string => text.replace(/[<&"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Passes each embedded file through `replace`. One that changes is written in base64. */
export function replaceEmbeddedImages(svg: Buffer, replace: (image: Buffer) => Buffer): Buffer {
  return changeXmlText(svg, (text) =>
    text.replace(DATA_URL, (written) => {
      const url = readDataUrl(decodeXML(written));
      const replaced = url && replace(Buffer.from(url.body));
      if (!url || !replaced || replaced.equals(url.body)) return written;
      return `data:${escaped(url.type)};base64,${replaced.toString('base64')}${escaped(url.fragment)}`;
    }),
  );
}
