import { PIXELS_PER_UNIT } from '../../../base/css-units.js';
import { truncated } from '../error.js';
import { readXmlText } from './xml.js';

interface SvgSize {
  /** The natural size, or 0 unless the file fixes both sides in absolute units. */
  width: number;
  height: number;
  /** The aspect ratio as width divided by height, if the file has one. */
  ratio: number | undefined;
}

/** Returns the markup as text in which ASCII can be matched, whatever the file's encoding. */
export const markupOf = (bytes: Buffer): string => readXmlText(bytes).text;

/** Returns the offset of the root element, past the XML declaration, comments and a doctype with its internal subset. */
export function findRoot(markup: string): number | undefined {
  let at = markup.indexOf('<');
  while (at >= 0) {
    const next = markup.charAt(at + 1);
    if (next !== '?' && next !== '!') return at;
    const close = markup.startsWith('<!--', at) ? markup.indexOf('-->', at) : at + 1;
    at = close < 0 ? -1 : markup.indexOf('<', close);
    if (at >= 0 && markup.startsWith('<!ENTITY', at)) {
      const toSubsetEnd = markup.slice(at).search(/\]\s*>/);
      if (toSubsetEnd < 0) return undefined;
      at = markup.indexOf('<', at + toSubsetEnd);
    }
  }
  return undefined;
}

export function readSvg(bytes: Buffer): SvgSize {
  const markup = markupOf(bytes);
  const root = findRoot(markup) ?? 0;
  const [tag] = /^<(?:[^>"']|"[^"]*"|'[^']*')*>/.exec(markup.slice(root, root + 20_000)) ?? [];
  if (!tag || !(tag.endsWith('/>') || /<\/(\w+:)?svg\s*>/.test(markup.slice(markup.lastIndexOf('</')))))
    throw truncated();
  const attribute = (name: string): string => new RegExp(`\\s${name}\\s*=\\s*(["'])(.*?)\\1`, 's').exec(tag)?.[2] ?? '';
  // A size in the root's own style overrides its attributes in some browsers only.
  if (/(^|[;\s])(width|height)\s*:/.test(attribute('style'))) return { width: 0, height: 0, ratio: undefined };
  const pixelsOf = (name: string): number => {
    const [, amount, unit = ''] = /^\s*([\d.]+(?:e[+-]?\d+)?)([a-z]*)\s*$/i.exec(attribute(name)) ?? [];
    return Number(amount) * (PIXELS_PER_UNIT[unit.toLowerCase()] ?? 0) || 0;
  };
  const width = pixelsOf('width');
  const height = pixelsOf('height');
  if (width > 0 && height > 0) return { width, height, ratio: width / height };
  const [, , boxWidth = 0, boxHeight = 0] = attribute('viewBox')
    .trim()
    .split(/[\s,]+/)
    .map(Number);
  return { width: 0, height: 0, ratio: boxWidth > 0 && boxHeight > 0 ? boxWidth / boxHeight : undefined };
}
