// Indexes the variables and properties of one script: what is stored in each, and where each is read.
import {
  enclosing,
  type FunctionNode,
  isCall,
  isFunction,
  literalText,
  type Node,
  nameOf,
  ownerOf,
  parentOf,
  receiverOf,
} from './syntax.js';

export interface Variable {
  /** These expressions are assigned to it. A collection and its items count as the same value. */
  values: Node[];
  reads: Node[];
  parameter?: { owner: FunctionNode; index: number };
  /** This is the name under which another module exports it. */
  imported?: string;
}

/** Properties are told apart by name alone. In a bundle, one that is further away than this is another module's. */
const NEARBY_CHARACTERS = 10_000;
const MAX_NAMESAKES = 8;

const isBlock = (node: Node): boolean =>
  isFunction(node) || /^(Program|BlockStatement|For\w*Statement)$/.test(node.type);

function append(lists: Map<string, Node[]>, name: string | undefined, node: Node): void {
  // A constant such as `null` is no function and no element, and would only be a namesake of the real value.
  if (name === undefined || node.type === 'Literal') return;
  const list = lists.get(name);
  if (list) list.push(node);
  else lists.set(name, [node]);
}

function identifiersIn(pattern: Node | null): Node[] {
  if (pattern?.type === 'Identifier') return [pattern];
  if (pattern?.type === 'AssignmentPattern') return identifiersIn(pattern.left);
  if (pattern?.type === 'RestElement') return identifiersIn(pattern.argument);
  if (pattern?.type === 'ArrayPattern') return pattern.elements.flatMap(identifiersIn);
  if (pattern?.type !== 'ObjectPattern') return [];
  return pattern.properties.flatMap((entry) => identifiersIn(entry.type === 'Property' ? entry.value : entry));
}

/** Returns what names a property. Babel writes a class's method as `{ key: 'name', value: function }`. */
function keyOf(property: Node): Node {
  const holder = parentOf(property);
  const [first] = holder?.type === 'ObjectExpression' && nameOf(property) === 'value' ? holder.properties : [];
  return first?.type === 'Property' && nameOf(first) === 'key' && first.value.type === 'Literal'
    ? first.value
    : property;
}

/** `this.start = this.start.bind(this)` stores no new function, and following it would lead in a circle. */
const bindsItself = (target: Node, value: Node): boolean =>
  target.type === 'MemberExpression' &&
  isCall(value) &&
  nameOf(value.callee) === 'bind' &&
  receiverOf(value)?.type === 'MemberExpression' &&
  nameOf(receiverOf(value)) === nameOf(target);

function nearby(nodes: Node[], place: Node): Node[] {
  if (nodes.length === 1) return nodes;
  const near = nodes.filter(({ start }) => Math.abs(start - place.start) < NEARBY_CHARACTERS);
  return near.length > MAX_NAMESAKES ? [] : near;
}

export class Names {
  /** These are the script's top-level variables, and those that it uses without declaring them. */
  readonly globals = new Map<string, Variable>();
  /** This maps the name of each property to the expressions that are stored under it. */
  readonly properties = new Map<string, Node[]>();
  readonly #propertyReads = new Map<string, Node[]>();
  readonly #scopes = new Map<Node, Map<string, Variable>>();
  readonly #returned = new Map<Node, Node[]>();

  constructor(nodes: Node[]) {
    if (nodes[0]) this.#scopes.set(nodes[0], this.globals);
    for (const node of nodes) this.#declare(node);
    for (const node of nodes) this.#record(node);
  }

  variableOf(identifier: Node): Variable {
    const name = nameOf(identifier) ?? '';
    for (let scope = parentOf(identifier); scope; scope = parentOf(scope)) {
      const variable = this.#scopes.get(scope)?.get(name);
      if (variable) return variable;
    }
    const variable = { values: [], reads: [] };
    this.globals.set(name, variable);
    return variable;
  }

  isParameter(node: Node): boolean {
    return node.type === 'Identifier' && this.variableOf(node).parameter !== undefined;
  }

  isGlobal(identifier: Node): boolean {
    return this.variableOf(identifier) === this.globals.get(nameOf(identifier) ?? '');
  }

  /** Returns what the script stores under the name of the property that `member` reads. */
  storedIn(member: Node): Node[] {
    return nearby(this.properties.get(nameOf(member) ?? '') ?? [], member);
  }

