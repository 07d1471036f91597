// Finds the functions that a script offers to other scripts: its exports, and the methods that come with them.
import type { CallGraph, Routine } from './call-graph.js';
import type { Flow } from './flow.js';
import { defaultExportName } from './names.js';
import { isCall, isFunction, literalText, type Node, nameOf, ownerOf } from './syntax.js';

/** The wrapper that publishes a library stands within this many characters of the start of its file. */
const UMD_HEADER_LENGTH = 1000;
/** A name that more functions than this share does not say which of them is meant. */
const MAX_METHODS_PER_NAME = 3;

/** Whether an assignment may publish a function, as `window.slider = f` and `$.fn.slider = f` do. */
const isPublished = (target: Node): boolean =>
  target.type === 'MemberExpression' &&
  nameOf(target) !== 'exports' &&
  (target.object.type !== 'MemberExpression' || nameOf(target.object) === 'fn');

/** webpack writes a default export as a property, or as a getter in `define(exports, 'default', getter)`. */
function defaultExports({ names }: Flow, nodes: Node[]): Node[] {
  const getters = nodes
    .filter(isCall)
    .flatMap(({ arguments: [, name, getter] }) => (getter && literalText(name) === 'default' ? [getter] : []));
  return [...(names.properties.get('default') ?? []), ...getters].flatMap((value) =>
    isFunction(value) && value.params.length === 0 ? names.returnedBy(value) : [value],
  );
}

/** A library that webpack built publishes what its factory returns, which is an export of one of its modules. */
function factoryResults(flow: Flow, graph: CallGraph, nodes: Node[]): Routine[] {
  const lastOf = (values: Node[]): Routine[] => values.flatMap((node) => graph.routinesIn(node)).slice(-1);
  return [...lastOf(flow.names.properties.get('exports') ?? []), ...lastOf(defaultExports(flow, nodes))];
}

/** Returns the exported functions by their names in lower case. `path` is the script's place in the site. */
export function findExports(flow: Flow, graph: CallGraph, nodes: Node[], path: string): Map<string, Routine[]> {
  const exports = new Map<string, Routine[]>();
  let ofFactory: Routine[] | undefined;
  const add = (name: string | undefined, value: Node): void => {
    let routines = graph.routinesIn(value);
    const callsFactory = isCall(value) && value.start < UMD_HEADER_LENGTH && flow.names.isParameter(value.callee);
    if (routines.length === 0 && callsFactory) {
      ofFactory ??= factoryResults(flow, graph, nodes);
      routines = ofFactory;
    }
    if (name === undefined || routines.length === 0) return;
    const key = (name === 'default' ? defaultExportName(path) : name).toLowerCase();
    exports.set(key, [...(exports.get(key) ?? []), ...routines]);
  };
  for (const [name, { values }] of [...flow.names.globals]) for (const value of values) add(name, value);
  for (const node of nodes) {
    if (node.type === 'ExportSpecifier') add(nameOf(node.exported), node.local);
    else if (node.type === 'ExportDefaultDeclaration') add('default', node.declaration);
    else if (node.type === 'AssignmentExpression' && isPublished(node.left)) add(nameOf(node.left), node.right);
    else if (node.type === 'Property' && ownerOf(node).type === 'Program') add(nameOf(node), node.value);
  }
  return exports;
}

/** Returns the functions that the script stores in properties, by the name of the property. */
export function findMethods({ names }: Flow, graph: CallGraph): Map<string, Routine[]> {
  const methods = new Map<string, Routine[]>();
  for (const [name, values] of names.properties) {
    const functions = values.filter(isFunction);
    if (functions.length > 0 && functions.length <= MAX_METHODS_PER_NAME)
      methods.set(
        name,
        functions.flatMap((node) => graph.routinesIn(node)),
      );
  }
  return methods;
}
