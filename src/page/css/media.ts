// Parses media queries, and evaluates them for a whole device or for a viewport of which only the width is known.

import parseValue, { type Node } from 'postcss-value-parser';
import { densityOf, lengthOn, splitAtCommas } from './lengths.js';

export interface Device {
  /** The viewport's size, in CSS pixels. */
  width: number;
  height: number;
  /** Device pixels per CSS pixel. */
  density: number;
  /** The value of each media feature that takes a keyword, such as `hover`. */
  keywords: ReadonlyMap<string, string>;
}

/** Undefined is the standard's "unknown", which stays unknown under `not`. */
export type MediaAnswer = boolean | undefined;

/** A condition on a rule, usually a media query list. */
export interface Media {
  /** The answer is unknown where it depends on more than the width, such as on the colour scheme. */
  test(viewport: number): MediaAnswer;
  /** Whether the condition holds on this device when the page has just loaded. */
  matches(device: Device): boolean;
  /** At each of these widths, the answer differs from the one for a pixel less. */
  breakpoints: number[];
  /** Whether it waits for a state or a kind of device, so that a page at rest in one browser does not show its effect. */
  isUnseen?: boolean;
}

/** The conditions and the cascade layer that a rule or a stylesheet stands in. */
export interface Scope {
  media: Media[];
  /** The name is a dotted path, or '' outside all layers. */
  layer: string;
}

type Condition = (known: Device | Pick<Device, 'width'>) => MediaAnswer;

const BITS_PER_COLOR = 8;
const FIXED_LENGTH = /^[\d.]+(px|r?em)?$/;
const NO_VIEWPORT = { width: Number.NaN, height: Number.NaN };

/** The width does not decide this condition, and it does not hold on a page that has just loaded. */
export const UNCERTAIN: Media = { test: () => undefined, matches: () => false, breakpoints: [] };

/** The width does not decide this condition, and on a device it is taken to hold. `@container` is one. */
export const LIKELY: Media = { ...UNCERTAIN, matches: () => true };

/** The condition of a rule that needs a state, such as `:hover` or a class that scripts toggle. */
export const IN_STATE: Media = { ...UNCERTAIN, isUnseen: true };

/** The number that one side of a comparison stands for: a feature of the device, a ratio, a resolution or a length. */
function amountOf(device: Device, term: string): number {
  switch (term.replace(/^(-webkit-)?device-/, '')) {
    case 'width':
      return device.width;
    case 'height':
      return device.height;
    case 'aspect-ratio':
      return device.width / device.height;
    case 'resolution':
    case 'pixel-ratio':
      return device.density;
    case 'color':
      return BITS_PER_COLOR;
    case 'monochrome':
      return 0;
  }
  const [, width, height] = /^([\d.]+)\s*\/\s*([\d.]+)$/.exec(term) ?? [];
  return Number(width) / Number(height) || densityOf(term) || lengthOn(device, term);
}

/** Writes `min-width: 5px` in range syntax, as `['width', '>=', '5px']`. */
function asComparison(name: string, wanted: string): string[] {
  if (name.includes('min-')) return [name.replace('min-', ''), '>=', wanted];
  if (name.includes('max-')) return [name.replace('max-', ''), '<=', wanted];
  return [name, '=', wanted];
}

function compare(amounts: number[], operators: string[]): MediaAnswer {
  if (amounts.some(Number.isNaN)) return undefined;
  if (amounts.length === 1) return amounts[0] !== 0;
  return operators.every((operator, index) => {
    const [left = 0, right = 0] = amounts.slice(index);
    if (left === right) return operator.includes('=');
    return operator.includes(left < right ? '<' : '>');
  });
}