  returnedBy(owner: FunctionNode): Node[] {
    return owner.body.type === 'BlockStatement' ? (this.#returned.get(owner) ?? []) : [owner.body];
  }

  /** Returns the expressions that stand for a function: the function itself, and each read of its name. */
  mentionsOf(owner: FunctionNode): Node[] {
    const parent = parentOf(owner);
    const isConstructor = parent?.type === 'MethodDefinition' && parent.kind === 'constructor';
    const value = (isConstructor ? parentOf(parentOf(parent)) : owner) as Node;
    const holder = parentOf(value);
    let name: Node | null | undefined = 'id' in value ? value.id : undefined;
    if (holder?.type === 'VariableDeclarator') name = holder.id;
    else if (holder?.type === 'AssignmentExpression') name = holder.left;
    else if (holder && 'key' in holder) name = keyOf(holder);
    // A UMD module is a function that a wrapper gets as its argument, and calls with the libraries that it needs.
    else if (isCall(holder) && isFunction(holder.callee))
      name = holder.callee.params[(holder.arguments as Node[]).indexOf(value)] ?? name;
    if (!name) return [value];
    if (name.type === 'Identifier') return [value, ...this.variableOf(name).reads];
    return [value, ...nearby(this.#propertyReads.get(nameOf(name) ?? '') ?? [], name)];
  }

  #add(scope: Node | undefined, pattern: Node, facts: Partial<Variable> = {}): void {
    if (!scope) return;
    const variables = this.#scopes.get(scope) ?? new Map<string, Variable>();
    this.#scopes.set(scope, variables);
    for (const identifier of identifiersIn(pattern))
      variables.set(nameOf(identifier) ?? '', { values: [], reads: [], ...facts });
  }

  #declare(node: Node): void {
    if (isFunction(node)) {
      for (const [index, pattern] of node.params.entries())
        this.#add(node, pattern, pattern.type === 'ObjectPattern' ? {} : { parameter: { owner: node, index } });
    }
    if (node.type === 'VariableDeclaration') {
      const scope = node.kind === 'var' ? ownerOf(node) : enclosing(node, isBlock);
      for (const { id } of node.declarations) this.#add(scope, id);
    } else if (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration') {
      if (node.id) this.#add(enclosing(node, isBlock), node.id);
    } else if (node.type === 'FunctionExpression' && node.id) this.#add(node, node.id);
    else if (node.type === 'ImportSpecifier') this.#add(ownerOf(node), node.local, { imported: nameOf(node.imported) });
    else if (node.type === 'ImportDefaultSpecifier') {
      const { source } = parentOf(node) as Extract<Node, { type: 'ImportDeclaration' }>;
      this.#add(ownerOf(node), node.local, { imported: defaultExportName(literalText(source) ?? '') });
    }
  }

  #store(target: Node, value: Node): void {
    if (bindsItself(target, value)) return;
    if (target.type === 'MemberExpression' && nameOf(target) !== undefined)
      append(this.properties, nameOf(target), value);
    else if (target.type === 'MemberExpression') this.#store(target.object, value);
    else if (target.type === 'VariableDeclaration' && target.declarations[0])
      this.#store(target.declarations[0].id, value);
    else if (target.type !== 'ObjectPattern')
      for (const identifier of identifiersIn(target)) this.variableOf(identifier).values.push(value);
  }

  #record(node: Node): void {
    const parent = parentOf(node);
    if (node.type === 'Identifier') {
      const isKey = parent && 'computed' in parent && !parent.computed && !isValueOf(parent, node);
      if (!isKey) this.variableOf(node).reads.push(node);
    } else if (node.type === 'MemberExpression') append(this.#propertyReads, nameOf(node), node);
    else if (node.type === 'VariableDeclarator' && node.init) this.#store(node.id, node.init);
    else if (node.type === 'AssignmentExpression' || node.type === 'AssignmentPattern')
      this.#store(node.left, node.right);
    else if (node.type === 'ForOfStatement') this.#store(node.left, node.right);
    else if (node.type === 'Property' && parent?.type === 'ObjectPattern') this.#store(node.value, node);
    else if ('key' in node && node.value) append(this.properties, nameOf(keyOf(node)), node.value);
    else if (node.type === 'ReturnStatement' && node.argument) {
      const owner = ownerOf(node);
      this.#returned.set(owner, [...(this.#returned.get(owner) ?? []), node.argument]);
    } else if (node.type === 'CallExpression' && node.callee.type === 'MemberExpression') {
      if (nameOf(node.callee) === 'push' && node.arguments[0]) this.#store(node.callee.object, node.arguments[0]);
    } else if (/^(Function|Class)/.test(node.type) && 'id' in node && node.id) this.#store(node.id, node);
  }
}

const isValueOf = (parent: Node, child: Node): boolean =>
  ('object' in parent && parent.object === child) || ('value' in parent && parent.value === child);

/** A default export has no name of its own, so it goes by the name of its file. */
export const defaultExportName = (url: string): string => `default of ${url.replace(/[?#].*/, '').replace(/.*\//, '')}`;
