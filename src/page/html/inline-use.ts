// Finds what a page's own markup shows about a policy that only its server knows.
import { html } from 'parse5';
import { attribute, type Document, type Element, hasRel, textOf } from './dom.js';
import { isInert } from './image-urls.js';
import { isExecutableScript } from './scripting.js';
import type { Resolver } from './urls.js';

/** How a page uses CSS, or how it uses scripts. */
export interface InlineUse {
  /** The page has inline code that needs no nonce, so its server allows that. */
  isShownAllowed: boolean;
  /** The nonce that the page's own elements of this kind have. */
  nonce: string | undefined;
}

function useOf(document: Document, elements: Element[], isInline: (element: Element) => boolean): InlineUse {
  const nonce = elements.map((element) => attribute(element, 'nonce')).find(Boolean);
  const isShown = elements.some((element) => isInline(element) && !isInert(document, element));
  return { isShownAllowed: isShown && nonce === undefined, nonce };
}

/** A drawing's own `<style>` or `<script>` does not count, as its author may never notice that it is blocked. */
const hasOwnCode = (element: Element): boolean =>
  element.namespaceURI === html.NS.HTML && attribute(element, 'src') === undefined && textOf(element).trim() !== '';

export function styleUseOf(document: Document, resolver: Resolver): InlineUse {
  const sheets = document.elements.filter((element) => element.tagName === 'style' || hasRel(element, 'stylesheet'));
  const use = useOf(document, sheets, hasOwnCode);
  const linksOwnFile = sheets.some((sheet) => resolver.resolve(attribute(sheet, 'href') ?? ''));
  if (use.isShownAllowed || use.nonce || linksOwnFile) return use;
  // A policy can allow `style` attributes alone, so they count only where nothing shows that a file is allowed.
  return useOf(document, document.elements, (element) => Boolean(attribute(element, 'style')));
}

export function scriptUseOf(document: Document): InlineUse {
  return useOf(document, document.elements.filter(isExecutableScript), hasOwnCode);
}

export function showsDataImage(document: Document): boolean {
  const isData = (element: Element): boolean =>
    element.tagName === 'img' && /^\s*data:/i.test(attribute(element, 'src') ?? '') && !isInert(document, element);
  return document.elements.some(isData);
}
