// Finds attributes and embedded CSS in a page's text, so that they can be edited in place.
import { decodeHTMLAttribute } from 'entities/decode';
import { decodeRuns, type Edit, type Mapped } from '../../base/files/text-edits.js';
import type { Element } from './dom.js';

const ATTRIBUTE = /.[^\t\n\f\r />=]*(?:[\t\n\f\r ]*=[\t\n\f\r ]*("[^"]*"|'[^']*'|[^\t\n\f\r >]*))?/y;

export interface AttributeRange {
  start: number;
  end: number;
  /** The value as written, quotes included. */
  raw: string | undefined;
}

/**
 * Returns where an attribute is in the text. parse5's end offset stops at the name if no space follows the value, so
 * this finds the end itself.
 */
export function rangeOf(text: string, element: Element, name: string): AttributeRange | undefined {
  const start = element.sourceCodeLocation?.attrs?.[name]?.startOffset;
  if (start === undefined) return undefined;
  ATTRIBUTE.lastIndex = start;
  const [whole = '', raw] = ATTRIBUTE.exec(text) ?? [];
  return { start, end: start + whole.length, raw };
}

/**
 * Returns the offset at which to add attributes. It skips a trailing `name=`, which would take the addition for its
 * value.
 */
export function endOfAttributes(text: string, element: Element): number {
  for (const { name } of element.attrs.toReversed()) {
    const range = rangeOf(text, element, name);
    if (range && range.raw !== '') return range.end;
  }
  return (element.sourceCodeLocation?.startOffset ?? 0) + 1 + element.tagName.length;
}

/** CSS inside a page: the contents of a `<style>` element, or the value of a `style` attribute. */
export type EmbeddedCss = {
  /** The CSS, with any character references decoded. */
  text: string;
  /** The offset in the page at which the CSS starts. */
  start: number;
} & ({ kind: 'element'; isXml: boolean } | { kind: 'attribute'; raw: string; quote: string });

const decodeValue = (raw: string): Mapped => decodeRuns(raw, /&[#\w]+;?/g, decodeHTMLAttribute);
const toCharacterReference = (character: string): string => `&#${character.charCodeAt(0)};`;

export function styleAttributeOf(text: string, element: Element): EmbeddedCss | undefined {
  const range = rangeOf(text, element, 'style');
  if (!range?.raw) return undefined;
  const quote = /^["']/.exec(range.raw)?.[0] ?? '';
  const raw = quote ? range.raw.slice(1, -1) : range.raw;
  const start = range.end - range.raw.length + quote.length;
  return { kind: 'attribute', text: decodeValue(raw).text, start, raw, quote };
}

export function styleTextOf(text: string, element: Element, isXml: boolean): EmbeddedCss | undefined {
  if (element.tagName !== 'style') return undefined;
  const { startTag, endTag } = element.sourceCodeLocation ?? {};
  if (!startTag || !endTag) return undefined;
  const start = startTag.endOffset;
  return { kind: 'element', text: text.slice(start, endTag.startOffset), start, isXml };
}

/** Converts edits of the CSS into edits of the page, and escapes their text for its place. */
export function toPageEdits(css: EmbeddedCss, edits: Edit[]): Edit[] {
  const move = ({ start, end }: Edit, text: string): Edit => ({ start: start + css.start, end: end + css.start, text });
  if (css.kind === 'element')
    return edits.map((edit) => move(edit, css.isXml ? edit.text.replaceAll('&', '\\26 ') : edit.text));
  if (edits.length === 0) return [];
  const unsafe = css.quote ? new RegExp(`[&<${css.quote}]`, 'g') : /[\s&<>"'=`]/g;
  const rawEdits = decodeValue(css.raw).toRaw(edits);
  return rawEdits.map((edit) => {
    const text = edit.text.replace(unsafe, toCharacterReference);
    // A character reference that was written without its semicolon would swallow ours.
    const followsReference = /&[#\w]+$/.test(css.raw.slice(0, edit.start));
    return move(edit, followsReference ? text.replace(/^;/, toCharacterReference) : text);
  });
}
