import type { Size } from '../../image/size.js';
import type { SizingStrategy } from '../../layout/strategy.js';
import { BOX, MARKER } from '../../site/marker.js';

// The wrapper passes every property through, so rules that happen to match it change nothing and `inherit` still works.
const WRAPPER = `picture[${MARKER}]`;
const WRAPPER_RULES =
  `${WRAPPER}{all:inherit!important;display:contents!important;zoom:1!important}` +
  `${WRAPPER}::before,${WRAPPER}::after,source[${MARKER}]{display:none!important}`;

/** The rules that hold an image's box, by the token that selects each. `added` are the attributes that imgpipe adds. */
export function holdingRules(
  route: SizingStrategy['kind'],
  { width, height }: Size,
  added: { width?: string; height?: string },
): Map<string, string> {
  const rules = new Map<string, string>();
  if (added.width) rules.set('w', 'width:auto');
  if (added.height) rules.set('h', 'height:auto');
  if (route === 'rigid') rules.set('f', 'flex-shrink:0');
  // Containment comes with its size, so an image that a script moves to a page without that rule still shows.
  if (route === 'contain' || route === 'rigid') {
    rules.set(
      `${width}x${height}`,
      `contain:size;aspect-ratio:auto ${width}/${height};contain-intrinsic-size:${width}px ${height}px`,
    );
  }
  return rules;
}

/** A cascade layer that is declared first loses to every rule of the author's, and still beats the attributes. */
export function layoutRules(declarations: Map<string, string>, hasSources: boolean, others: string[]): string {
  const rules = [...declarations.keys()].sort().map((token) => `[${BOX}~="${token}"]{${declarations.get(token)}}`);
  return `@layer imgpipe{${rules.join('')}${hasSources ? WRAPPER_RULES : ''}${others.join('')}}`;
}
