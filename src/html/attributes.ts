// Finds attributes and embedded CSS in a page's text, so that they can be edited in place.
import { decodeHTMLAttribute } from 'entities/decode';
import { decodeRuns, type Edit } from '../files/text-edits.js';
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

/** Text inside a page that is edited as a unit: a `<style>` element's contents or a `style` attribute's value. */
export interface Embedded {
  text: string;
  /** Converts edits of `text` into edits of the page, and escapes them for their place. */
  toPage: (edits: Edit[]) => Edit[];
}

const reference = (character: string): string => `&#${character.charCodeAt(0)};`;
const shifted = (edit: Edit, by: number, text: string): Edit => ({ start: edit.start + by, end: edit.end + by, text });

/** This is a separate function so that the returned closure keeps only the value in memory, and not the page's tree. */
function embedValue(raw: string, end: number): Embedded {
  const quote = /^["']/.exec(raw)?.[0] ?? '';
  const { text, toRaw } = decodeRuns(quote ? raw.slice(1, -1) : raw, /&[#\w]+;?/g, decodeHTMLAttribute);
  const unsafe = quote ? new RegExp(`[&<${quote}]`, 'g') : /[\s&<>"'=`]/g;
  const start = end - raw.length + quote.length;
  return {
    text,
    toPage: (edits) => toRaw(edits).map((edit) => shifted(edit, start, edit.text.replace(unsafe, reference))),
  };
}

function embedText(text: string, start: number, isXml: boolean): Embedded {
  const escaped = (css: string): string => (isXml ? css.replaceAll('&', '\\26 ') : css);
  return { text, toPage: (edits) => edits.map((edit) => shifted(edit, start, escaped(edit.text))) };
}

export function styleAttributeOf(text: string, element: Element): Embedded | undefined {
  const range = rangeOf(text, element, 'style');
  return range?.raw ? embedValue(range.raw, range.end) : undefined;
}

export function styleTextOf(text: string, element: Element, isXml: boolean): Embedded | undefined {
  const { startTag, endTag } = element.sourceCodeLocation ?? {};
  if (element.tagName !== 'style' || !startTag || !endTag) return undefined;
  return embedText(text.slice(startTag.endOffset, endTag.startOffset), startTag.endOffset, isXml);
}
