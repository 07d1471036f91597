// Follows a value back through variables, properties, parameters and returns, to the expressions that made it.
// The order of statements is ignored, and a collection counts as the same value as its items.
import type { Names } from './names.js';
import {
  type Call,
  callOf,
  enclosing,
  type FunctionNode,
  isCall,
  isFunction,
  literalText,
  type Node,
  nameOf,
  parentOf,
  receiverOf,
} from './syntax.js';

/** The call through which a function was entered. It keeps apart the callers of a helper such as `byId(id)`. */
export interface Frame {
  owner: FunctionNode;
  call: Call;
  outer: Frame | undefined;
}

export interface Origin {
  node: Node;
  frame?: Frame | undefined;
}

/** One question about a value follows at most this many expressions. */
const MAX_STEPS = 150;
const ITERATES = /^(forEach|each|map|flatMap|filter|every|some|find|from)$/;
const KEEPS_ITEMS = /^(slice|concat|reverse|sort|toArray|values|bind|shift|pop)$/;
const LISTENS = /^(addEventListener|on|one|bind|load|click|hover|mouse\w+)$/;

/** Returns the collection that a call goes through, as in `list.forEach(f)` or `forEach.call(list, f)`. */
function iteratedBy(call: Call, callback: Node): Node | undefined {
  const method = nameOf(call.callee) === 'call' ? nameOf(receiverOf(call)) : nameOf(call.callee);
  if (!ITERATES.test(method ?? '')) return undefined;
  return call.arguments[0] === callback ? receiverOf(call) : call.arguments[0];
}

/** Returns what a function gets at one place where it is mentioned. An `index` of -1 asks for `this`. */
function passedAt(mention: Node, index: number): Node | undefined {
  const parent = parentOf(mention);
  if (parent?.type === 'AssignmentExpression' && parent.left.type === 'MemberExpression')
    return parent.right === mention && index <= 0 && /^on[a-z]+$/.test(nameOf(parent.left) ?? '')
      ? parent.left.object
      : undefined;
  if (parent?.type === 'MemberExpression' && nameOf(parent) === 'call') return callOf(parent)?.arguments[index + 1];
  if (!isCall(parent)) return undefined;
  if (parent.callee === mention) return parent.arguments[index];
  const method = nameOf(parent.callee) ?? '';
  // An event counts as its target. With a selector as its second argument, jQuery listens for other elements.
  if (LISTENS.test(method))
    return index <= 0 && literalText(parent.arguments[1]) === undefined ? receiverOf(parent) : undefined;
  const isItem = method === 'each' ? index === -1 || index === 1 : index === 0 || (method === 'map' && index === -1);
  return isItem ? iteratedBy(parent, mention) : undefined;
}

export class Flow {
  readonly names: Names;
  /** The script is long enough to be a library or a bundle. */
  readonly isBundle: boolean;
  #steps = 0;
  #depth = 0;

  constructor(names: Names, isBundle: boolean) {
    this.names = names;
    this.isBundle = isBundle;
  }

