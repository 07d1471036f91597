// Keeps an image whose request fails from taking more room than its picture would have.
// Chromium and Firefox lay such an image out as an ordinary box around its alt text, and no longer as a picture.
import type { Style } from '../css/style.js';
import { limitsToSet, NO_MINIMUM } from './engine-differences.js';
import { hasFreeHeight } from './strategy.js';
import { AUTO, containerOf, OUT_OF_FLOW, UNLIMITED } from './width.js';

/** Each of these declarations leaves an image that has loaded as it is. */
export type FailureRule = 'inline-block' | 'min-width' | 'min-height' | 'fit-content' | 'place-self';

const LAYS_OUT_ITEMS = /flex|box|grid|var/;

/** Tells whether the element is always as tall as its contents, which it may not be as an item of a flex box or grid. */
function growsWithContents(style: Style): boolean {
  const container = containerOf(style);
  return hasFreeHeight(style) && (!container?.ever('display', LAYS_OUT_ITEMS) || growsWithContents(container));
}

/** A picture with a percentage for its width or `max-width` can be squeezed to nothing. An ordinary box cannot. */
const isCompressible = (style: Style): boolean => style.always('width', /%/) || style.always('max-width', /%/);

function isBlockified(style: Style): boolean {
  return (
    style.always('float', /left|right|inline/) ||
    style.always('position', OUT_OF_FLOW) ||
    Boolean(containerOf(style)?.always('display', /flex|grid|none/))
  );
}

/** Tells whether the element, or one around it, is made at least as wide as its contents. */
function widensWithContents(style: Style | undefined): boolean {
  if (!style || style.always('width', /^[\d.]+[a-z]+$/)) return false;
  const isTablePart = /^(table|td|th)$/.test(style.tag) || style.ever('display', /table/);
  const shrinksToFit =
    style.ever('display', /^inline-/) ||
    style.ever('float', /left|right|inline/) ||
    style.ever('position', OUT_OF_FLOW);
  const container = containerOf(style);
  const isItem = container?.ever('display', LAYS_OUT_ITEMS) && !container.always('flex-direction', /^column/);
  if (isTablePart || style.ever('width', /-content/) || (shrinksToFit && style.ever('width', AUTO))) return true;
  return (isItem && style.ever('min-width', AUTO)) || widensWithContents(container);
}

/** An ordinary box with a ratio is at least as large as its contents, and containment makes those the natural size. */
function minimumsToClear(style: Style): FailureRule[] {
  const container = containerOf(style);
  // A grid sizes its tracks by an item's automatic minimum, so there it is cleared only if that changes no track.
  const grid = container?.ever('display', /grid|var/) ? container : undefined;
  const rules: FailureRule[] = [];
  if (grid ? isCompressible(style) : style.ever('width', AUTO) && !style.always('height', AUTO))
    rules.push('min-width');
  if (style.ever('height', /^(auto|)$|%/) && (!grid || growsWithContents(grid))) rules.push('min-height');
  // Where these matter to WebKit, `limitsToSet` alone decides.
  const reserved: string[] = limitsToSet(style);
  return rules.filter((rule) => !reserved.includes(rule));
}

/** A grid stretches an ordinary box by default, but not a picture. */
function needsPlaceSelf(style: Style): boolean {
  const grid = containerOf(style);
  if (!grid?.always('display', /grid|none/) || style.ever('position', OUT_OF_FLOW)) return false;
  return !grid.declares('align-items') && !grid.declares('justify-items');
}

/** An ordinary block fills its container's width, and its ratio then makes it too tall. */
function needsFitContent(style: Style): boolean {
  const container = containerOf(style);
  if (!container || container.ever('display', LAYS_OUT_ITEMS) || style.ever('position', OUT_OF_FLOW)) return false;
  // Chromium can stretch a picture in a block too, and a width would stop that.
  const mayStretch = style.declares('justify-self') || container.ever('justify-items', /stretch/);
  if (!style.ever('display', /^block$/) || mayStretch) return false;
  // Engines agree on `fit-content` only where it is the natural width.
  const hasNaturalHeight =
    style.always('height', AUTO) && style.always('min-height', NO_MINIMUM) && style.always('max-height', UNLIMITED);
  return style.ever('width', /^$/) && hasNaturalHeight && !style.declares('aspect-ratio');
}

/** Chromium ignores the width, height and ratio of a failed image that is inline, but not its contained size. */
function needsInlineBlock(style: Style): boolean {
  if (!style.ever('display', /^$/) || isBlockified(style)) return false;
  // Such a box would push its container wider. Firefox keeps an inline one as small as its alt text.
  return !(isCompressible(style) && widensWithContents(containerOf(style)));
}

/** Returns the declarations that bound a failed image which has a ratio and a natural size. */
export function failureRulesFor(style: Style, isContained: boolean): FailureRule[] {
  const rules: FailureRule[] = needsFitContent(style) ? ['fit-content'] : [];
  if (needsPlaceSelf(style)) rules.push('place-self');
  if (!isContained) return rules;
  if (needsInlineBlock(style)) rules.push('inline-block');
  return [...rules, ...minimumsToClear(style)];
}
