import parseValue, { type Node } from 'postcss-value-parser';

export interface Units {
  /** What 100% is. NaN where that is not known, as for any of these. */
  percent: number;
  viewportWidth: number;
  viewportHeight: number;
  em: () => number;
  rem: () => number;
}

const ABSOLUTE: Record<string, number> = { '': 1, px: 1, pt: 96 / 72, pc: 16, in: 96, cm: 96 / 2.54, mm: 96 / 25.4 };
/** No common font's zero is wider than this. */
const WIDEST_CH = 0.65;

function sizeOfUnit(unit: string, units: Units): number {
  if (unit === '%') return units.percent / 100;
  if (unit === 'em' || unit === 'ch') return units.em() * (unit === 'ch' ? WIDEST_CH : 1);
  if (unit === 'rem') return units.rem();
  if (/^[sld]?vw$/.test(unit)) return units.viewportWidth / 100;
  return /^[sld]?vh$/.test(unit) ? units.viewportHeight / 100 : (ABSOLUTE[unit] ?? Number.NaN);
}

function evaluateWord(word: string, units: Units): number {
  const [, amount, unit = ''] = /^([+-]?\d*\.?\d+(?:e[+-]?\d+)?)([a-z%]*)$/.exec(word) ?? [];
  return Number(amount) === 0 ? 0 : Number(amount) * sizeOfUnit(unit, units);
}

/** The comma-separated sums in a function's arguments. */
function evaluateList(nodes: Node[], units: Units): number[] {
  const results: number[] = [];
  let [sum, product, operator] = [0, 0, '+'];
  for (const node of nodes) {
    if (node.type === 'space') continue;
    if (node.value === ',') {
      results.push(sum + product);
      [sum, product, operator] = [0, 0, '+'];
    } else if (/^[-+*/]$/.test(node.value)) operator = node.value;
    else {
      const value = evaluateNode(node, units);
      if (operator === '*' || operator === '/') product *= operator === '*' ? value : 1 / value;
      else [sum, product] = [sum + product, operator === '-' ? -value : value];
    }
  }
  return [...results, sum + product];
}

function evaluateNode(node: Node, units: Units): number {
  if (node.type !== 'function') return evaluateWord(node.value, units);
  const values = evaluateList(node.nodes, units);
  const [first = Number.NaN, second = Number.NaN, third = Number.NaN] = values;
  if (node.value === 'min' || node.value === 'max') return Math[node.value](...values);
  if (node.value === 'clamp') return Math.max(first, Math.min(second, third));
  return node.value === 'calc' || node.value === '' ? first : Number.NaN;
}

/** A length in pixels, or NaN for a keyword or anything else that cannot be worked out. */
export function evaluateLength(value: string, units: Units): number {
  if (!value.includes('(')) return evaluateWord(value, units);
  const { nodes } = parseValue(value.replace(/[*/]/g, ' $& '));
  return nodes.length === 1 ? evaluateNode(nodes[0] as Node, units) : Number.NaN;
}