  /** Runs `ask` within the current question's steps, or starts a new question. It gives nothing once they are spent. */
  limited<T>(ask: () => T[]): T[] {
    if (this.#depth === 0) this.#steps = 0;
    if (++this.#steps > MAX_STEPS) return [];
    this.#depth++;
    const answer = ask();
    this.#depth--;
    return answer;
  }

  originsOf(start: Origin, stopsAt?: (node: Node) => boolean): Origin[] {
    const seen = new Set<Node>();
    const follow = (origin: Origin): Origin[] => {
      if (seen.has(origin.node) || stopsAt?.(origin.node)) return [];
      seen.add(origin.node);
      return this.limited(() => this.#stepBack(origin)?.flatMap(follow) ?? [origin]);
    };
    return follow(start);
  }

  /** Returns the strings that an expression can be. */
  textsOf(start: Origin): string[] {
    return this.limited(() =>
      this.originsOf(start).flatMap(({ node, frame }) => {
        if (node.type !== 'BinaryExpression' || node.operator !== '+') return literalText(node) ?? [];
        const [end] = this.textsOf({ node: node.right, frame });
        return end === undefined ? [] : this.textsOf({ node: node.left, frame }).map((text) => text + end);
      }),
    );
  }

  /** Returns the script's own functions that an expression can be. A class counts as its constructor. */
  functionsOf(start: Origin): FunctionNode[] {
    // Callbacks are not followed into a helper such as `forEach`, as each caller would seem to run those of all others.
    const isCallback = (node: Node): boolean =>
      this.names.isParameter(node) && !callOf(this.names.variableOf(node).parameter?.owner as Node);
    const functions = this.limited(() =>
      this.originsOf(start, isCallback).flatMap(({ node }): FunctionNode[] => {
        if (isFunction(node)) return [node];
        if (node.type === 'MemberExpression') {
          if (/^(call|apply)$/.test(nameOf(node) ?? '')) return this.functionsOf({ node: node.object });
          if (nameOf(node) === 'default') return this.#moduleExports(node.object);
          return this.names.storedIn(node).flatMap((stored) => this.functionsOf({ node: stored }));
        }
        if (node.type !== 'ClassDeclaration' && node.type !== 'ClassExpression') return [];
        return node.body.body.flatMap((member) =>
          member.type === 'MethodDefinition' && member.kind === 'constructor' ? [member.value] : [],
        );
      }),
    );
    return [...new Set(functions)];
  }

  /** A bundler writes a CommonJS library as `load = wrap((exports, module) => …)`, and imports it as `adapt(load())`. */
  #moduleExports(imported: Node): FunctionNode[] {
    const assignedTo = (node: Node | undefined): Node | undefined =>
      node?.type === 'Identifier' ? this.names.variableOf(node).values[0] : undefined;
    const adapted = assignedTo(imported);
    const loaded = isCall(adapted) ? adapted.arguments[0] : undefined;
    const wrapper = isCall(loaded) ? assignedTo(loaded.callee) : undefined;
    if (!wrapper) return [];
    return (this.names.properties.get('exports') ?? [])
      .filter(({ start }) => start > wrapper.start && start < wrapper.end)
      .flatMap((node) => this.functionsOf({ node }));
  }

  #passedTo(owner: FunctionNode, index: number): Origin[] {
    const mentions = this.names.mentionsOf(owner);
    if (mentions.length > MAX_STEPS) return [];
    return mentions.flatMap((mention) => passedAt(mention, index) ?? []).map((node) => ({ node }));
  }

  /** Returns the expressions that give a node its value, or undefined if it is an origin itself. */
  #stepBack({ node, frame }: Origin): Origin[] | undefined {
    const from = (...nodes: (Node | null | undefined)[]): Origin[] =>
      nodes.flatMap((earlier) => (earlier ? [{ node: earlier, frame }] : []));
    switch (node.type) {
      case 'Identifier':
        return this.#valuesOf(node, frame);
      case 'ObjectPattern': {
        const holder = parentOf(node);
        if (isFunction(holder)) return this.#passedTo(holder, holder.params.indexOf(node));
        const loop = parentOf(parentOf(holder));
        if (loop?.type === 'ForOfStatement') return from(loop.right);
        return holder?.type === 'VariableDeclarator' ? from(holder.init) : undefined;
      }
      case 'ThisExpression': {
        const owner = enclosing(node, (outer) => isFunction(outer) && outer.type !== 'ArrowFunctionExpression');
        return isFunction(owner) ? this.#passedTo(owner, -1) : undefined;
      }
      case 'LogicalExpression':
        return node.operator === '&&' ? from(node.right) : from(node.left, node.right);
      case 'ConditionalExpression':
        return from(node.consequent, node.alternate);
      case 'SequenceExpression':
        return from(node.expressions.at(-1));
      case 'AssignmentExpression':
        return from(node.right);
      case 'ChainExpression':
        return from(node.expression);
      case 'AwaitExpression':
      case 'SpreadElement':
        return from(node.argument);
      case 'ArrayExpression':
        return from(...node.elements.slice(0, MAX_STEPS));
      case 'CallExpression':
        return this.#resultsOf(node, frame);
      default:
        return undefined;
    }
  }

  #valuesOf(identifier: Node, frame: Frame | undefined): Origin[] | undefined {
    const { values, parameter } = this.names.variableOf(identifier);
    const assigned = values.slice(0, MAX_STEPS).map((node) => ({ node, frame }));
    if (!parameter) return assigned.length > 0 ? assigned : undefined;
    if (frame?.owner === parameter.owner) {
      const node = frame.call.arguments[parameter.index];
      return node ? [{ node, frame: frame.outer }] : assigned;
    }
    const earlier = [...assigned, ...this.#passedTo(parameter.owner, parameter.index)];
    return earlier.length > 0 ? earlier : undefined;
  }

  #resultsOf(call: Call, frame: Frame | undefined): Origin[] | undefined {
    const method = nameOf(call.callee) ?? '';
    const receiver = receiverOf(call);
    const [first, second] = call.arguments;
    const callback = method === 'from' ? second : /^(map|flatMap)$/.test(method) ? first : undefined;
    if (isFunction(callback)) return this.names.returnedBy(callback).map((node) => ({ node, frame }));
    if (first && (method === 'from' || (method === 'call' && KEEPS_ITEMS.test(nameOf(receiver) ?? ''))))
      return [{ node: first, frame }];
    if (receiver && (KEEPS_ITEMS.test(method) || (/^(filter|find)$/.test(method) && isFunction(first))))
      return [{ node: receiver, frame }];
    // In a bundle, a method's name says too little about which function it is, and `$` is too intricate to follow.
    if (this.isBundle && (receiver || /^[.#][a-z]/i.test(literalText(first) ?? ''))) return undefined;
    const results = this.functionsOf({ node: call.callee, frame }).flatMap((owner) =>
      this.names.returnedBy(owner).map((node) => ({ node, frame: { owner, call, outer: frame } })),
    );
    return results.length > 0 ? results : undefined;
  }
}
