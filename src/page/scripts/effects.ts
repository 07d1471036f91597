// Finds the places where a script does something to an image that a srcset or lazy loading would disturb.
import type { Flow, Origin } from './flow.js';
import { readFrom, writeOf } from './properties.js';
import type { Query } from './queries.js';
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
  objectOf,
  ownerOf,
  parentOf,
  receiverOf,
} from './syntax.js';

/**
 * - `pixels`: the script needs the file's own pixels or size.
 * - `src`: it loads the URL in `src` itself.
 * - `swap`: it sets `src`.
 * - `load`: it waits for the image to load.
 */
export type NeedKind = 'pixels' | 'src' | 'swap' | 'load';

export interface Effect {
  kind: NeedKind;
  /** These words follow the script's name in a message. */
  action: string;
  /** These are the images. The list is empty if they are whichever ones the caller hands over. */
  targets: Query[];
  /** The effect takes place only if all these options are set. */
  options: string[];
}

/** The `coords` of an image map are in the file's own pixels, so a script that sets them needs the file's size. */
export const RESCALES_MAPS: Effect = {
  kind: 'pixels',
  action: 'rescales its image map',
  targets: [[{ kind: 'find', selector: 'img[usemap]' }]],
  options: [],
};

/** A second download or a wait matters only as the page starts. A lightbox may well load `src` on a click. */
export const holdsAtAnyTime = (kind: NeedKind): boolean => kind === 'pixels' || kind === 'swap';

/** This is an effect as the syntax tree shows it, before its image has been looked up. */
interface EffectSite extends Pick<Effect, 'kind' | 'action'> {
  /** This is the expression that stands for the image. */
  subject: Origin;
  /** The same code could as well be meant for a window, a request or a video. */
  isAmbiguous?: boolean;
}

const NATURAL_SIZE = /^natural(Width|Height)$/;
const READS_PIXELS = /^(drawImage|tex(Sub)?Image[23]D|createImageBitmap|createPattern)$|Texture$/;
const RESTYLES =
  /^(add|remove|toggle|(add|remove)Class|(set|remove)Attribute|css|show|fadeIn|fadeTo|closest|parent|\$)$/;
const TIMER = /^(setTimeout|requestAnimationFrame)$/;
const WAITS = 'waits for it to load';

/** Whether a number is only tested for being zero, which asks whether the image has loaded. */
function isOnlyTested(node: Node): boolean {
  const parent = parentOf(node);
  if (parent?.type === 'ChainExpression') return isOnlyTested(parent);
  if (parent?.type === 'LogicalExpression') return parent.operator === '&&' || isOnlyTested(parent);
  if (parent?.type === 'BinaryExpression') {
    const other = parent.left === node ? parent.right : parent.left;
    const isNothing = other.type === 'Literal' ? !(Number(other.value) > 1) : other.type === 'UnaryExpression';
    return /^[<>=!]/.test(parent.operator) && (isNothing || nameOf(other) === 'undefined');
  }
  if (parent?.type === 'UnaryExpression') return parent.operator === '!' || parent.operator === 'typeof';
  if (isCall(parent)) return nameOf(parent.callee) === 'Boolean';
  return parent !== undefined && 'test' in parent && parent.test === node;
}

/** Every variant has the shape of the original, so the ratio of width to height survives a srcset. */
function isShapeTest(node: Node): boolean {
  const parent = parentOf(node);
  if (parent?.type !== 'BinaryExpression' || !/^[/<>]/.test(parent.operator)) return false;
  const [left = '', right = ''] = [nameOf(parent.left), nameOf(parent.right)];
  return left !== right && NATURAL_SIZE.test(left) && NATURAL_SIZE.test(right);
}

/** Returns the variable or `this` with which a chain such as `$(this).parent().show` starts. */
function rootOf(node: Node): string | undefined {
  if (node.type === 'MemberExpression') return rootOf(node.object);
  if (isCall(node)) return rootOf(receiverOf(node) ?? node.arguments[0] ?? node.callee);
  return node.type === 'ThisExpression' ? 'this' : nameOf(node);
}

export class EffectFinder {
  readonly #flow: Flow;
  /** This maps each function to the calls, assignments and property reads that stand directly in it. */
  readonly #contents = new Map<Node, Node[]>();

