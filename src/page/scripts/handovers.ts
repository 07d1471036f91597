// Works out what a library does to the elements that a page hands to it.
import type { Callee, Routine } from './call-graph.js';
import { type Effect, holdsAtAnyTime, RESCALES_MAPS } from './effects.js';
import type { Handover, Summary } from './summary.js';

/** A library gets to its images within a few calls. A search that goes further finds all that a framework can do. */
const MAX_CALL_DEPTH = 6;
const MAX_ROUTINES = 150;
/** A call that can lead to more functions than this starts a framework, and not a zoom. */
const MAX_ZOOM_ROUTINES = 250;

/** A library on another host cannot be read, but the words in the name of a function or option may say what it does. */
const NAMES_A_PRELOADER = /images?_?(loaded|ready)|(waitfor|preload)_?images/i;
const NAMES_A_MAP_RESIZER = /image_?map/i;
/** A static method of such a name, as in `Slider.init(elements)`, runs the constructor of its class. */
const MAKES_INSTANCES = /^(init|create)$/;

export interface HandoverEffect extends Effect {
  /** The effect also reaches the images inside its targets. */
  reachesInside?: boolean;
}

function routinesOf(callee: Callee, scripts: Summary[]): Routine[] {
  if (typeof callee !== 'string') return [callee];
  return scripts.flatMap(({ exports }) => exports.get(callee.toLowerCase()) ?? []);
}

/** Returns the methods that a call such as `new Palette().colorsOf(image)` may run in the libraries. */
function methodsCalledBy({ name, classes }: Handover, scripts: Summary[]): Routine[] {
  const libraries = scripts.filter(({ exports }) => classes.some((owner) => exports.has(owner.toLowerCase())));
  const constructors = MAKES_INSTANCES.test(name) ? classes.flatMap((owner) => routinesOf(owner, libraries)) : [];
  return [...constructors, ...libraries.flatMap(({ methods }) => methods.get(name) ?? [])];
}

/** Follows the calls from `start`. With `only`, it follows just the part of `start` that this option turns on. */
function effectsFrom(start: Routine, scripts: Summary[], given: string[], only?: string): HandoverEffect[] {
  const depths = new Map([[start, 0]]);
  const effects: Effect[] = [];
  let reachesInside = false;
  for (const [routine, depth] of depths) {
    const runs = ({ options }: { options: string[] }): boolean =>
      options.every((option) => given.includes(option)) && (depth > 0 || !only || options.includes(only));
    effects.push(...routine.effects.filter((effect) => effect.targets.length > 0 || runs(effect)));
    reachesInside ||= routine.findsImages;
    if (depth === MAX_CALL_DEPTH) continue;
    for (const next of routine.calls.filter(runs).flatMap(({ callee }) => routinesOf(callee, scripts)))
      if (!depths.has(next) && depths.size < MAX_ROUTINES) depths.set(next, depth + 1);
  }
  return effects.map((effect) => ({ ...effect, reachesInside: reachesInside && effect.kind !== 'swap' }));
}

/** Returns every function of the same script that the entries can lead to, under any options and at any time. */
function reachableFrom(entries: Routine[]): Set<Routine> {
  const reached = new Set(entries);
  for (const { calls, listeners } of reached) {
    for (const { callee } of calls) if (typeof callee !== 'string') reached.add(callee);
    for (const listener of listeners) reached.add(listener);
  }
  return reached;
}

/** A library's own events and plugins can hide the way from its entry to a feature, but the feature tests its option. */
function effectsOfOptions(options: string[], entries: Routine[], libraries: Summary[], scripts: Summary[]): Effect[] {
  let followed: Set<Routine> | undefined;
  const effects: Effect[] = [];
  for (const option of options) {
    for (const routine of libraries.flatMap(({ optionUsers }) => [...(optionUsers.get(option) ?? [])])) {
      const found = effectsFrom(routine, scripts, options, option).filter(({ targets }) => targets.length === 0);
      if (found.length === 0) continue;
      followed ??= reachableFrom(entries);
      if (!followed.has(routine)) effects.push(...found);
    }
  }
  return effects;
}

/** Reads an attribute such as `data-slider='{"cover": true}'` as a call of the library of that name. */
export function declaredHandover({ name, value }: { name: string; value: string }): Handover[] {
  if (!name.startsWith('data-') || !/^\s*\{/.test(value)) return [];
  const library = name.replace(/^data-|-options$|-/g, '');
  const entries = [...value.matchAll(/(?<![\w$])([\w$]+)["']?\s*:\s*(false|null|0(?!\.))?/g)];
  const options = entries.flatMap(([, key = '', off]) => (off ? [] : [key]));
  return [{ name, callees: [library], classes: [], targets: [[{ kind: 'self' }]], options, isAtStart: true }];
}

export const isReadable = ({ callees }: Handover, scripts: Summary[]): boolean =>
  callees.some((callee) => routinesOf(callee, scripts).length > 0);

/** A zoom that measures the image on a click shows it too small under a srcset, unless it picks a file for itself. */
function effectsOfZoom(entries: Routine[], given: string[]): HandoverEffect[] {
  const routines = [...reachableFrom(entries)];
  if (routines.length > MAX_ZOOM_ROUTINES || routines.some(({ picksFile }) => picksFile)) return [];
  const reachesInside = routines.some(({ findsImages }) => findsImages);
  return routines
    .flatMap(({ effects }) => effects)
    .filter(({ kind, options }) => kind === 'pixels' && options.every((option) => given.includes(option)))
    .map((effect) => ({ ...effect, reachesInside }));
}

function guessFromNames({ name, options }: Handover): HandoverEffect[] {
  if (NAMES_A_MAP_RESIZER.test(name)) return [RESCALES_MAPS];
  if (![name, ...options].some((word) => /^\w+$/.test(word) && NAMES_A_PRELOADER.test(word))) return [];
  return [{ kind: 'src', action: 'may load its src a second time', targets: [], options: [], reachesInside: true }];
}

/** `caller` is the script that makes the call, and `scripts` are those of the page that it can call. */
export function effectsOfHandover(
  handover: Handover,
  caller: Summary | undefined,
  scripts: Summary[],
): HandoverEffect[] {
  const { callees, options, targets, isAtStart } = handover;
  const defines = (script: Summary, callee: Callee): boolean =>
    typeof callee === 'string' ? script.exports.has(callee.toLowerCase()) : script === caller;
  const libraries = scripts.filter((script) => callees.some((callee) => defines(script, callee)));
  const entries = [...callees.flatMap((callee) => routinesOf(callee, scripts)), ...methodsCalledBy(handover, scripts)];
  const effects: HandoverEffect[] = [
    ...entries.flatMap((entry) => effectsFrom(entry, scripts, options)),
    ...effectsOfOptions(options, entries, libraries, scripts),
    ...(targets.length > 0 ? effectsOfZoom(entries, options) : []),
  ];
  if (effects.every(({ kind }) => kind === 'swap')) effects.push(...guessFromNames(handover));
  return effects
    .filter(({ kind }) => isAtStart || holdsAtAnyTime(kind))
    .map((effect) => (effect.targets.length > 0 ? { ...effect, reachesInside: false } : { ...effect, targets }));
}
