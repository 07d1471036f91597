// The CSS that the `layout` and `densities` options ask for. This is the one case in which imgpipe sizes an image.
import { attribute, type Element } from '../../page/html/dom.js';
import type { Asset } from '../assets/asset.js';
import type { Page } from '../page.js';

/** CSS properties and their values, by the token in `data-imgpipe-box` that selects them. */
export type ImposedRules = Map<string, Record<string, string>>;

export const LAYOUT_RULES = {
  full: { width: '100%', height: 'auto' },
  fluid: { 'max-width': '100%', height: 'auto' },
};

export function imposedRules({ rulesPlace }: Page, element: Element, { recipe, natural }: Asset): ImposedRules {
  const { layout, densities, listedWidths } = recipe;
  const rules: ImposedRules = new Map();
  if (!rulesPlace) return rules;
  if (layout === 'full-width') return rules.set('full', LAYOUT_RULES.full);
  if (layout === 'constrained') rules.set('fluid', LAYOUT_RULES.fluid);
  const width = Math.min(natural.width, densities ? (listedWidths[0] as number) : Infinity);
  const hasOwnSize = attribute(element, 'width') !== undefined || attribute(element, 'height') !== undefined;
  if ((layout === 'fixed' || densities) && !hasOwnSize && width > 0) rules.set(`${width}px`, { width: `${width}px` });
  return rules;
}

export function formatDeclarations(declarations: Record<string, string>): string {
  return Object.entries(declarations)
    .map(([property, value]) => `${property}:${value}`)
    .join(';');
}