  constructor(flow: Flow, nodes: Node[]) {
    this.#flow = flow;
    for (const node of nodes) {
      if (!/^(Call|New|Assignment|Update|Member)Expression$/.test(node.type)) continue;
      const owner = ownerOf(node);
      const contents = this.#contents.get(owner);
      if (contents) contents.push(node);
      else this.#contents.set(owner, [node]);
    }
  }

  effectsAt(node: Node): EffectSite[] {
    const sites = [...this.#sizeEffects(node), ...this.#sourceEffects(node), ...this.#waitEffects(node)];
    return isCall(node) ? [...sites, ...this.#canvasEffects(node)] : sites;
  }

  /** Whether the function that holds `place` uses a property of that name. */
  #alsoUses(place: Node, name: RegExp): boolean {
    return (this.#contents.get(ownerOf(place)) ?? []).some((node) => name.test(nameOf(node) ?? ''));
  }

  #sizeEffects(place: Node): EffectSite[] {
    const node = readFrom(place, NATURAL_SIZE);
    if (!node || isOnlyTested(place)) return [];
    if (isShapeTest(place)) return [{ kind: 'load', action: 'reads its shape', subject: { node } }];
    return [{ kind: 'pixels', action: 'reads its natural size', subject: { node } }];
  }

  #canvasEffects(place: Call): EffectSite[] {
    const method = nameOf(place.callee) ?? '';
    const node = /^tex/.test(method) ? place.arguments.at(-1) : place.arguments[0];
    if (!node || !READS_PIXELS.test(method)) return [];
    return [{ kind: 'pixels', action: `passes its pixels to ${method}()`, subject: { node } }];
  }

  /** Returns an effect on each image whose `src` is the value of `url`. */
  #loadsOf(place: Node, url: Node, action: string): EffectSite[] {
    // A library often keeps the URL in a property of its own before it loads it.
    const origins = this.#flow.originsOf({ node: url }).flatMap((origin) => {
      const isKept = objectOf(origin.node) && !/^(src|currentSrc)$/.test(nameOf(origin.node) ?? '');
      const kept = isKept ? this.#flow.names.storedIn(origin.node) : [];
      return [origin, ...kept.flatMap((node) => this.#flow.originsOf({ node }))];
    });
    // Until an image has loaded, its `currentSrc` may be empty, and `currentSrc || src` then gives `src`.
    const prefersCurrent = origins.some(({ node }) => nameOf(node) === 'currentSrc');
    if (prefersCurrent && this.#runsAfterLoad(place)) return [];
    return origins.flatMap(({ node: origin, frame }): EffectSite[] => {
      const node = readFrom(origin, /^src$/);
      return node ? [{ kind: 'src', action, subject: { node, frame } }] : [];
    });
  }

  #runsAfterLoad(place: Node): boolean {
    return enclosing(place, (outer) => this.#loadListenerAt(outer) !== undefined) !== undefined;
  }

  #sourceEffects(place: Node): EffectSite[] {
    const write = writeOf(place, 'src');
    if (write) {
      const swap: EffectSite = { kind: 'swap', action: 'may change its src', subject: { node: write.object } };
      const isOtherImage = ({ subject }: EffectSite): boolean =>
        subject.node.type !== 'Identifier' || nameOf(subject.node) !== nameOf(write.object);
      const loads = this.#loadsOf(place, write.value, 'loads its src a second time').filter(isOtherImage);
      // A copy that gets the srcset too picks the same file as the image.
      return loads.length === 0 || this.#alsoUses(place, /^srcset$/) ? [swap] : [swap, ...loads];
    }
    const opensUrl = (text: string | null | undefined): boolean => /(url\(|<img\s[^>]*\bsrc=)["']?$/.test(text ?? '');
    let url: Node | undefined;
    if (place.type === 'TemplateLiteral')
      url = place.expressions[place.quasis.findIndex(({ value }) => opensUrl(value.cooked))];
    else if (place.type === 'BinaryExpression') {
      const before = place.left.type === 'BinaryExpression' ? place.left.right : place.left;
      if (opensUrl(literalText(before))) url = place.right;
    } else if (isCall(place)) {
      const [first] = place.arguments;
      const method = nameOf(place.callee) ?? '';
      if (first && /^(fetch|load|loadAsync|loadImage)$/.test(method))
        return this.#loadsOf(place, first, 'loads its src a second time');
      // Babel turns a template into calls of `concat`.
      if (method === 'concat' && opensUrl(literalText(receiverOf(place)))) url = first;
    }
    return url ? this.#loadsOf(place, url, 'copies its src into a style or markup') : [];
  }

  #loadListenerAt(node: Node): { object: Node; value: Node } | undefined {
    if (!isCall(node)) return writeOf(node, 'onload');
    const [first, second, third] = node.arguments;
    const method = nameOf(node.callee) ?? '';
    const object = receiverOf(node);
    if (object && method === 'load' && isFunction(first)) return { object, value: first };
    if (!first || !second) return undefined;
    const isLoad = (events: Node): boolean =>
      this.#flow.textsOf({ node: events }).some((text) => /(^|\s)load\b/.test(text));
    if (object && /^(addEventListener|on|one|bind)$/.test(method) && isLoad(first)) return { object, value: second };
    // Many scripts have a helper such as `listen(image, 'load', start)`.
    return third && isLoad(second) ? { object: first, value: third } : undefined;
  }

