// Splits the shorthands that bear on layout into their longhands.

import { list } from 'postcss';
import { lengthOn } from './lengths.js';
import { UNKNOWN } from './variables.js';

/** A property's name and its value. */
export type Longhand = [property: string, value: string];

const isNumber = (part: string): boolean => /^[\d.]+$/.test(part);
const splitAtSlashes = (value: string): string[] => list.split(value, ['/'], true);

/** Works out a calculation that has no unit, such as `calc(1.5 * 100)`. Any other text comes back as it is. */
function asNumber(part: string): string {
  if (!part.includes('(') || /\d[a-z%]/.test(part)) return part;
  const number = lengthOn({ width: Number.NaN, height: Number.NaN }, part);
  return number >= 0 ? String(number) : part;
}

function splitFlex(value: string): Longhand[] {
  const written = { none: '0 0 auto', auto: '1 1 auto', initial: '0 1 auto', unset: '0 1 auto' }[value] ?? value;
  const parts = list.space(written).map(asNumber);
  const [grow = '1', shrink = '1', zero] = parts.filter(isNumber);
  const basis = parts.findLast((part) => !isNumber(part)) ?? zero ?? '0%';
  return [
    // A function in the first place may be the factor as well as the basis.
    ['flex-grow', parts[0]?.includes('(') ? UNKNOWN : grow],
    ['flex-shrink', shrink],
    ['flex-basis', basis],
  ];
}

/** A variable may stand for a factor or for the basis, so each longhand keeps the whole value until `settleFlex` reads it. */
function expandFlex(value: string): Longhand[] {
  const isPending = list.space(value).some((part, index) => index < 2 && part.includes('var('));
  return splitFlex(value).map(([name, part]) => [name, isPending ? `flex(${value})` : part]);
}

/** Gives a longhand of `flex` its value once its variables are filled in. A factor becomes a number, or else unknown. */
export function settleFlex(property: string, value: string): string {
  if (!/^flex-(grow|shrink|basis)$/.test(property)) return value;
  const [, shorthand] = /^flex\((.*)\)$/s.exec(value) ?? [];
  const own = shorthand ? (Object.fromEntries(splitFlex(shorthand))[property] as string) : value;
  if (property === 'flex-basis') return own;
  const factor = asNumber(own);
  return factor.includes('(') ? UNKNOWN : factor;
}

function expandFlexFlow(value: string): Longhand[] {
  const isKnown = !value.includes('(');
  const wrap = /\bwrap/.test(value) ? 'wrap' : 'nowrap';
  return [
    ['flex-direction', isKnown ? (/(row|column)\S*/.exec(value)?.[0] ?? 'row') : UNKNOWN],
    ['flex-wrap', isKnown ? wrap : UNKNOWN],
  ];
}

function expandColumns(value: string): Longhand[] {
  const parts = list.space(value).filter((part) => part !== 'auto');
  // A lone variable may be the count or the width. Whichever does not fit its value is not used.
  const count = parts.find(isNumber) ?? (parts.length === 1 && value.includes('var(') ? value : 'auto');
  return [
    ['column-count', count],
    ['column-width', parts.find((part) => !isNumber(part)) ?? 'auto'],
  ];
}

function expandGridLines(start = 'auto', end = /^[a-z_][\w-]*$/.test(start) ? start : 'auto'): Longhand[] {
  return [
    ['grid-column-start', start],
    ['grid-column-end', end],
  ];
}

function expandGridArea(value: string): Longhand[] {
  const [row = '', start = /^[a-z_]/.test(row) ? row : 'auto', , end] = splitAtSlashes(value);
  return [['grid-row', row], ...expandGridLines(start, end)];
}

function expandGrid(value: string): Longhand[] {
  const [, columns = 'none'] = splitAtSlashes(value);
  return [['grid-template-columns', columns]];
}

function expandSides(name: string, value: string): Longhand[] {
  const [top = '0', right = top, bottom = top, left = right] = list.space(value);
  return [
    [`${name}-top`, top],
    [`${name}-right`, right],
    [`${name}-bottom`, bottom],
    [`${name}-left`, left],
  ];
}

function expandPair(first: string, second: string, value: string): Longhand[] {
  const [one = '0', other = one] = list.space(value);
  return [
    [first, one],
    [second, other],
  ];
}

const SHORTHANDS: Record<string, (value: string) => Longhand[]> = {
  flex: expandFlex,
  'flex-flow': expandFlexFlow,
  columns: expandColumns,
  grid: expandGrid,
  'grid-template': expandGrid,
  'grid-area': expandGridArea,
  'grid-column': (value) => expandGridLines(...splitAtSlashes(value)),
  gap: (value) => expandPair('row-gap', 'column-gap', value),
  'grid-gap': (value) => expandPair('row-gap', 'column-gap', value),
  'place-items': (value) => [
    ['align-items', value],
    ['justify-items', value],
  ],
  'place-self': (value) => [
    ['align-self', value],
    ['justify-self', value],
  ],
  inset: (value) => [['top', list.space(value)[0] ?? '']],
  font: (value) => [['font-size', /(?<![/\w.])[\d.]+(px|r?em|pt|%)/.exec(value)?.[0] ?? value]],
  margin: (value) => expandSides('margin', value),
  padding: (value) => expandSides('padding', value),
  'padding-block': (value) => expandPair('padding-top', 'padding-bottom', value),
  'margin-inline': (value) => expandPair('margin-left', 'margin-right', value),
  'padding-inline': (value) => expandPair('padding-left', 'padding-right', value),
};

/** A property that is no shorthand comes back as it is. */
export function expandShorthand(property: string, value: string): Longhand[] {
  return Object.hasOwn(SHORTHANDS, property) ? (SHORTHANDS[property]?.(value) ?? []) : [[property, value]];
}
