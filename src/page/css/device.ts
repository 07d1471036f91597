// Evaluates media queries and lengths for one device, of which everything is known.

import parseValue, { type Node } from 'postcss-value-parser';
import { DEFAULT_FONT_SIZE, PIXELS_PER_UNIT } from '../../base/css-units.js';
import { evaluateLength } from './lengths.js';

export interface Device {
  /** The viewport's size, in CSS pixels. */
  width: number;
  height: number;
  /** Device pixels per CSS pixel. */
  density: number;
  /** The value of each media feature that takes a keyword, such as `hover`. */
  keywords: ReadonlyMap<string, string>;
}

/** Undefined is the standard's "unknown", which stays unknown under `not` and never matches. */
type Answer = boolean | undefined;

const BITS_PER_COLOR = 8;

/** Evaluates a length outside any element, as in `sizes` or a media query. A percentage or a keyword gives NaN. */
export function lengthOn({ width, height }: Device, value: string): number {
  const shorterSide = width <= height ? 'vw' : 'vh';
  const longerSide = width <= height ? 'vh' : 'vw';
  const plain = value
    .toLowerCase()
    .replace(/(?<=\d)vm(in|ax)\b/g, (unit) => (unit === 'vmin' ? shorterSide : longerSide));
  return evaluateLength(plain, {
    percent: Number.NaN,
    viewportWidth: width,
    viewportHeight: height,
    em: () => DEFAULT_FONT_SIZE,
    rem: () => DEFAULT_FONT_SIZE,
  });
}

/** Converts a resolution such as `2x` or `192dpi` to pixels per CSS pixel. Anything else gives NaN. */
export function densityOf(value: string): number {
  const [, amount, unit] = /^([\d.]+)(x|dppx|dpi|dpcm)$/.exec(value.toLowerCase()) ?? [];
  if (unit === 'dpi') return Number(amount) / (PIXELS_PER_UNIT.in as number);
  if (unit === 'dpcm') return Number(amount) / (PIXELS_PER_UNIT.cm as number);
  return Number(amount);
}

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

function holds(left: number, operator: string, right: number): boolean {
  if (left === right) return operator.includes('=');
  return operator.includes(left < right ? '<' : '>');
}

function testFeature(device: Device, feature: string): Answer {
  const [name = '', wanted] = feature.split(':').map((part) => part.trim());
  const keyword = device.keywords.get(name.replace(/^any-/, ''));
  if (keyword) return wanted ? wanted === keyword : !/^(none|no-preference)$/.test(keyword);
  // The terms alternate between amounts and operators, as in `300px < width <= 400px`.
  const terms = wanted ? asComparison(name, wanted) : name.split(/\s*([<>]=?|=)\s*/);
  const amounts = terms.filter((_, index) => index % 2 === 0).map((term) => amountOf(device, term));
  const operators = terms.filter((_, index) => index % 2 === 1);
  if (amounts.some(Number.isNaN)) return undefined;
  if (amounts.length === 1) return amounts[0] !== 0;
  return operators.every((operator, index) => holds(amounts[index] as number, operator, amounts[index + 1] as number));
}

function testTerm(device: Device, node: Node): Answer {
  if (node.type !== 'function') return node.value === 'all' || node.value === 'screen';
  // The parser takes plain parentheses for a function without a name.
  if (node.value !== '') return undefined;
  const isGroup = node.nodes.some(({ type, value }) => type === 'function' && value === '');
  return isGroup ? testCondition(device, node.nodes) : testFeature(device, parseValue.stringify(node.nodes));
}

function testCondition(device: Device, nodes: Node[]): Answer {
  const words = nodes.filter(({ type, value }) => type !== 'space' && type !== 'comment' && value !== 'only');
  if (words[0]?.value === 'not') {
    const answer = testCondition(device, words.slice(1));
    return answer === undefined ? undefined : !answer;
  }
  const notAt = words.findIndex(({ value }) => value === 'not');
  const answers = (notAt < 0 ? words : words.slice(0, notAt))
    .filter(({ value }) => value !== 'and' && value !== 'or')
    .map((word) => testTerm(device, word));
  if (notAt >= 0) answers.push(testCondition(device, words.slice(notAt)));
  // One true term decides an `or`, and one false term decides an `and`.
  const decisive = words.some(({ value }) => value === 'or');
  if (answers.includes(decisive)) return decisive;
  return answers.includes(undefined) ? undefined : !decisive;
}

/** Splits a parsed value at its commas, and drops spaces and comments. */
export function splitAtCommas(nodes: Node[]): Node[][] {
  const parts: Node[][] = [[]];
  for (const node of nodes) {
    if (node.type === 'div' && node.value === ',') parts.push([]);
    else if (node.type !== 'space' && node.type !== 'comment') parts.at(-1)?.push(node);
  }
  return parts;
}

/** Whether a media query list holds on the device. An empty list does. */
export function matchesDevice(device: Device, list: string): boolean {
  const queries = splitAtCommas(parseValue(list.toLowerCase()).nodes);
  return queries.some((query) => (query.length > 0 || queries.length === 1) && testCondition(device, query) === true);
}

/** Returns the width that a `sizes` attribute gives on the device. An `auto` in the list is skipped. */
export function sizeOn(device: Device, sizes: string): number {
  for (const nodes of splitAtCommas(parseValue(sizes).nodes)) {
    const words = nodes.map((node) => parseValue.stringify(node));
    const length = words.pop() ?? '';
    // A number without a unit is not a length, unless it is zero.
    if (/^[\d.]*[1-9][\d.]*$/.test(length)) continue;
    const width = lengthOn(device, length);
    if (width >= 0 && matchesDevice(device, words.join(' '))) return width;
  }
  return device.width;
}
