// Works out which elements an expression stands for, from the DOM and jQuery calls that lead to it.
import type { Flow, Origin } from './flow.js';
import { isSpecific, type Query, type Step } from './queries.js';
import { type Call, isCall, literalText, type Node, nameOf, objectOf, receiverOf } from './syntax.js';

const ALL_CHILDREN: Step = { kind: 'children', selector: '*' };
const quote = (text: string): string => JSON.stringify(text);

const PROPERTY_STEPS = new Map<string, Step[]>([
  ['images', [{ kind: 'find', selector: 'img' }]],
  ['body', [{ kind: 'find', selector: 'body' }]],
  ['documentElement', []],
  ['target', []],
  ['currentTarget', []],
  ['children', [ALL_CHILDREN]],
  ['firstChild', [ALL_CHILDREN]],
  ['firstElementChild', [ALL_CHILDREN]],
  ['lastElementChild', [ALL_CHILDREN]],
  ['parentNode', [{ kind: 'parent' }]],
  ['parentElement', [{ kind: 'parent' }]],
]);

const SELECTOR_STEPS = new Map<string, (text: string) => Step>([
  ['querySelector', (selector) => ({ kind: 'findFirst', selector })],
  ['querySelectorAll', (selector) => ({ kind: 'find', selector })],
  ['getElementsByTagName', (selector) => ({ kind: 'find', selector })],
  ['getElementById', (id) => ({ kind: 'find', selector: `[id=${quote(id)}]` })],
  ['getElementsByClassName', (names) => ({ kind: 'find', selector: names.trim().replace(/^|\s+/g, '.') })],
  ['find', (selector) => ({ kind: 'find', selector })],
  ['children', (selector) => ({ kind: 'children', selector })],
  ['closest', (selector) => ({ kind: 'closest', selector })],
  ['filter', (selector) => ({ kind: 'filter', selector })],
]);

/** These jQuery methods return the elements that they were called on, or some of them. */
const CHAINS = /^(each|on|one|off|not|get|eq|item|at|css|hide|show|addClass|removeClass)$/;
const LOOKS_LIKE_SELECTOR = /^[a-z]*[.#[][a-z_]/i;

const numberIn = (node: Node | undefined): number | undefined =>
  node?.type === 'Literal' && typeof node.value === 'number' ? node.value : undefined;
const extend = (queries: Query[], steps: Step[]): Query[] => queries.map((query) => [...query, ...steps]);

export function queriesOf(flow: Flow, start: Origin): Query[] {
  return flow.limited(() =>
    flow.originsOf(start).flatMap(({ node, frame }): Query[] => {
      if (node.type === 'ThisExpression') return [[{ kind: 'self' }]];
      if (node.type === 'CallExpression') return queriesOfCall(flow, node, frame);
      if (objectOf(node)) return queriesOfMember(flow, node, frame);
      if (node.type !== 'Identifier') return [];
      if (node.name === 'document') return [[]];
      return flow.names.isGlobal(node) && node.name !== 'window' ? [[{ kind: 'global', name: node.name }]] : [];
    }),
  );
}

/** Returns what an argument names, if it is either elements or a selector. */
export function queriesOfArgument(flow: Flow, argument: Origin): Query[] {
  const selectors = flow.textsOf(argument).filter((text) => /^[\w.#[]/.test(text));
  return [...selectors.map((selector): Query => [{ kind: 'find', selector }]), ...queriesOf(flow, argument)];
}

function queriesOfMember(flow: Flow, member: Node, frame: Origin['frame']): Query[] {
  const name = nameOf(member);
  const object = objectOf(member) as Node;
  const objects = (): Query[] => queriesOf(flow, { node: object, frame });
  if (name === undefined) {
    const index = 'property' in member ? numberIn(member.property) : undefined;
    return extend(objects(), index === undefined ? [] : [{ kind: 'item', index }]);
  }
  if (name === 'document') return [[]];
  const steps = PROPERTY_STEPS.get(name);
  const found = steps ? extend(objects(), steps) : [];
  if (found.length > 0 || (flow.isBundle && object.type !== 'ThisExpression')) return found;
  return flow.names.storedIn(member).flatMap((node) => queriesOf(flow, { node }));
}

function isJquery(flow: Flow, call: Call): boolean {
  const callees = [call.callee, ...flow.originsOf({ node: call.callee }).map(({ node }) => node)];
  if (callees.some((callee) => /^(\$\$?|jQuery)$/.test(nameOf(callee) ?? ''))) return true;
  // A bundler renames jQuery, but its argument still shows what it is.
  return !receiverOf(call) && LOOKS_LIKE_SELECTOR.test(literalText(call.arguments[0]) ?? '');
}

function queriesOfCall(flow: Flow, call: Call, frame: Origin['frame']): Query[] {
  const [first, second] = call.arguments;
  if (first && isJquery(flow, call)) {
    const queries = queriesOfArgument(flow, { node: first, frame });
    if (!second) return queries;
    return queriesOfArgument(flow, { node: second, frame }).flatMap((scope) =>
      queries.map((own) => [...scope, ...own]),
    );
  }
  const receiver = receiverOf(call);
  if (!receiver) return [];
  const method = nameOf(call.callee) ?? '';
  const after = (...steps: Step[]): Query[] => extend(queriesOf(flow, { node: receiver, frame }), steps);
  // A listener further up the tree finds out in this way which element an event came from.
  if (method === 'closest' && nameOf(receiver) === 'target') return queryNamedIn(call);
  const stepFor = SELECTOR_STEPS.get(method);
  if (stepFor && first) {
    const steps = flow.textsOf({ node: first, frame }).map(stepFor);
    const found = steps.flatMap((step) => after(step));
    // A class or an id says which elements are meant, even if the element in which the search starts is not known.
    return found.length > 0 || method !== 'querySelectorAll' ? found : steps.map((step) => [step]).filter(isSpecific);
  }
  if (method === 'children') return after(ALL_CHILDREN);
  if (method === 'parent') return after({ kind: 'parent' });
  if (method === 'first' || method === 'last') return after({ kind: 'item', index: method === 'first' ? 0 : -1 });
  // A jQuery plugin takes its options in an object, and returns the elements too.
  if (!CHAINS.test(method) && !(isCall(receiver) && first?.type === 'ObjectExpression')) return [];
  const index = numberIn(first);
  return index === undefined ? after() : after({ kind: 'item', index });
}

/** Returns a query for the selector in a call such as `x.closest('.photo')`, whatever `x` is. */
export function queryNamedIn(call: Call): Query[] {
  const method = (nameOf(call.callee) ?? '').replace(/^(\$|jQuery|matches|closest)$/, 'querySelectorAll');
  const text = literalText(call.arguments[0]);
  const step = text ? SELECTOR_STEPS.get(method)?.(text) : undefined;
  return step ? [[step]] : [];
}

/** Whether an expression is an element that the script made itself, and so none of the page's. */
export function isCreated(flow: Flow, node: Node): boolean {
  const values = node.type === 'MemberExpression' ? flow.names.storedIn(node) : [node];
  const origins = values.flatMap((value) => flow.originsOf({ node: value }));
  const creates = ({ node: origin }: Origin): boolean =>
    origin.type === 'NewExpression' ||
    (isCall(origin) && /^(createElement|cloneNode)/.test(nameOf(origin.callee) ?? ''));
  return origins.length > 0 && origins.every(creates);
}
