// Works out which functions of a script run which others, and which of them run as the page starts.
import { isVisitorEvent, listensToVisitor, optionsAround } from './conditions.js';
import type { Effect } from './effects.js';
import type { Flow } from './flow.js';
import { type Call, isCall, isFunction, type Node, nameOf, ownerOf, parentOf } from './syntax.js';

/** This is a function of the same script, or the name of one that another script may define. */
export type Callee = Routine | string;

/** This stands for a function or for the top level of a script. It holds no syntax tree. */
export interface Routine {
  effects: Effect[];
  /** It runs each callee if all the options are set, either at once or after an event that needs no visitor. */
  calls: { callee: Callee; options: string[] }[];
  /** These functions run only once the visitor acts. */
  listeners: Routine[];
  /** It looks for `<img>` elements, so its effects may reach the images inside an element that it is given. */
  findsImages: boolean;
  /** It has the word `srcset` or `href`, as a lightbox does that finds the largest file for itself. */
  picksFile: boolean;
}

/** Code that is more calls than this away from the top level of a bundle is taken to be a library's. */
const MAX_TOP_LEVEL_DEPTH = 4;

/** These methods of the DOM, of arrays and of jQuery lead into no library. */
export const BUILT_IN =
  /^(querySelector(All)?|getElements?By\w+|(add|remove)EventListener|\w+Attribute|append\w*|prepend|insert\w+|remove\w*|replace\w*|contains|matches|closest|observe|forEach|each|map|filter|find|from|push|slice|concat|call|apply|bind|on|one|off|css|attr|prop|add|addClass|toggle\w*|log|\$|jQuery)$/;

