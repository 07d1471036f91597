import type { Size } from '../../image/targets.js';
import { BOX, MARKER } from '../html/marker.js';
import type { Hold } from './hold.js';

const DECLARATIONS: Record<string, string> = {
  w: 'width:auto',
  h: 'height:auto',

  f: 'flex-shrink:0',
};

// The wrapper passes every property through, so rules that happen to match it change nothing and `inherit` still works.
const WRAPPER = `picture[${MARKER}]`;
const WRAPPER_RULES =
  `${WRAPPER}{all:inherit!important;display:contents!important;zoom:1!important}` +
  `${WRAPPER}::before,${WRAPPER}::after,source[${MARKER}]{display:none!important}`;

/** The value of an image's box attribute: one token for each rule that it needs. */
export function boxTokens(route: Hold['route'], natural: Size, added: { width?: string; height?: string }): string[] {
  const isContained = route === 'contain' || route === 'rigid';
  const tokens = [
    added.width && 'w',
    added.height && 'h',

    route === 'rigid' && 'f',
    isContained && `${natural.width}x${natural.height}`,
  ];
  return tokens.filter((token) => typeof token === 'string');
}

/** A cascade layer that is declared first loses to every rule of the author's, and still beats the attributes. */
export function layoutRules(tokens: Set<string>, hasWrapper: boolean): string {
  const rules = [...tokens].sort().map((token) => {
    // Containment comes with its size, so an image that a script moves to a page without that rule still shows.
    const [width, height] = token.split('x');
    const declarations =
      DECLARATIONS[token] ??
      `contain:size;aspect-ratio:auto ${width}/${height};contain-intrinsic-size:${width}px ${height}px`;
    return `[${BOX}~="${token}"]{${declarations}}`;
  });
  return `@layer imgpipe{${rules.join('')}${hasWrapper ? WRAPPER_RULES : ''}}`;
}
