// Finds an element among its siblings without a search from the start, which would take quadratic time in a long list.
import { type Element, isElement, type Node, type ParentNode } from './dom.js';

/** A list of up to this many nodes is searched from its start. A longer one is searched from this far before the last find. */
const NEARBY = 64;

const lastFound = new WeakMap<ParentNode, number>();

/** Returns a node's index among its parent's child nodes. It is fast if nodes are asked about roughly in their order. */
export function indexIn(parent: ParentNode, node: Node): number {
  const nodes: Node[] = parent.childNodes;
  if (nodes.length <= NEARBY) return nodes.indexOf(node);
  const near = lastFound.get(parent) ?? 0;
  const before = nodes.slice(Math.max(0, near - NEARBY), near + 1).indexOf(node);
  let index = before < 0 ? nodes.indexOf(node, near) : Math.max(0, near - NEARBY) + before;
  if (index < 0) index = nodes.lastIndexOf(node, near);
  lastFound.set(parent, Math.max(0, index));
  return index;
}

export function previousElementOf(node: Node): Element | null {
  const parent = 'parentNode' in node ? node.parentNode : null;
  if (!parent) return null;
  for (let index = indexIn(parent, node) - 1; index >= 0; index--) {
    const sibling = parent.childNodes[index];
    if (isElement(sibling)) return sibling;
  }
  return null;
}
