import type { Asset } from '../assets/asset.js';

/** The CSS that `layout` and `densities` ask for, by box token. It is the one case in which imgpipe sizes an image. */
export function imposedRules({ recipe, natural }: Asset, hasOwnSize: boolean): Map<string, Record<string, string>> {
  const { layout, densities, listedWidths } = recipe;
  const rules = new Map<string, Record<string, string>>();
  if (layout === 'full-width') return rules.set('full', { width: '100%', height: 'auto' });
  if (layout === 'constrained') rules.set('fluid', { 'max-width': '100%', height: 'auto' });
  const width = Math.min(natural.width, densities ? (listedWidths[0] as number) : Infinity);
  if ((layout === 'fixed' || densities) && !hasOwnSize && width > 0) rules.set(`${width}px`, { width: `${width}px` });
  return rules;
}

export function formatDeclarations(declarations: Record<string, string>): string {
  return Object.entries(declarations)
    .map(([property, value]) => `${property}:${value}`)
    .join(';');
}
