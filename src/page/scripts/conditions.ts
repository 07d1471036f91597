// Reads when a piece of a script runs: under which options, and whether only after the visitor has acted.
import type { Flow } from './flow.js';
import { type Call, isFalsy, isFunction, literalText, type Node, nameOf, parentOf } from './syntax.js';

const VISITOR_EVENT =
  /^(on)?((dbl|aux)?click|tap|hover|contextmenu|wheel|(mouse|pointer|touch|key|drag|focus)[a-z]*|drop|paste|blur|input|change|submit|(before)?print|error)\b/i;
/** A test of one of these properties asks about an element or a list, not about an option. */
const NOT_AN_OPTION = /^(length|src|currentSrc|complete|natural\w+|node\w+|tagName|parent\w+|addEventListener|jquery)$/;

export const isVisitorEvent = (name: string | undefined): boolean => VISITOR_EVENT.test(name ?? '');

/** Whether the functions that a call is given wait for the visitor, as in `on('click', f)` or `.click(f)`. */
export function listensToVisitor(flow: Flow, call: Call): boolean {
  if (isVisitorEvent(nameOf(call.callee))) return true;
  return call.arguments.slice(0, 2).some((node) => flow.textsOf({ node }).some(isVisitorEvent));
}

/** Returns the word in a test such as `command === 'open'`, which the caller has to pass like an option. */
function commandIn(flow: Flow, { left, right }: Extract<Node, { type: 'BinaryExpression' }>): string[] {
  const [name, value] = flow.names.isParameter(left) ? [left, right] : [right, left];
  const word = flow.names.isParameter(name) ? literalText(value) : undefined;
  return word ? [word] : [];
}

/** Returns the properties that must be truthy for `test` to have the given outcome. */
function optionsIn(flow: Flow, test: Node, outcome: boolean): string[] {
  if (test.type === 'UnaryExpression' && test.operator === '!') return optionsIn(flow, test.argument, !outcome);
  if (test.type === 'ChainExpression') return optionsIn(flow, test.expression, outcome);
  if (test.type === 'SequenceExpression') return optionsIn(flow, test.expressions.at(-1) as Node, outcome);
  if (test.type === 'LogicalExpression' && test.operator === (outcome ? '&&' : '||'))
    return flow.limited(() => [...optionsIn(flow, test.left, outcome), ...optionsIn(flow, test.right, outcome)]);
  if (test.type === 'BinaryExpression' && test.operator.startsWith(outcome ? '==' : '!=')) return commandIn(flow, test);
  const name = outcome && test.type === 'MemberExpression' ? nameOf(test) : undefined;
  return name === undefined || NOT_AN_OPTION.test(name) ? [] : [name];
}

const returns = (node: Node | undefined): boolean =>
  node?.type === 'BlockStatement' ? returns(node.body.at(-1)) : node?.type === 'ReturnStatement';

/** Returns the options that have to be set for a node to run, once its function runs: `if (options.cover) …`. */
export function optionsAround(flow: Flow, place: Node): string[] {
  const options: string[] = [];
  let node = place;
  for (let outer = parentOf(node); outer && !isFunction(outer); node = outer, outer = parentOf(outer)) {
    if ((outer.type === 'IfStatement' || outer.type === 'ConditionalExpression') && node !== outer.test)
      options.push(...optionsIn(flow, outer.test, node === outer.consequent));
    else if (outer.type === 'LogicalExpression' && node === outer.right)
      options.push(...optionsIn(flow, outer.left, outer.operator === '&&'));
    else if (outer.type === 'BlockStatement') {
      // Early returns stand near the start of a function, and a bundle's outermost block is very long.
      for (const earlier of outer.body.slice(0, 20))
        if (earlier.end <= node.start && earlier.type === 'IfStatement' && returns(earlier.consequent))
          options.push(...optionsIn(flow, earlier.test, false));
    }
  }
  return options;
}

/** Returns the options that an argument turns on: the keys of an object at any depth, or a word such as 'open'. */
export function optionsGivenBy(flow: Flow, argument: Node): string[] {
  const keysOf = (value: Node): string[] =>
    flow.limited(() =>
      flow.originsOf({ node: value }).flatMap(({ node }) => {
        const entries = node.type === 'ObjectExpression' ? node.properties : [];
        return entries.flatMap((entry) => {
          if (entry.type !== 'Property') return keysOf(entry.argument);
          return isFalsy(entry.value) ? [] : [nameOf(entry) ?? '', ...keysOf(entry.value)];
        });
      }),
    );
  return [...keysOf(argument), ...flow.textsOf({ node: argument })];
}
