// Puts Vite's `base` before the root-relative URLs of imgpipe's images, in pages and stylesheets.
import { applyEdits, type Edit, insertAt } from '../files/text-edits.js';
import { rangeOf } from '../html/attributes.js';
import { type Element, offsetOf, parseDocument } from '../html/dom.js';
import { formatOfUrl, isLazyLoaderAttribute, urlAttributesOfTag } from '../html/image-urls.js';

export interface Rebase {
  /** Only URLs that start with this are changed. It is the output folder's path, such as `/img/`. */
  from: string;
  /** This replaces the URL's leading slash. */
  base: string;
}

function editsIn(value: string, offset: number, urlPattern: RegExp, { from, base }: Rebase): Edit[] {
  return [...value.matchAll(urlPattern)].flatMap(({ 1: url = '', indices }) => {
    const start = offset + (indices?.[1]?.[0] ?? 0);
    return url.startsWith(from) && formatOfUrl(url) ? [{ start, end: start + 1, text: base }] : [];
  });
}

function attributeEdits(html: string, element: Element, names: string[], rebase: Rebase): Edit[] {
  return names.flatMap((name) => {
    const { raw = '', end = 0 } = rangeOf(html, element, name) ?? {};
    const quoteLength = /^["']/.test(raw) ? 1 : 0;
    const value = raw.slice(quoteLength, raw.length - quoteLength);
    const urlPattern = name.endsWith('srcset') ? /(?:^|,)\s*([^\s,]+)/dg : /^\s*(.+)/dgs;
    return editsIn(value, end - raw.length + quoteLength, urlPattern, rebase);
  });
}

/** Treats the output folder as Vite treats its public folder: each URL gets `base`, and no file is copied as an asset. */
export function rebaseHtml(html: string, rebase: Rebase): string {
  if (!html.includes(rebase.from)) return html;
  const edits = parseDocument(html, false).elements.flatMap((element) => {
    // Vite treats the URLs in these attributes as assets to copy.
    const assetNames = urlAttributesOfTag(element.tagName);
    if (element.attrs.some(({ name }) => name === 'vite-ignore')) return [];
    const assets = attributeEdits(html, element, assetNames, rebase);
    const ignore = assets.length > 0 ? [insertAt(offsetOf(element) + 1 + element.tagName.length, ' vite-ignore')] : [];
    // Vite ignores these attributes, but they can name an image too.
    const otherNames = element.attrs
      .map(({ name }) => name)
      .filter((name) => (name === 'href' || isLazyLoaderAttribute(name)) && !assetNames.includes(name));
    return [...ignore, ...assets, ...attributeEdits(html, element, otherNames, rebase)];
  });
  return applyEdits(html, edits);
}

export function rebaseCss(css: string, rebase: Rebase): string {
  const unquoted = editsIn(css, 0, /url\(\s*(\/[^\s)]+)/dgi, rebase);
  const quoted = editsIn(css, 0, /["'](\/[^"'\n]+)/dg, rebase);
  return applyEdits(css, [...unquoted, ...quoted]);
}
