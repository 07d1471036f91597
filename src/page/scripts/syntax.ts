// Parses a script with acorn, and reads the plain facts of its syntax tree.
import { createRequire } from 'node:module';
import type * as Acorn from 'acorn';

export type Node = Acorn.AnyNode;
export type Call = Acorn.CallExpression | Acorn.NewExpression;
export type FunctionNode = Extract<Node, { params: unknown }>;

type Linked = Node & { parent?: Node };

const require = createRequire(import.meta.url);

function parse(text: string): Node | undefined {
  const acorn = require('acorn') as typeof Acorn;
  for (const sourceType of ['script', 'module'] as const) {
    try {
      return acorn.parse(text, { ecmaVersion: 'latest', sourceType });
    } catch {
      // A browser does not run a script that is neither a valid classic script nor a valid module.
    }
  }
  return undefined;
}

/** Returns every node of a script, each after its parent. The list is empty if the script has a syntax error. */
export function parseScript(text: string): Node[] {
  const program = parse(text);
  const nodes: Linked[] = program ? [program] : [];
  const adopt = (child: unknown, parent: Node): void => {
    if (typeof (child as Node | null)?.type !== 'string') return;
    (child as Linked).parent = parent;
    nodes.push(child as Node);
  };
  // The loop also visits the nodes that it appends, so a deep tree cannot overflow the stack.
  for (const node of nodes) {
    for (const value of Object.values(node)) {
      if (Array.isArray(value)) for (const child of value) adopt(child, node);
      else if (value !== node.parent) adopt(value, node);
    }
  }
  return nodes;
}

export const parentOf = (node: Node | undefined): Node | undefined => (node as Linked | undefined)?.parent;
export const isFunction = (node: Node | undefined): node is FunctionNode => node !== undefined && 'params' in node;
export const isCall = (node: Node | undefined): node is Call =>
  node?.type === 'CallExpression' || node?.type === 'NewExpression';

export function enclosing(node: Node, test: (ancestor: Node) => boolean): Node | undefined {
  let ancestor = parentOf(node);
  while (ancestor && !test(ancestor)) ancestor = parentOf(ancestor);
  return ancestor;
}

/** Returns the function that holds a node, or else the program. */
export const ownerOf = (node: Node): Node =>
  enclosing(node, (ancestor) => isFunction(ancestor) || ancestor.type === 'Program') ?? node;

export function literalText(node: Node | undefined): string | undefined {
  if (node?.type === 'Literal' && typeof node.value === 'string') return node.value;
  if (node?.type === 'TemplateLiteral' && node.expressions.length === 0) return node.quasis[0]?.value.cooked ?? '';
  return undefined;
}

/** Returns the last word of `a`, `x.a` or `x['a']`, or the key of a property or a method. */
export function nameOf(node: Node | undefined): string | undefined {
  switch (node?.type) {
    case 'Identifier':
    case 'PrivateIdentifier':
      return node.name;
    case 'MemberExpression':
      return node.computed ? literalText(node.property) : nameOf(node.property);
    case 'Property':
    case 'PropertyDefinition':
    case 'MethodDefinition':
      return node.computed ? literalText(node.key) : nameOf(node.key);
    default:
      return literalText(node);
  }
}

/** Returns the object from which a node reads a property: the `x` of `x.a`, or the pattern around the `a` of `{ a } = x`. */
export function objectOf(node: Node): Node | undefined {
  if (node.type === 'MemberExpression') return node.object;
  return node.type === 'Property' && parentOf(node)?.type === 'ObjectPattern' ? parentOf(node) : undefined;
}

/** Returns the `x` of `x.method()`. */
export const receiverOf = ({ callee }: Call): Node | undefined =>
  callee.type === 'MemberExpression' ? callee.object : undefined;

/** Returns the call in which a node is the function that is called. */
export function callOf(node: Node): Call | undefined {
  const parent = parentOf(node);
  return isCall(parent) && parent.callee === node ? parent : undefined;
}

/** Whether the node is written as `false`, `0`, `null` or an empty string, or as a minifier's `!1`. */
export function isFalsy(node: Node): boolean {
  if (node.type === 'UnaryExpression' && node.operator === '!' && node.argument.type === 'Literal')
    return Boolean(node.argument.value);
  return node.type === 'Literal' ? !node.value : node.type === 'Identifier' && node.name === 'undefined';
}
