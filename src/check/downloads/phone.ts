import parseValue, { type Node } from 'postcss-value-parser';
import { evaluateLength } from '../../css/lengths.js';

/** The screen that downloads are counted for, in CSS pixels. */
export const PHONE = { width: 390, height: 844, density: 3 };

const FONT_SIZE = 16;
const TYPES = /^\s*(image\/(avif|webp|jxl|p?jpe?g|a?png|gif|bmp|svg\+xml|x-icon|vnd\.microsoft\.icon)\s*(;|$)|$)/i;
const DOTS_PER_PIXEL: Record<string, number> = { x: 1, dppx: 1, dpi: 96, dpcm: 96 / 2.54 };

const RANGES = new Map([
  ['width', PHONE.width],
  ['height', PHONE.height],
  ['aspect-ratio', PHONE.width / PHONE.height],
  ['resolution', PHONE.density],
  ['pixel-ratio', PHONE.density],
  ['color', 8],
  ['monochrome', 0],
]);
const KEYWORDS = new Map([
  ['orientation', 'portrait'],
  ['hover', 'none'],
  ['pointer', 'coarse'],
  ['scripting', 'enabled'],
  ['display-mode', 'browser'],
  ['forced-colors', 'none'],
  ['prefers-color-scheme', 'light'],
  ['prefers-contrast', 'no-preference'],
  ['prefers-reduced-motion', 'no-preference'],
]);

/** Whether the phone shows a MIME type. No type at all passes. */
export const showsType = (type = ''): boolean => TYPES.test(type);

/** A length outside any element, as in `sizes` or a media query. NaN for a percentage or a keyword. */
export function lengthOnPhone(value: string): number {
  return evaluateLength(
    value.toLowerCase().replace(/(?<=\d)vm(in|ax)\b/g, (unit) => (unit === 'vmin' ? 'vw' : 'vh')),
    {
      percent: Number.NaN,
      viewportWidth: PHONE.width,
      viewportHeight: PHONE.height,
      em: () => FONT_SIZE,
      rem: () => FONT_SIZE,
    },
  );
}

/** A resolution in pixels per CSS pixel, or NaN. */
export function densityOf(value: string): number {
  const [, amount, unit = ''] = /^([\d.]+)(x|dppx|dpi|dpcm)$/.exec(value.toLowerCase()) ?? [];
  return Number(amount) / (DOTS_PER_PIXEL[unit] ?? Number.NaN);
}

function amountOf(term: string): number {
  const [, width, height] = /^([\d.]+)\s*\/\s*([\d.]+)$/.exec(term) ?? [];
  const own = RANGES.get(term.replace(/^(-webkit-)?device-/, ''));
  return own ?? (Number(width) / Number(height) || densityOf(term) || lengthOnPhone(term));
}

/** Undefined is the standard's "unknown", which stays unknown under `not` and never matches. */
type Answer = boolean | undefined;

function testFeature(feature: string): Answer {
  const [name = '', wanted] = feature.split(':').map((part) => part.trim());
  const keyword = KEYWORDS.get(name.replace(/^any-/, ''));
  if (keyword) return wanted ? wanted === keyword : !/^(none|no-preference)$/.test(keyword);
  const operator = name.includes('min-') ? '>=' : name.includes('max-') ? '<=' : '=';
  const terms = wanted ? [name.replace(/(min|max)-/, ''), operator, wanted] : name.split(/\s*([<>]=?|=)\s*/);
  const amounts = terms.filter((_, index) => index % 2 === 0).map(amountOf);
  if (amounts.some(Number.isNaN)) return undefined;
  if (amounts.length === 1) return amounts[0] !== 0;
  return amounts.slice(1).every((right, index) => {
    const left = amounts[index] as number;
    return terms[index * 2 + 1]?.includes(left === right ? '=' : left < right ? '<' : '>');
  });
}

function testTerm(node: Node): Answer {
  if (node.type !== 'function') return node.value === 'all' || node.value === 'screen';
  if (node.value !== '') return undefined;
  const isGroup = node.nodes.some(({ type, value }) => type === 'function' && value === '');
  return isGroup ? testCondition(node.nodes) : testFeature(parseValue.stringify(node.nodes));
}

function testCondition(nodes: Node[]): Answer {
  const words = nodes.filter(({ type, value }) => type !== 'space' && type !== 'comment' && value !== 'only');
  if (words[0]?.value === 'not') {
    const answer = testCondition(words.slice(1));
    return answer === undefined ? undefined : !answer;
  }
  const negated = words.findIndex(({ value }) => value === 'not');
  const answers = (negated < 0 ? words : words.slice(0, negated))
    .filter(({ value }) => value !== 'and' && value !== 'or')
    .map(testTerm);
  if (negated >= 0) answers.push(testCondition(words.slice(negated)));
  const decisive = words.some(({ value }) => value === 'or');
  if (answers.includes(decisive)) return decisive;
  return answers.includes(undefined) ? undefined : !decisive;
}

export function splitAtCommas(nodes: Node[]): Node[][] {
  const parts: Node[][] = [[]];
  for (const node of nodes) {
    if (node.type === 'div' && node.value === ',') parts.push([]);
    else if (node.type !== 'space' && node.type !== 'comment') parts.at(-1)?.push(node);
  }
  return parts;
}

/** Whether a media query list holds on the phone. An empty one does. */
export function matchesPhone(media = ''): boolean {
  const queries = splitAtCommas(parseValue(media.toLowerCase()).nodes);
  return queries.some((query) => (query.length > 0 || queries.length === 1) && testCondition(query) === true);
}
