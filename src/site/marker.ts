// Marks what `rewrite` adds to a page, and takes those additions out again.
import { undoBackgrounds } from '../css/backgrounds.js';
import { type Edit, insertAt, removal } from '../files/text-edits.js';
import { checksum, GUARDED_LETTERS, MARKER } from '../guard/markers.js';
import { endOfAttributes, rangeOf, styleAttributeOf, styleTextOf, toPageEdits } from '../html/attributes.js';
import { attribute, type Document, type Element, PageSkippedError } from '../html/dom.js';
import { formatAttributes } from '../markup/tag.js';
import { escapeAttribute } from '../markup/url.js';

/** A replaced attribute stays in place under this prefix, so that undoing never has to write a value back. */
const WAS_PREFIX = 'data-imgpipe-was-';

/** Users' pages store these letters, so none may change. */
const LETTERS = {
  ...GUARDED_LETTERS,
  decoding: 'd',
  fetchpriority: 'f',
  src: 'r',
  href: 'e',
  content: 'c',
  poster: 'p',
  integrity: 'i',
  imagesrcset: 't',
  imagesizes: 'u',
  preload: 'o',
  type: 'y',
  'data-src': 'k',
} as const;

export type Additions = Partial<Record<keyof typeof LETTERS, string>>;

/** The offsets that are needed to edit a tag after its page's tree has been released. */
export interface TagOffsets {
  start: number;
  end: number;
  attributesEnd: number;
  /** The start of each attribute that may be replaced. */
  replaceable: Record<string, number | undefined>;
}

export function tagOffsetsOf(text: string, element: Element, replaceable: string[]): TagOffsets {
  const { startOffset = 0, endOffset = 0 } = element.sourceCodeLocation?.startTag ?? {};
  const offsets: TagOffsets = {
    start: startOffset,
    end: endOffset,
    attributesEnd: endOfAttributes(text, element),
    replaceable: {},
  };
  for (const name of replaceable) offsets.replaceable[name] = element.sourceCodeLocation?.attrs?.[name]?.startOffset;
  return offsets;
}

/** `disabled` names an attribute of the author's that is only renamed, with no other put in its place. */
export function addAttributes(offsets: TagOffsets, additions: Additions, disabled?: keyof Additions): Edit[] {
  const edits: Edit[] = [];
  let text = '';
  let record = '';
  for (const [name, value] of Object.entries(additions)) {
    if (value === undefined) continue;
    const replaced = offsets.replaceable[name];
    if (replaced !== undefined) edits.push(insertAt(replaced, WAS_PREFIX));
    text += ` ${name}="${escapeAttribute(value)}"`;
    record += LETTERS[name as keyof Additions] + checksum(value);
  }
  const disabledAt = disabled && offsets.replaceable[disabled];
  if (disabled && disabledAt !== undefined) {
    edits.push(insertAt(disabledAt, WAS_PREFIX));
    record += LETTERS[disabled] + checksum('');
  }
  return record ? [...edits, insertAt(offsets.attributesEnd, `${text} ${MARKER}="${record}"`)] : [];
}

/** Writes a start tag that is marked as added by imgpipe. */
export function formatAddedTag(
  name: string,
  attributes: Record<string, string | undefined>,
  isXmlStyle: boolean,
): string {
  return `<${name}${formatAttributes({ ...attributes, [MARKER]: '' })}${isXmlStyle ? '/' : ''}>`;
}

/** Writes a whole `<style>` or `<script>` that is marked as added by imgpipe. */
export function formatAddedElement(
  name: 'style' | 'script',
  attributes: Record<string, string | undefined>,
  content: string,
): string {
  return `${formatAddedTag(name, attributes, false)}${content}</${name}>`;
}

