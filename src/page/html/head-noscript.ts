// A `<noscript>` in the head that holds an image gives a page two different trees. A browser with scripting on takes
// its contents for text. One with scripting off ends the head there, and puts the rest of the head in the body.
import type { DefaultTreeAdapterTypes as Tree } from 'parse5';

const isElement = (node: Tree.Node): node is Tree.Element => 'tagName' in node;

function childNamed(parent: Tree.ParentNode | undefined, name: string): Tree.Element | undefined {
  return parent?.childNodes.filter(isElement).find(({ tagName }) => tagName === name);
}

const partOf = (root: Tree.ParentNode, name: 'head' | 'body'): Tree.Element | undefined =>
  childNamed(childNamed(root, 'html'), name);

/** Finds the `<noscript>` at which the parser ended the head, and returns the offsets of the names in its two tags. */
function findEarlyEnd(root: Tree.Document, text: string): [start: number, end: number] | undefined {
  const last = partOf(root, 'head')?.childNodes.findLast(isElement);
  const location = last?.tagName === 'noscript' ? last.sourceCodeLocation : undefined;
  if (!location || location.endTag) return undefined;
  const length = text.slice(location.startOffset).search(/<\/noscript[\s/>]/i);
  return length < 0 ? undefined : [location.startOffset + '<'.length, location.startOffset + length + '</'.length];
}

/** Each such `<noscript>` costs one more parse of the page, so their number is limited. */
const MAX_REPAIRS = 8;

/** Parses a page so that each `<noscript>` in the head keeps its contents as elements, and the head goes on after it. */
export function parseWithWholeHead(text: string, parse: (text: string) => Tree.Document): Tree.Document {
  let renamed = text;
  let root = parse(text);
  const starts = new Set<number>();
  for (let tags = findEarlyEnd(root, renamed); tags && starts.size < MAX_REPAIRS; tags = findEarlyEnd(root, renamed)) {
    // A `<template>` may hold anything in the head. Its name is as long as `noscript`, so every offset stays true.
    for (const at of tags) renamed = `${renamed.slice(0, at)}template${renamed.slice(at + 'noscript'.length)}`;
    starts.add(tags[0] - '<'.length);
    root = parse(renamed);
  }
  for (const element of partOf(root, 'head')?.childNodes.filter(isElement) ?? []) {
    if (!starts.has(element.sourceCodeLocation?.startOffset ?? -1)) continue;
    const { childNodes } = (element as Tree.Template).content;
    Object.assign(element, { nodeName: 'noscript', tagName: 'noscript', childNodes, content: undefined });
    for (const child of childNodes) child.parentNode = element;
  }
  return root;
}

const endsHead = (node: Tree.Node): boolean => isElement(node) && !/^(link|meta|style)$/.test(node.tagName);

/** Calls `read` while the tree is as a browser with scripting off builds it. It is not called if that is the same tree. */
export function withScriptingOff<T>(root: Tree.ParentNode, read: () => T): T | undefined {
  const inHead = partOf(root, 'head')?.childNodes.filter(isElement) ?? [];
  const first = inHead.findIndex(({ tagName, childNodes }) => tagName === 'noscript' && childNodes.some(endsHead));
  const noscript = inHead[first];
  const body = partOf(root, 'body');
  if (!noscript || !body) return undefined;
  const moved = [...noscript.childNodes.slice(noscript.childNodes.findIndex(endsHead)), ...inHead.slice(first + 1)];
  const parents = moved.map(({ parentNode }) => parentNode);
  for (const node of moved) node.parentNode = body;
  body.childNodes.unshift(...moved);
  const result = read();
  body.childNodes.splice(0, moved.length);
  for (const [index, node] of moved.entries()) node.parentNode = parents[index] ?? null;
  return result;
}