  /** A listener that only restyles its own image, as a fade-in does, works just as well when the image is lazy. */
  #onlyRestyles(listener: Node, image: Node): boolean {
    const handlers = this.#flow.functionsOf({ node: listener });
    const isHarmless = (node: Node, own: (string | undefined)[]): boolean => {
      if (node.type === 'MemberExpression') return true;
      if (isCall(node)) return RESTYLES.test(nameOf(node.callee) ?? '') && own.includes(rootOf(node));
      return node.type === 'AssignmentExpression' && own.includes(rootOf(node.left));
    };
    return (
      handlers.length > 0 &&
      handlers.every((handler) => {
        const own = ['this', rootOf(image), nameOf(handler.params[0]) ?? 'this'];
        return (this.#contents.get(handler) ?? []).every((node) => isHarmless(node, own));
      })
    );
  }

  #callsIn(owner: Node): Call[] {
    return (this.#contents.get(owner) ?? []).filter(isCall);
  }

  /** A library often keeps the timer function in a variable, together with its fallbacks for old browsers. */
  #setsTimer({ callee }: Call): boolean {
    const callees = [callee, ...this.#flow.originsOf({ node: callee }).map(({ node }) => node)];
    return callees.some((node) => TIMER.test(nameOf(node) ?? ''));
  }

  /** Whether a function sets a timer that runs it again, directly or through a callback. */
  #repeats(owner: Node): boolean {
    const isOwner = (node: Node): boolean => this.#flow.functionsOf({ node }).some((found) => found === owner);
    return this.#callsIn(owner).some((call) => {
      const [callback] = call.arguments;
      if (!callback || !this.#setsTimer(call)) return false;
      return isOwner(callback) || this.#callsIn(callback).some(({ callee }) => isOwner(callee));
    });
  }

  /** Whether the function that holds `place` asks if an image has loaded, itself or through a helper such as `isLoaded()`. */
  #asksIfLoaded(place: Node): boolean {
    const asks = (node: Node): boolean => this.#alsoUses(node, /^(complete|naturalWidth)$/);
    const helpersOf = ({ callee }: Call): FunctionNode[] =>
      callee.type === 'Identifier' ? this.#flow.functionsOf({ node: callee }) : [];
    return (
      asks(place) ||
      this.#callsIn(ownerOf(place))
        .flatMap(helpersOf)
        .some(({ body }) => asks(body))
    );
  }

  #waitEffects(place: Node): EffectSite[] {
    const waitFor = (node: Node): EffectSite[] => [
      { kind: 'load', action: WAITS, subject: { node }, isAmbiguous: !this.#asksIfLoaded(place) },
    ];
    const listener = this.#loadListenerAt(place);
    if (listener) return this.#onlyRestyles(listener.value, listener.object) ? [] : waitFor(listener.object);
    if (place.type !== 'MemberExpression') return [];
    if (nameOf(place) === 'decode' && callOf(place)?.arguments.length === 0) return waitFor(place.object);
    if (nameOf(place) !== 'complete') return [];
    // A script that polls asks whether every image is complete, or asks again on a timer.
    const owner = ownerOf(place);
    const loop = parentOf(owner);
    const isPoll = isCall(loop) && /^(every|some|setInterval)$/.test(nameOf(loop.callee) ?? '');
    return isPoll || this.#repeats(owner) || this.#repeats(ownerOf(owner)) ? waitFor(place.object) : [];
  }
}
