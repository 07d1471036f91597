// Finds the places in a page's head at which imgpipe's rules, guard and preloads can go.
import { childrenOf, viewportTagOf } from '../page/html/document.js';
import { attribute, type Document, type Element, hasRel, isElement, type Node } from '../page/html/dom.js';
import { isExecutableScript } from '../page/html/scripting.js';

/** A browser has to meet the encoding and the base URL before anything that depends on them. */
function mustComeFirst(element: Element): boolean {
  return (
    element.tagName === 'base' ||
    attribute(element, 'charset') !== undefined ||
    /^content-type$/i.test(attribute(element, 'http-equiv') ?? '')
  );
}

function mayHoldCss(element: Element): boolean {
  return (
    /^(style|noscript|template)$/.test(element.tagName) ||
    hasRel(element, 'stylesheet') ||
    attribute(element, 'as') === 'style'
  );
}

/** Such a script can add a stylesheet before the parser has read the rest of the head, as Tailwind's browser build does. */
function mayRunWhileParsing(element: Element): boolean {
  const isModule = attribute(element, 'type')?.trim().toLowerCase() === 'module';
  const isDeferred = attribute(element, 'src') !== undefined && attribute(element, 'defer') !== undefined;
  return isExecutableScript(element) && !isModule && !isDeferred;
}

/**
 * Returns the offset before the first stylesheet, or script that may add one, so that imgpipe's layer is declared first.
 * It is never before the encoding or the base. The result is undefined if there is no such place.
 */
export function findRulesOffset(document: Document, hasLayers: boolean): number | undefined {
  const [head] = childrenOf(document.elements[0]);
  const nodes: Node[] = head?.childNodes ?? [];
  const firstFree = nodes.findLastIndex((node) => isElement(node) && mustComeFirst(node)) + 1;
  // Behind a stylesheet, the layer would come after the author's layers and beat them.
  if (hasLayers && nodes.slice(0, firstFree).filter(isElement).some(mayHoldCss)) return undefined;
  // Svelte marks the part of the head that it hydrates with comments, and no other element may stand between them.
  const first = nodes
    .slice(firstFree)
    .find((node) => (isElement(node) ? mayHoldCss(node) || mayRunWhileParsing(node) : node.nodeName === '#comment'));
  return first ? first.sourceCodeLocation?.startOffset : findHeadEnd(document);
}

/** Returns the offset after the head's last element. It is undefined if the page is empty. */
export function findHeadEnd({ elements }: Document): number | undefined {
  const [head, body] = childrenOf(elements[0]);
  const headEnd =
    childrenOf(head).at(-1)?.sourceCodeLocation?.endOffset ?? head?.sourceCodeLocation?.startTag?.endOffset;
  if (headEnd !== undefined) return headEnd;
  // The page has no head of its own, so its end is where the first content starts.
  const starts = [body, ...(body?.childNodes ?? []), ...elements.slice(2)].flatMap(
    (node) => node?.sourceCodeLocation?.startOffset ?? [],
  );
  return starts.length > 0 ? starts.reduce((least, start) => Math.min(least, start)) : undefined;
}

/** A browser acts on a preload at once, so it has to follow the viewport tag that its sizes refer to. */
export function findPreloadOffset(document: Document, rulesOffset: number): number {
  return Math.max(rulesOffset, viewportTagOf(document)?.sourceCodeLocation?.endOffset ?? 0);
}