function undoAttributes(text: string, element: Element, record: string): Edit[] {
  const recorded = new Map((record.match(/.{4}/g) ?? []).map((entry) => [entry.charAt(0), entry.slice(1)]));
  const isUntouched = (name: keyof Additions): boolean => {
    const value = attribute(element, name);
    return value === undefined || checksum(value) === recorded.get(LETTERS[name]);
  };
  const remove = (name: string): Edit[] => {
    const range = rangeOf(text, element, name);
    if (!range) return [];
    let { start } = range;
    while (/\s/.test(text.charAt(start - 1))) start--;
    return [removal(start, range.end)];
  };
  const edits = remove(MARKER);
  for (const name of Object.keys(LETTERS) as (keyof Additions)[]) {
    if (!recorded.has(LETTERS[name])) continue;
    // A srcset that the author has taken over still needs its sizes.
    const isOurs = isUntouched(name) && (name !== 'sizes' || !recorded.has(LETTERS.srcset) || isUntouched('srcset'));
    const was = rangeOf(text, element, WAS_PREFIX + name);
    if (isOurs) edits.push(...remove(name), ...(was ? [removal(was.start, was.start + WAS_PREFIX.length)] : []));
    else edits.push(...remove(WAS_PREFIX + name));
  }
  return edits;
}

/**
 * Removes an element that imgpipe added. `following` are the next elements in the page. The parser can lose the end
 * tag of a `<picture>`, so that tag is looked for in the text.
 */
function undoElement(text: string, element: Element, following: Element[]): Edit[] {
  const { startTag, endTag } = element.sourceCodeLocation ?? {};
  if (!startTag) return [];
  if (element.tagName !== 'picture') return [removal(startTag.startOffset, (endTag ?? startTag).endOffset)];
  const next = following.find((other) => other.tagName !== 'source' || attribute(other, MARKER) === undefined);
  // If the author has put a <source> of their own in the <picture>, it stays.
  if (next?.tagName === 'source' && next.parentNode === element) return [];
  const from = next?.sourceCodeLocation?.startTag?.endOffset ?? 0;
  const [, gap, close] = /^((?:\s*<\/img>)?\s*)(<\/picture\s*>)/i.exec(text.slice(from, from + 200)) ?? [];
  const end =
    close && gap !== undefined
      ? { startOffset: from + gap.length, endOffset: from + gap.length + close.length }
      : endTag;
  return [startTag, end].flatMap((tag) => (tag ? [removal(tag.startOffset, tag.endOffset)] : []));
}

/** Tells whether `rewrite` added an attribute, and nobody has edited it since. */
export function wasAdded(element: Element, name: keyof Additions): boolean {
  const entries: string[] = attribute(element, MARKER)?.match(/.{4}/g) ?? [];
  return entries.includes(LETTERS[name] + checksum(attribute(element, name) ?? ''));
}

export function mayBeRewritten(text: string): boolean {
  return /data-imgpipe-v\d|imgpipe:v\d/i.test(text);
}

/** Returns the edits that remove everything that `rewrite` added to a page. */
export function undoPage(text: string, { elements }: Document): Edit[] {
  const edits: Edit[] = [];
  for (const [index, element] of elements.entries()) {
    const newer = element.attrs.find(({ name }) => name !== MARKER && /^data-imgpipe-v\d+$/.test(name));
    if (newer)
      throw new PageSkippedError(
        'marker-newer',
        `was rewritten by a later imgpipe (${newer.name}), and is left as it is. Upgrade imgpipe.`,
      );
    const record = attribute(element, MARKER);
    const isAdded = record === '' && ['picture', 'source', 'style', 'link', 'script'].includes(element.tagName);
    if (isAdded) {
      edits.push(...undoElement(text, element, elements.slice(index + 1, index + 5)));
      continue;
    }
    if (record !== undefined) edits.push(...undoAttributes(text, element, record));
    for (const css of [styleAttributeOf(text, element), styleTextOf(text, element, false)]) {
      if (css) edits.push(...toPageEdits(css, undoBackgrounds(css.text)));
    }
  }
  return edits;
}
