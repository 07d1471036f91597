import { defaultTreeAdapter, parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';

export type Element = Tree.Element;
export type Node = Tree.Node;
export type ParentNode = Tree.ParentNode;

/** A page or stylesheet that is left as it is. */
export class PageSkippedError extends Error {
  readonly code: 'page-too-large' | 'marker-newer';

  constructor(code: PageSkippedError['code'], message: string) {
    super(message);
    this.code = code;
  }
}

/** Where browsers stop nesting too. Parsing gets quadratic far beyond it. */
const DEEPEST = 512;

export interface Document {
  root: Tree.Document;
  /** In tree order, those in `<template>` included. */
  elements: Element[];
  /** The `<template>` that holds each content fragment. */
  templates: Map<ParentNode, Element>;
}

export const isElement = (node: Node | null | undefined): node is Element => Boolean(node && 'tagName' in node);

export function attribute(element: Element, name: string): string | undefined {
  for (const candidate of element.attrs) if (candidate.name === name) return candidate.value;
  return undefined;
}

/** Where an element's tag starts in the page's text. -1 for one that the parser supplied. */
export const offsetOf = ({ sourceCodeLocation }: Element): number => sourceCodeLocation?.startTag?.startOffset ?? -1;

export function parentOf({ parentNode }: Element): Element | undefined {
  return isElement(parentNode) ? parentNode : undefined;
}

export function hasRel(element: Element, kind: string): boolean {
  return element.tagName === 'link' && (attribute(element, 'rel') ?? '').toLowerCase().split(/\s+/).includes(kind);
}

export function textOf(node: Node): string {
  if (node.nodeName === '#text') return (node as Tree.TextNode).value;
  return 'childNodes' in node ? node.childNodes.map(textOf).join('') : '';
}

/** The element itself or the nearest one above it that passes `test`, looking out of templates too. */
export function closest(
  { templates }: Document,
  element: Element,
  test: (element: Element) => boolean,
): Element | undefined {
  let current: Element | undefined = element;
  while (current && !test(current)) current = parentOf(current) ?? templates.get(current.parentNode as ParentNode);
  return current;
}

/** To an HTML parser, XML's `<script/>` opens an element that swallows the rest of the page. */
function closeXmlTags(text: string): string {
  return text.replace(/<(?:script|style|title|textarea|iframe)(?:\s[^<>]*)?\/>/g, (tag) =>
    tag.replace(/[^\r\n]/g, ' '),
  );
}

export function parseDocument(text: string, isXml: boolean): Document {
  let depth = 0;
  const treeAdapter = {
    ...defaultTreeAdapter,
    // parse5's own copies the location for every word of text, which takes a third of its time.
    updateNodeSourceCodeLocation(node: Node, end: object): void {
      if (node.sourceCodeLocation) Object.assign(node.sourceCodeLocation, end);
    },
    onItemPush(): void {
      if (++depth <= DEEPEST) return;
      throw new PageSkippedError(
        'page-too-large',
        `nests elements over ${DEEPEST} deep, and is left as it is. Look for unclosed tags, or leave it out with html.pages.`,
      );
    },
    onItemPop: (): void => void depth--,
  };
  // With scripting on, the parser takes the contents of <noscript> for text.
  const root = parse(isXml ? closeXmlTags(text) : text, {
    sourceCodeLocationInfo: true,
    scriptingEnabled: false,
    treeAdapter,
  });
  const document: Document = { root, elements: [], templates: new Map() };
  const seen = new Set<Element['attrs']>();
  const collect = ({ childNodes }: ParentNode): void => {
    for (const child of childNodes) {
      if (!isElement(child)) continue;
      document.elements.push(child);
      // The parser copies an unclosed <a> or <b> into each later block, and the one tag must be edited once.
      if (seen.has(child.attrs)) child.sourceCodeLocation = null;
      else if (child.attrs.length > 0) seen.add(child.attrs);
      const { content } = child as Partial<Tree.Template>;
      if (content) document.templates.set(content, child);
      collect(content ?? child);
    }
  };
  collect(root);
  return document;
}

/** `added` is a `loading` attribute that the image is about to get. */
export const isLazy = (image: Element, added?: string): boolean =>
  (added ?? attribute(image, 'loading'))?.toLowerCase() === 'lazy';
