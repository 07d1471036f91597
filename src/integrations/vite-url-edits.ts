// Replaces the URLs that can name an image in the text of a page or stylesheet.
import { applyEdits, type Edit } from '../base/files/text-edits.js';
import { rangeOf } from '../page/html/attributes.js';
import { type Element, parseDocument } from '../page/html/dom.js';
import { isLazyLoaderAttribute } from '../page/html/image-urls.js';

/** Returns the text to write in place of a URL, or undefined if it is to stay. */
export type ReplaceUrl = (url: string) => string | undefined;

const URL_ATTRIBUTE = /^(src|(xlink:)?href|poster|(image)?srcset)$/;
/** These attributes hold a URL only in one element. */
const OWN_URL_ATTRIBUTE: Record<string, string> = { meta: 'content', object: 'data' };

// In each of these patterns, the group that matches is a URL.
const WHOLE_VALUE = /^\s*(\S(?:.*\S)?)/dgs;
const SRCSET_URL = /(?:^|,)\s*([^\s,]+)/dg;
const CSS_URL = /\burl\(\s*(?:"([^"\n]+)"|'([^'\n]+)'|([^\s"')]+))/dgi;
const CSS_STRING = /"([^"\n]*)"|'([^'\n]*)'/dg;
const IMAGE_SET = /\bimage-set\([^;{}]*/gi;

function editsIn(text: string, offset: number, pattern: RegExp, replace: ReplaceUrl): Edit[] {
  return [...text.matchAll(pattern)].flatMap(({ indices }) => {
    const [start = 0, end = 0] = indices?.slice(1).find(Boolean) ?? [];
    const replacement = replace(text.slice(start, end));
    return replacement === undefined ? [] : [{ start: offset + start, end: offset + end, text: replacement }];
  });
}

function elementEdits(html: string, element: Element, replace: ReplaceUrl): Edit[] {
  const names = Object.keys(element.sourceCodeLocation?.attrs ?? {});
  if (names.includes('vite-ignore')) return [];
  const holdsUrl = (name: string): boolean =>
    URL_ATTRIBUTE.test(name) || isLazyLoaderAttribute(name) || name === OWN_URL_ATTRIBUTE[element.tagName];
  return names.filter(holdsUrl).flatMap((name) => {
    const { raw = '', end = 0 } = rangeOf(html, element, name) ?? {};
    const quoteLength = /^["']/.test(raw) ? 1 : 0;
    const value = raw.slice(quoteLength, raw.length - quoteLength);
    return editsIn(value, end - raw.length + quoteLength, name.endsWith('srcset') ? SRCSET_URL : WHOLE_VALUE, replace);
  });
}

/** Replaces the URLs in attributes. Vite passes a page's CSS through the plugins as a stylesheet of its own. */
export function replaceUrlsInHtml(html: string, replace: ReplaceUrl): string {
  const { elements } = parseDocument(html, false);
  return applyEdits(
    html,
    elements.flatMap((element) => elementEdits(html, element, replace)),
  );
}

/** The text can also be Sass, Less or Stylus, which is why it is not parsed. */
export function replaceUrlsInCss(css: string, replace: ReplaceUrl): string {
  const inSets = [...css.matchAll(IMAGE_SET)].flatMap(({ 0: set, index }) => editsIn(set, index, CSS_STRING, replace));
  // A quoted `url()` in a set is found twice, and the second edit is dropped.
  return applyEdits(css, [...editsIn(css, 0, CSS_URL, replace), ...inSets]);
}
