// Boils one script down to what it does to images. A summary holds no syntax tree, and is the same for every page.
import { BUILT_IN, type Callee, CallGraph, type Routine } from './call-graph.js';
import { optionsGivenBy } from './conditions.js';
import { type Effect, EffectFinder, holdsAtAnyTime, RESCALES_MAPS } from './effects.js';
import { findExports, findMethods } from './exports.js';
import { Flow } from './flow.js';
import { isCreated, queriesOf, queriesOfArgument, queryNamedIn } from './lookups.js';
import { Names } from './names.js';
import { writeOf } from './properties.js';
import { isSpecific, type Query } from './queries.js';
import { type Call, isCall, type Node, nameOf, parseScript, receiverOf } from './syntax.js';

/** A longer script is a library or a bundle, most of which has nothing to do with any one page. */
export const MAX_PAGE_SCRIPT_LENGTH = 30_000;

/** This is a call that may hand elements to a library, as in `new Slider('.photos', { cover: true })`. */
export interface Handover {
  name: string;
  callees: Callee[];
  /** These are the names that a method's object may come from, such as `Palette` in `new Palette().colorsOf(image)`. */
  classes: string[];
  targets: Query[];
  options: string[];
  isAtStart: boolean;
}

export interface Summary {
  /** The script finds the images of these effects itself. */
  effects: Effect[];
  handovers: Handover[];
  /** Other scripts can call these functions. The names are in lower case. */
  exports: Map<string, Routine[]>;
  /** Other scripts can call these functions on an export, or on an instance of one. */
  methods: Map<string, Routine[]>;
  /** This maps each option to the functions that test it. */
  optionUsers: Map<string, Set<Routine>>;
  /** These are the elements that its global variables hold. */
  globals: Map<string, Query[]>;
}

class Summariser implements Summary {
  readonly effects: Effect[] = [];
  readonly handovers: Handover[] = [];
  readonly exports: Map<string, Routine[]>;
  readonly methods: Map<string, Routine[]>;
  readonly optionUsers: Map<string, Set<Routine>>;
  readonly globals = new Map<string, Query[]>();
  readonly #flow: Flow;
  readonly #graph: CallGraph;
  readonly #atStart: Set<Callee>;
  readonly #topLevel: Set<Callee>;
  /** These are all the elements that a page's own script looks up. */
  readonly #lookedUp: Query[];

  constructor(program: Node, nodes: Node[], path: string | undefined, isBundle: boolean) {
    this.#flow = new Flow(new Names(nodes), isBundle);
    this.#graph = new CallGraph(this.#flow, nodes);
    this.optionUsers = this.#graph.optionUsers;
    this.#atStart = this.#graph.mayRunAtStart();
    this.#topLevel = this.#graph.runByTopLevel(program);
    // A short file may be a library too, so its lookup of any `img` says little.
    const lookups = isBundle ? [] : nodes.filter(isCall).flatMap(queryNamedIn);
    this.#lookedUp = path === undefined ? lookups : lookups.filter(isSpecific);
    this.exports = findExports(this.#flow, this.#graph, nodes, path ?? '');
    this.methods = findMethods(this.#flow, this.#graph);
    if (!isBundle) this.#addGlobals();
    const finder = new EffectFinder(this.#flow, nodes);
    for (const node of nodes) {
      this.#addEffects(finder, node);
      if (isCall(node)) this.#addHandover(node);
    }
  }

  #addGlobals(): void {
    for (const [name, { values }] of [...this.#flow.names.globals]) {
      const queries = values.flatMap((node) => queriesOf(this.#flow, { node }));
      if (queries.length > 0) this.globals.set(name, queries);
    }
  }

  /** What the depths of a bundle can do to any `img` says nothing about one page, so such queries are dropped. */
  #usable(queries: Query[], place: Node): Query[] {
    const unique = [...new Map(queries.map((query) => [JSON.stringify(query), query])).values()];
    const isLibraryCode = this.#flow.isBundle && !this.#topLevel.has(this.#graph.routineAt(place));
    return isLibraryCode ? unique.filter(isSpecific) : unique;
  }

  #addEffects(finder: EffectFinder, node: Node): void {
    if (!this.#flow.isBundle && writeOf(node, 'coords')) this.effects.push(RESCALES_MAPS);
    for (const { kind, action, subject, isAmbiguous } of finder.effectsAt(node)) {
      const found = queriesOf(this.#flow, subject);
      const targets = this.#usable(found, node);
      if (targets.length === 0 && (found.length > 0 || isAmbiguous || isCreated(this.#flow, subject.node))) continue;
      const routine = this.#graph.routineAt(node);
      const effect = { kind, action, targets, options: this.#graph.optionsAt(node) };
      routine.effects.push(effect);
      if (targets.length > 0) {
        if (this.#atStart.has(routine) || holdsAtAnyTime(kind)) this.effects.push(effect);
      } else if (kind === 'pixels' && this.#lookedUp.length > 0) {
        // The image came by a way that cannot be followed, such as a promise, but the script must have looked it up.
        this.effects.push({ ...effect, targets: this.#lookedUp });
      }
    }
  }

  #addHandover(call: Call): void {
    const name = nameOf(call.callee) ?? '';
    const callees = BUILT_IN.test(name) ? [] : this.#graph.calleesOf(call);
    if (callees.length === 0) return;
    const [first] = call.arguments;
    const receiver = receiverOf(call);
    const settings = first?.type === 'ObjectExpression' ? first.properties : [];
    const given = [first, ...settings.map((entry) => (entry.type === 'Property' ? entry.value : undefined))];
    const queries = given.flatMap((node) => (node ? queriesOfArgument(this.#flow, { node }) : []));
    // A method of `document` is not handed the whole page.
    if (receiver) queries.push(...queriesOf(this.#flow, { node: receiver }).filter((query) => query.length > 0));
    const targets = this.#usable(queries, call);
    if (targets.length === 0 && this.#flow.isBundle) return;
    const options = call.arguments.flatMap((argument) => optionsGivenBy(this.#flow, argument));
    const isAtStart = this.#atStart.has(this.#graph.routineAt(call));
    const classes = receiver && targets.length > 0 ? this.#graph.classesOf(receiver) : [];
    this.handovers.push({ name, callees, classes, targets, options, isAtStart });
  }
}

/** `path` is the script's place in the site, or undefined for an inline script. */
export function summarise(text: string, path: string | undefined): Summary {
  const nodes = parseScript(text);
  const [program] = nodes;
  try {
    // The fields are copied so that the syntax tree, which the summariser holds, can be freed.
    if (program) return { ...new Summariser(program, nodes, path, text.length > MAX_PAGE_SCRIPT_LENGTH) };
  } catch (error) {
    // Generated code can be nested more deeply than the stack allows.
    if (!(error instanceof RangeError)) throw error;
  }
  return {
    effects: [],
    handovers: [],
    exports: new Map(),
    methods: new Map(),
    optionUsers: new Map(),
    globals: new Map(),
  };
}