/** This matches a selector for images, or the name of a setting that holds one. */
const IMAGE_SELECTOR = /(^|[\s>,])img($|[\s,.:[])|im(g|ages?)_?selector/i;

const looksForImages = (call: Call): boolean =>
  !/^create/.test(nameOf(call.callee) ?? '') &&
  call.arguments.some((argument) => argument.type !== 'Identifier' && IMAGE_SELECTOR.test(nameOf(argument) ?? ''));

export class CallGraph {
  /** This maps each option to the functions that test it. */
  readonly optionUsers = new Map<string, Set<Routine>>();
  readonly #flow: Flow;
  readonly #routines = new Map<Node, Routine>();
  readonly #callees = new Map<Call, Callee[]>();
  /** These functions are seen to be called or to listen to an event, so it is known when they run. */
  readonly #used = new Set<Callee>();

  constructor(flow: Flow, nodes: Node[]) {
    this.#flow = flow;
    for (const node of nodes) this.#link(node);
  }

  /** Returns the routine in which a node stands. */
  routineAt(place: Node): Routine {
    return this.#routineOf(ownerOf(place));
  }

  /** Returns the script's own functions that an expression can be. */
  routinesIn(node: Node): Routine[] {
    if (this.#flow.names.isParameter(node)) return [];
    return this.#flow.functionsOf({ node }).map((owner) => this.#routineOf(owner));
  }

  calleesOf(call: Call): Callee[] {
    const callees = this.#callees.get(call) ?? this.#findCallees(call.callee);
    this.#callees.set(call, callees);
    return callees;
  }

  /** Returns the names from other scripts that an object may be, or be an instance of. */
  classesOf(object: Node): string[] {
    const makers = this.#flow
      .originsOf({ node: object })
      .map(({ node }) => (node.type === 'NewExpression' ? node.callee : node));
    return makers.flatMap((node) => this.#outsideNamesOf(node));
  }

  /** Returns the options that a node runs under, and notes that its function tests them. */
  optionsAt(place: Node): string[] {
    const options = optionsAround(this.#flow, place);
    for (const option of options)
      this.optionUsers.set(option, (this.optionUsers.get(option) ?? new Set()).add(this.routineAt(place)));
    return options;
  }

  /** An anonymous function that nothing is seen to call, such as a bundle's module or a component's hook, counts too. */
  mayRunAtStart(): Set<Callee> {
    const reached = new Set<Callee>();
    for (const [owner, routine] of this.#routines) {
      const isNamed = owner.type === 'FunctionDeclaration' || parentOf(owner)?.type === 'VariableDeclarator';
      if (!isNamed && !this.#used.has(routine)) reached.add(routine);
    }
    for (const routine of reached)
      if (typeof routine !== 'string') for (const { callee } of routine.calls) reached.add(callee);
    return reached;
  }

  /** Returns the top level of the script, and the functions that it runs within a few calls whatever the options. */
  runByTopLevel(program: Node): Set<Callee> {
    const depths = new Map<Callee, number>([[this.#routineOf(program), 0]]);
    for (const [routine, depth] of depths) {
      if (typeof routine === 'string' || depth === MAX_TOP_LEVEL_DEPTH) continue;
      for (const { callee, options } of routine.calls)
        if (options.length === 0 && !depths.has(callee)) depths.set(callee, depth + 1);
    }
    return new Set(depths.keys());
  }

  #routineOf(owner: Node): Routine {
    const routine = this.#routines.get(owner) ?? {
      effects: [],
      calls: [],
      listeners: [],
      findsImages: false,
      picksFile: false,
    };
    this.#routines.set(owner, routine);
    return routine;
  }

  #findCallees(callee: Node): Callee[] {
    if (callee.type === 'MemberExpression' && /^(on|off|bind|push|add|remove)$/.test(nameOf(callee) ?? '')) return [];
    const own = this.routinesIn(callee);
    // A variable may hold another library, such as `window.slider`, even if this script has a method of that name.
    if (own.length > 0 && callee.type !== 'Identifier') return own;
    return [...own, ...this.#outsideNamesOf(callee)];
  }

  #outsideNamesOf(value: Node): string[] {
    const { names } = this.#flow;
    const outside = this.#flow.originsOf({ node: value }).flatMap(({ node }) => {
      if (node.type === 'MemberExpression') return nameOf(node) ?? [];
      return node.type === 'Identifier' && names.isGlobal(node) ? (names.variableOf(node).imported ?? node.name) : [];
    });
    return outside.filter((name) => !BUILT_IN.test(name));
  }

  /** Records which functions a node causes to run. */
  #link(node: Node): void {
    if (isFunction(node) || node.type === 'Program') this.#routineOf(node);
    if (node.type !== 'Identifier' && /^(srcset|href)$/i.test(nameOf(node) ?? ''))
      this.routineAt(node).picksFile = true;
    if (isCall(node)) {
      if (looksForImages(node)) this.routineAt(node).findsImages = true;
      const callbacks = node.arguments.flatMap((argument) => this.routinesIn(argument));
      if (callbacks.length > 0 && listensToVisitor(this.#flow, node)) this.#addListeners(node, callbacks);
      else this.#addCalls(node, callbacks);
      this.#addCalls(node, this.calleesOf(node));
    } else if (node.type === 'AssignmentExpression' && /^on[a-z]+$/.test(nameOf(node.left) ?? '')) {
      if (isVisitorEvent(nameOf(node.left))) this.#addListeners(node, this.routinesIn(node.right));
      else this.#addCalls(node, this.routinesIn(node.right));
    } else if (node.type === 'Property' && isVisitorEvent(nameOf(node)))
      this.#addListeners(node, this.routinesIn(node.value));
  }

  #addListeners(place: Node, listeners: Routine[]): void {
    for (const listener of listeners) this.#used.add(listener);
    this.routineAt(place).listeners.push(...listeners);
  }

  #addCalls(place: Node, callees: Callee[]): void {
    if (callees.length === 0) return;
    const options = this.optionsAt(place);
    for (const callee of callees) {
      this.#used.add(callee);
      this.routineAt(place).calls.push({ callee, options });
    }
  }
}
