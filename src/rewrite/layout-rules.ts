// Collects the CSS rules that a page's rewritten markup needs, and writes them as one cascade layer.
import { WITHHELD_PROPERTIES } from '../page/css/sensitive-selectors.js';
import { MARKER } from '../page/guard/markers.js';
import { formatBoxRule } from '../page/guard/size-rules.js';

export interface LayoutRules {
  /** The declarations for each token in a `data-imgpipe-box` attribute. */
  boxRules: Map<string, string>;
  /** The page gets a `<picture>` or a `<source>`. */
  hasAddedElements: boolean;
  /** The backgrounds of small screens need whole rules. */
  backgroundRules: string[];
}

// The wrapper passes every property through, so rules that happen to match it change nothing and `inherit` still works.
const WRAPPER = `picture[${MARKER}]`;
const WRAPPER_RULES =
  `${WRAPPER}{all:inherit!important;display:contents!important;zoom:1!important;` +
  `${WITHHELD_PROPERTIES.map((property) => `${property}:unset!important`).join(';')}}` +
  `${WRAPPER}::before,${WRAPPER}::after,source[${MARKER}]{display:none!important}`;

export function emptyRules(): LayoutRules {
  return { boxRules: new Map(), hasAddedElements: false, backgroundRules: [] };
}

/**
 * Returns the CSS, or undefined if no rule is needed. A layer that is declared first loses to every rule of the
 * author's, and still beats the `width` and `height` attributes.
 */
export function formatRules({ boxRules, hasAddedElements, backgroundRules }: LayoutRules): string | undefined {
  const tokens = [...boxRules.keys()].sort();
  const rules = tokens.map((token) => formatBoxRule(token, boxRules.get(token) as string));
  if (hasAddedElements) rules.push(WRAPPER_RULES);
  rules.push(...backgroundRules);
  return rules.length > 0 ? `@layer imgpipe{${rules.join('')}}` : undefined;
}
