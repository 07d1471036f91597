// Keeps the layout rules working when a router swaps the head, or brings in markup from another page.
import { BOX, MARKER } from '../markers.js';
import { formatBoxRule, sizeDeclarations } from '../size-rules.js';
import { attributeOf } from './take-back.js';

/** The rules are the first element that imgpipe adds. On a page without them, this is the guard's own element. */
const pageRules = document.querySelector(`[${MARKER}=""]`);

/** The text of every size rule that the page has. A linked file's rules cannot be seen, and so are added again. */
let knownRules = pageRules ? pageRules.innerHTML : '';
let addedSheet: CSSStyleSheet | undefined;

/** The order of layers follows their first mention, so imgpipe's has to be the first element of a new head. */
export function restorePageRules(): void {
  if (pageRules && !pageRules.isConnected) document.head.prepend(pageRules);
}

export function addSizeRules(image: Element): void {
  for (const token of attributeOf(image, BOX).split(' ')) {
    const declarations = sizeDeclarations(token);
    const rule = formatBoxRule(token, declarations as string);
    if (!declarations || knownRules.includes(rule) || !document.adoptedStyleSheets) continue;
    knownRules += rule;
    // A constructed stylesheet is no element, so neither a Content-Security-Policy nor a framework objects to it.
    if (!addedSheet) {
      addedSheet = new CSSStyleSheet();
      document.adoptedStyleSheets.push(addedSheet);
    }
    addedSheet.insertRule(`@layer imgpipe{${rule}}`);
  }
}
