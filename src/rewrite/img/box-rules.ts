// The CSS declarations that keep an image's box as it was.
import { sizeDeclarations } from '../../guard/size-rules.js';
import type { Size } from '../../image/size.js';
import type { SizingStrategy } from '../../layout/strategy.js';

/** CSS declarations, by the token in `data-imgpipe-box` that selects them. */
export type BoxRules = Map<string, string>;

/** Every page with scripts gets all of these rules, because a router may bring in an image that needs one. */
export const CONSTANT_RULES = { w: 'width:auto', h: 'height:auto', f: 'flex-shrink:0' };

export const isContained = (kind: SizingStrategy['kind']): boolean => kind === 'contain' || kind === 'rigid';

/** `added` says which size attributes imgpipe adds. They must give only the shape, so rules undo them as sizes. */
export function boxRulesFor(
  kind: SizingStrategy['kind'],
  { width, height }: Size,
  added: { width: boolean; height: boolean },
): BoxRules {
  const rules: BoxRules = new Map();
  if (added.width) rules.set('w', CONSTANT_RULES.w);
  if (added.height) rules.set('h', CONSTANT_RULES.h);
  if (kind === 'rigid') rules.set('f', CONSTANT_RULES.f);
  const size = `${width}x${height}`;
  if (isContained(kind)) rules.set(size, sizeDeclarations(size) as string);
  return rules;
}
