import { DEFAULT_FONT_SIZE } from '../../base/css-units.js';
import { type Device, matchesDevice } from './device.js';

/** A condition on a rule, usually a media query list. It answers for a viewport width, and for a whole device. */
export interface Media {
  /** The answer is undefined where it depends on more than the width, such as on the colour scheme. */
  test(viewport: number): boolean | undefined;
  /** Whether the condition holds on this device when the page has just loaded. */
  matches(device: Device): boolean;
  /** At each of these widths, the answer can differ from the one for a pixel less. */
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

/** One media query, reduced to the range of viewport widths that it allows. */
interface Query {
  from: number;
  to: number;
  /** Whether the query also asks for something other than the width. */
  hasOtherFeatures: boolean;
  isNegated: boolean;
}

const LENGTH = '(\\d*\\.?\\d+)(px|r?em)?';
const FLIPPED: Record<string, string> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=', '=': '=' };

function parseQuery(text: string): Query {
  const query = { from: 0, to: Infinity, hasOtherFeatures: false, isNegated: /^not\b/.test(text) };
  const limit = (operator: string, amount: string, unit: string | undefined): void => {
    const pixels = Number(amount) * (unit?.endsWith('em') ? DEFAULT_FONT_SIZE : 1);
    if (operator[0] !== '<')
      query.from = Math.max(query.from, operator === '>' ? Math.floor(pixels) + 1 : Math.ceil(pixels));
    if (operator[0] !== '>')
      query.to = Math.min(query.to, operator === '<' ? Math.ceil(pixels) - 1 : Math.floor(pixels));
  };
  if (/\bor\b|\([^)]*\(/.test(text)) return { ...query, hasOtherFeatures: true };
  for (const term of text.replace(/^(not|only)\b/, '').split(/\band\b/)) {
    const feature = term.replace(/[\s()]/g, '');
    const plain = new RegExp(`^(min|max)-width:${LENGTH}$`).exec(feature);
    const range = new RegExp(`^(?:${LENGTH}([<>]=?|=))?width(?:([<>]=?|=)${LENGTH})?$`).exec(feature);
    if (plain) limit(plain[1] === 'min' ? '>=' : '<=', plain[2] as string, plain[3]);
    else if (range) {
      if (range[3]) limit(FLIPPED[range[3]] as string, range[1] as string, range[2]);
      if (range[4]) limit(range[4], range[5] as string, range[6]);
    } else if (!/^(all|screen|)$/.test(feature)) query.hasOtherFeatures = true;
  }
  return query;
}

/** The width does not decide this condition, and it does not hold on a page that has just loaded. */
export const UNCERTAIN: Media = { test: () => undefined, matches: () => false, breakpoints: [] };

/** The width does not decide this condition, and on a device it is taken to hold. `@container` is one. */
export const LIKELY: Media = { ...UNCERTAIN, matches: () => true };

/** This is the condition of a rule that needs a state, such as `:hover` or a class that scripts toggle. */
export const IN_STATE: Media = { ...UNCERTAIN, isUnseen: true };

/** A current browser is taken to support whatever `@supports` asks for. */
export function parseSupports(condition: string): Media {
  return /^\s*not\b/i.test(condition) ? UNCERTAIN : LIKELY;
}

export function parseMedia(list: string): Media {
  const texts = list
    .toLowerCase()
    .split(',')
    .map((text) => text.trim());
  // A printed page takes the file that the screen loaded, so print rules do not bear on the choice.
  const queries = texts.filter((text) => !/^(only\s+)?print\b/.test(text)).map(parseQuery);
  let last: { device: Device; isMatch: boolean } | undefined;
  return {
    matches(device) {
      if (last?.device !== device) last = { device, isMatch: matchesDevice(device, list) };
      return last.isMatch;
    },
    breakpoints: queries.flatMap(({ from, to }) => [from, to + 1]).filter((width) => width > 0 && width < Infinity),
    isUnseen: queries.some(({ hasOtherFeatures }) => hasOtherFeatures),
    test(viewport) {
      const answers = queries.map(({ from, to, hasOtherFeatures, isNegated }) => {
        if (viewport < from || viewport > to) return isNegated;
        return hasOtherFeatures ? undefined : !isNegated;
      });
      if (answers.includes(true)) return true;
      return answers.includes(undefined) ? undefined : false;
    },
  };
}
