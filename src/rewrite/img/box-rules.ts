// The CSS declarations that keep an image's box as it was.
import type { Size } from '../../image/size.js';
import type { SizingStrategy } from '../../layout/strategy.js';

/** CSS declarations, by the token in `data-imgpipe-box` that selects them. */
export type BoxRules = Map<string, string>;

export const isContained = (kind: SizingStrategy['kind']): boolean => kind === 'contain' || kind === 'rigid';

/** `added` says which size attributes imgpipe adds. They must give only the shape, so rules undo them as sizes. */
export function boxRulesFor(
  kind: SizingStrategy['kind'],
  { width, height }: Size,
  added: { width: boolean; height: boolean },
): BoxRules {
  const rules: BoxRules = new Map();
  if (added.width) rules.set('w', 'width:auto');
  if (added.height) rules.set('h', 'height:auto');
  if (kind === 'rigid') rules.set('f', 'flex-shrink:0');
  // Containment is in one rule with its size, so an image that a script moves to a page without that rule still shows.
  if (isContained(kind)) {
    rules.set(
      `${width}x${height}`,
      `contain:size;aspect-ratio:auto ${width}/${height};contain-intrinsic-size:${width}px ${height}px`,
    );
  }
  return rules;
}
