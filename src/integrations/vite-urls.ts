import { applyEdits, type Edit, insertAt } from '../files/text-edits.js';
import { rangeOf } from '../html/attributes.js';
import { type Element, offsetOf, parseDocument } from '../html/dom.js';
import { formatOfUrl, isLazyLoaderAttribute, urlAttributesOfTag } from '../html/image-urls.js';

/** Where a root-relative URL of the mirror starts, and what belongs before it in place of the slash. */
export interface Rebase {
  /** As `/img/`. */
  from: string;
  base: string;
}

function editsIn(value: string, offset: number, starts: RegExp, { from, base }: Rebase): Edit[] {
  return [...value.matchAll(starts)].flatMap(({ 1: url = '', indices }) => {
    const start = offset + (indices?.[1]?.[0] ?? 0);
    return url.startsWith(from) && formatOfUrl(url) ? [{ start, end: start + 1, text: base }] : [];
  });
}

function attributeEdits(html: string, element: Element, names: string[], rebase: Rebase): Edit[] {
  return names.flatMap((name) => {
    const { raw = '', end = 0 } = rangeOf(html, element, name) ?? {};
    const quote = Number(/^["']/.test(raw));
    const starts = name.endsWith('srcset') ? /(?:^|,)\s*([^\s,]+)/dg : /^\s*(.+)/dgs;
    return editsIn(raw.slice(quote, raw.length - quote), end - raw.length + quote, starts, rebase);
  });
}

/** Treats the mirror as Vite treats its public folder: each URL gets `base`, and no file is taken for an asset to copy. */
export function rebaseHtml(html: string, rebase: Rebase): string {
  if (!html.includes(rebase.from)) return html;
  const edits = parseDocument(html, false).elements.flatMap((element) => {
    // Vite takes the URLs in `own` for assets. It passes over those in `others`, which can name an image too.
    const own = urlAttributesOfTag(element.tagName);
    const others = element.attrs
      .map(({ name }) => name)
      .filter((name) => name === 'href' || isLazyLoaderAttribute(name));
    if (element.attrs.some(({ name }) => name === 'vite-ignore')) return [];
    const assets = attributeEdits(html, element, own, rebase);
    const ignore = assets.length > 0 ? [insertAt(offsetOf(element) + 1 + element.tagName.length, ' vite-ignore')] : [];
    return [
      ...ignore,
      ...assets,
      ...attributeEdits(
        html,
        element,
        others.filter((name) => !own.includes(name)),
        rebase,
      ),
    ];
  });
  return applyEdits(html, edits);
}

export function rebaseCss(css: string, rebase: Rebase): string {
  const bare = editsIn(css, 0, /url\(\s*(\/[^\s)]+)/dgi, rebase);
  return applyEdits(css, [...bare, ...editsIn(css, 0, /["'](\/[^"'\n]+)/dg, rebase)]);
}
