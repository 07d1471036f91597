// Chooses how an image keeps its box once it has a srcset.

import type { Size } from '../../media/image/size.js';
import type { Style } from '../css/style.js';
import { whyContainmentResizes } from './engine-differences.js';
import { AUTO, containerOf, FLEX, OUT_OF_FLOW, UNLIMITED } from './width.js';

/**
 * How an image keeps its box although a `w` srcset changes its natural size.
 * - `contain`: size containment gives it the original natural size, whichever file loads and before any does.
 * - `rigid`: the same, plus `flex-shrink: 0`, because containment removes a flex item's automatic minimum size.
 * - `sized`: its CSS fixes the width in pixels, and `sizes` says that width.
 * - `natural`: `sizes` says the natural width, so nothing changes at all. This is always safe, but loads the largest file.
 */
export interface SizingStrategy {
  kind: 'contain' | 'rigid' | 'sized' | 'natural';
  reason: string;
  /** The width in pixels. Only `sized` has one. */
  width?: number;
  /** The flag marks a `natural` where containment may be safe, but the CSS does not prove it. Measuring can find out. */
  isUnproven?: boolean;
  /** The tag of the element whose shadow tree is the cause of that doubt. */
  shadowHost?: string;
}

export const naturalStrategy = (reason: string): SizingStrategy => ({ kind: 'natural', reason });

export const doubtfulStrategy = (reason: string): SizingStrategy => ({ ...naturalStrategy(reason), isUnproven: true });

export const shadowTreeStrategy = (shadowHost: string): SizingStrategy => ({
  ...doubtfulStrategy(`<${shadowHost}> may lay it out in a shadow tree`),
  shadowHost,
});

/** Returns the property's length, if it is the same at every viewport width and in every state. */
function constantLength(style: Style, property: string): number | undefined {
  const lengths = [...style.breakpoints, 4000].flatMap((viewport) =>
    style.values(property, viewport).map((value) => style.length(value, viewport)),
  );
  return lengths.every((length) => length === lengths[0]) ? lengths[0] : undefined;
}

export const hasFreeHeight = (style: Style | undefined): boolean =>
  !style ||
  (style.always('height', AUTO) &&
    style.always('max-height', UNLIMITED) &&
    style.always('aspect-ratio', AUTO) &&
    !style.ever('position', OUT_OF_FLOW));

function strategyInColumn(style: Style, container: Style): SizingStrategy['kind'] {
  if (style.always('min-height', /^\d/)) return 'contain';
  if (!style.always('flex-basis', AUTO)) return 'natural';
  if (style.always('flex-shrink', /^0$/)) return 'contain';
  if (
    style.always('height', AUTO) &&
    !style.declares('aspect-ratio') &&
    !style.declares('flex-shrink') &&
    !style.declares('min-height')
  )
    return 'rigid';
  // Nothing shrinks in a column that grows with its contents.
  return hasFreeHeight(container) && hasFreeHeight(containerOf(container)) ? 'contain' : 'natural';
}

function strategyInRow(style: Style, container: Style, natural: Size, isAlone: boolean): SizingStrategy['kind'] {
  if (style.always('min-width', /^\d/)) return 'contain';
  if (!style.always('flex-basis', AUTO)) return 'natural';
  if (style.always('flex-shrink', /^0$/)) return 'contain';
  if (style.declares('flex-shrink') || style.declares('min-width')) return 'natural';
  // An item that has a flex line to itself, and is no wider than that line, does not shrink.
  const hasOwnLine = isAlone || container.always('flex-wrap', /^wrap/);
  if (hasOwnLine && !style.declares('spacing') && style.always('width', /^(100|\d?\d(\.\d+)?)%$/)) return 'contain';
  if (style.declares('aspect-ratio')) return 'natural';
  if (style.always('width', AUTO)) return 'rigid';
  // An item never shrinks below the lesser of its own width and the width that its content would have.
  const width = constantLength(style, 'width') ?? Infinity;
  const isStretched = container.ever('align-items', /^(normal|stretch|)$/) || style.declares('align-self');
  const height =
    style.always('height', AUTO) && (!isStretched || hasFreeHeight(container))
      ? natural.height
      : (constantLength(style, 'height') ?? 0);
  return style.always('max-height', UNLIMITED) && width <= (height * natural.width) / natural.height + 0.5
    ? 'rigid'
    : 'natural';
}

/** `isAlone` is true if the image is the only content of its parent. */
export function chooseStrategy(style: Style, natural: Size, isAlone: boolean): SizingStrategy {
  if (style.ever('object-fit', /none|scale-down|var/))
    return naturalStrategy('its object-fit draws it at its natural size');
  // These declarations would override the rules that containment needs.
  const resetsRatio = style.declares('aspect-ratio') && style.ever('aspect-ratio', /auto|var/);
  if (style.declares('all') || style.declares('contain') || resetsRatio)
    return naturalStrategy('its own CSS sets all, contain or an automatic aspect-ratio');
  // Measuring could not settle a difference between engines, because it uses Chromium.
  const engineDifference = whyContainmentResizes(style, natural);
  if (engineDifference) return naturalStrategy(engineDifference);
  const container = containerOf(style);
  if (container?.tag.includes('-')) return shadowTreeStrategy(container.tag);
  const width = constantLength(style, 'width');
  const sized = (reason: string): SizingStrategy | undefined =>
    width && width <= natural.width ? { kind: 'sized', width: Math.ceil(width), reason } : undefined;
  if (!container?.ever('display', /flex|box|var/) || style.always('position', OUT_OF_FLOW)) {
    // The author's `display: inline` beats the rule that bounds a contained image if its request fails.
    const inline = style.ever('display', /^inline$/) ? sized('it is inline and of fixed width') : undefined;
    return inline ?? { kind: 'contain', reason: 'it is no flex item' };
  }

  const kinds = new Set<SizingStrategy['kind']>();
  for (const viewport of style.breakpoints) {
    if (!container.values('display', viewport).some((value) => FLEX.test(value) || value.includes('var'))) continue;
    const directions = container.values('flex-direction', viewport);
    if (directions.some((value) => /column|var/.test(value))) kinds.add(strategyInColumn(style, container));
    if (directions.some((value) => !value.startsWith('column')))
      kinds.add(strategyInRow(style, container, natural, isAlone));
  }
  const [kind, other] = kinds;
  if (kind && !other && kind !== 'natural')
    return { kind, reason: 'it is a flex item that does not depend on its automatic minimum' };
  const inRow = container.ever('flex-direction', /column|var/) ? undefined : sized('it is a flex item of fixed width');
  return inRow ?? doubtfulStrategy('it is a flex item whose minimum size depends on its natural size');
}