/** `limits` collects the lengths that the viewport's width is compared with. */
function parseFeature(feature: string, limits: number[]): Condition {
  const [name = '', wanted] = feature.split(':').map((part) => part.trim());
  // The terms alternate between operands and operators, as in `300px < width <= 400px`.
  const terms = wanted ? asComparison(name, wanted) : name.split(/\s*([<>]=?|=)\s*/);
  const operands = terms.filter((_, index) => index % 2 === 0);
  const operators = terms.filter((_, index) => index % 2 === 1);
  if (operands.every((term) => term === 'width' || FIXED_LENGTH.test(term))) {
    const lengths = operands.map((term) => (term === 'width' ? undefined : lengthOn(NO_VIEWPORT, term)));
    limits.push(...lengths.filter((length) => length !== undefined));
    return ({ width }) =>
      compare(
        lengths.map((length) => length ?? width),
        operators,
      );
  }
  return (known) => {
    if (!('keywords' in known)) return undefined;
    const keyword = known.keywords.get(name.replace(/^any-/, ''));
    if (keyword) return wanted ? wanted === keyword : !/^(none|no-preference)$/.test(keyword);
    return compare(
      operands.map((term) => amountOf(known, term)),
      operators,
    );
  };
}

/** One true part decides an `or`, and one false part decides an `and`. */
function combine(operator: 'and' | 'or', parts: Condition[]): Condition {
  const decisive = operator === 'or';
  return (known) => {
    const answers = parts.map((part) => part(known));
    if (answers.includes(decisive)) return decisive;
    return answers.includes(undefined) ? undefined : !decisive;
  };
}

function parseTerm(node: Node, limits: number[]): Condition {
  // A printed page takes the file that the screen loaded, so print rules do not bear on the choice.
  if (node.type === 'word' && /^[a-z]+$/.test(node.value)) return () => /^(all|screen)$/.test(node.value);
  // The parser takes plain parentheses for a function without a name.
  if (node.type !== 'function' || node.value !== '') return () => undefined;
  const isGroup = node.nodes.some(({ type, value }) => type === 'function' && value === '');
  return isGroup ? parseCondition(node.nodes, limits) : parseFeature(parseValue.stringify(node.nodes), limits);
}

function parseCondition(nodes: Node[], limits: number[]): Condition {
  const words = nodes.filter(({ type, value }) => type !== 'space' && type !== 'comment' && value !== 'only');
  const notAt = words.findIndex(({ value }) => value === 'not');
  const parts = (notAt < 0 ? words : words.slice(0, notAt))
    .filter(({ type, value }) => type === 'function' || (value !== 'and' && value !== 'or'))
    .map((word) => parseTerm(word, limits));
  if (notAt >= 0) {
    const negated = parseCondition(words.slice(notAt + 1), limits);
    parts.push((known) => {
      const answer = negated(known);
      return answer === undefined ? undefined : !answer;
    });
  }
  return combine(notAt !== 0 && words.some(({ value }) => value === 'or') ? 'or' : 'and', parts);
}

/** An empty list holds everywhere. */
export function parseMedia(list: string): Media {
  const limits: number[] = [];
  const queries = splitAtCommas(parseValue(list.toLowerCase()).nodes)
    .filter((query, _, all) => query.length > 0 || all.length === 1)
    .map((query) => parseCondition(query, limits));
  const holds = combine('or', queries);
  const breakpoints = [...new Set(limits.flatMap((limit) => [Math.ceil(limit), Math.floor(limit) + 1]))]
    .filter((width) => width > 1 && holds({ width }) !== holds({ width: width - 1 }))
    .sort((a, b) => a - b);
  // Layout asks about many widths, so the answer for each range between two breakpoints is kept.
  const answers = [1, ...breakpoints].map((width) => holds({ width }));
  return {
    test: (viewport) => answers[breakpoints.findLastIndex((width) => width <= viewport) + 1],
    matches: (device) => holds(device) === true,
    breakpoints,
    isUnseen: answers.includes(undefined),
  };
}

/** A current browser is taken to support whatever `@supports` asks for. */
export function parseSupports(condition: string): Media {
  return /^\s*not\b/i.test(condition) ? UNCERTAIN : LIKELY;
}
