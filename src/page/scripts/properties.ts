// Recognises the ways in which a script reads or sets an element's property or attribute, with the DOM or with jQuery.
import { isCall, literalText, type Node, nameOf, objectOf, receiverOf } from './syntax.js';

const ATTRIBUTE_METHOD = /^([gs]etAttribute|attr|prop)$/;

/** Returns the object whose property or attribute `name` the node reads. */
export function readFrom(node: Node, name: RegExp): Node | undefined {
  if (objectOf(node)) return name.test(nameOf(node) ?? '') ? objectOf(node) : undefined;
  if (!isCall(node) || node.arguments.length !== 1 || !ATTRIBUTE_METHOD.test(nameOf(node.callee) ?? ''))
    return undefined;
  return name.test(literalText(node.arguments[0]) ?? '') ? receiverOf(node) : undefined;
}

/** Returns the object and the value, if the node sets the property or attribute `name`. */
export function writeOf(node: Node, name: string): { object: Node; value: Node } | undefined {
  if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression')
    return nameOf(node.left) === name ? { object: node.left.object, value: node.right } : undefined;
  if (!isCall(node)) return undefined;
  const isAssign = nameOf(node.callee) === 'assign';
  if (!isAssign && !ATTRIBUTE_METHOD.test(nameOf(node.callee) ?? '')) return undefined;
  const [object, first, second] = isAssign ? node.arguments : [receiverOf(node), ...node.arguments];
  const entries = first?.type === 'ObjectExpression' ? first.properties : [];
  const entry = entries.find((candidate) => nameOf(candidate) === name);
  const value = entry?.type === 'Property' ? entry.value : literalText(first) === name ? second : undefined;
  return object && value && { object, value };
}
