import { type Background, findBackgrounds, parseCss } from '../../css/backgrounds.js';
import { type Embedded, rangeOf, styleAttributeOf, styleTextOf } from '../../html/attributes.js';
import { attribute, closest, type Element } from '../../html/dom.js';
import { isLeftAlone } from '../../site/selection.js';
import { locationOf, type Page } from '../page.js';
import { type BackgroundChange, changeBackgrounds } from './image-set.js';

export interface InlineCss {
  element: Element;
  embedded: Embedded;
  backgrounds: Background[];
}

/** The `<style>` elements and `style` attributes that have background images. */
export function findInlineCss(page: Page): InlineCss[] {
  const { document, text, hydration } = page;
  return document.elements.flatMap((element) => {
    const hasUrl = /url\(/i.test(attribute(element, 'style') ?? '');
    const embedded = hasUrl ? styleAttributeOf(text, element) : styleTextOf(text, element, page.isXml);
    if (!embedded || !/url\(/i.test(embedded.text) || isLeftAlone(page, element)) return [];
    // A framework compares what it would have rendered with what it finds.
    if (closest(document, element, (above) => hydration.roots.has(above))) return [];
    const root = parseCss(embedded.text);
    return root ? [{ element, embedded, backgrounds: findBackgrounds(embedded.text, root) }] : [];
  });
}

function inPage(change: BackgroundChange, toPage: Embedded['toPage']): BackgroundChange {
  return { ...change, render: () => toPage(change.render()) };
}

export function changeInlineCss(page: Page, { element, embedded, backgrounds }: InlineCss): BackgroundChange {
  const quote = rangeOf(page.text, element, 'style')?.raw?.startsWith('"') ? "'" : '"';
  return inPage(
    changeBackgrounds(page.site, backgrounds, {
      resolver: page.resolver,
      place: locationOf(page, element),
      quote,
      preloaded: page.preloaded,
    }),
    embedded.toPage,
  );
}
