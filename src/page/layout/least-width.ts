// Works out from the CSS a lower bound on the width of a block, which says how many columns a grid has at least.
import { BLOCK_TAG } from '../css/defaults.js';
import type { Style } from '../css/style.js';
import { AUTO, isSurely, leastLength, spacingOf, UNLIMITED } from './values.js';

const SCROLLBAR_WIDTH = 20;
/** Each of these can make a block narrower than its parent in a way that is not followed here. */
const NARROWING = ['all', 'zoom', 'aspect-ratio', 'justify-self', 'writing-mode'];

function isDisplayed(style: Style, viewport: number, pattern: RegExp): boolean {
  return style
    .values('display', viewport)
    .every((value) => pattern.test(value || (BLOCK_TAG.test(style.tag) ? 'block' : '')));
}

/** Tells whether the element is offered the whole width of its parent, and takes it if its own width is `auto`. */
function fillsParent(style: Style, parent: Style, viewport: number): boolean {
  if (isDisplayed(parent, viewport, /^(block|flow-root|list-item)$/))
    return !['column-count', 'column-width', 'justify-items'].some((property) => parent.declares(property));
  const isColumn = isDisplayed(parent, viewport, /^flex$/) && isSurely(parent, 'flex-direction', viewport, /^column/);
  if (!isColumn || parent.declares('flex-wrap')) return false;
  const isStretched =
    isSurely(parent, 'align-items', viewport, /^(normal|stretch|)$/) &&
    !style.declares('align-self') &&
    ['left', 'right', 'inline-start', 'inline-end'].every((side) =>
      isSurely(style, `margin-${side}`, viewport, /^(?!auto)/),
    );
  return isStretched || isSurely(style, 'width', viewport, /\d/);
}

/** Returns a lower bound on the width of an element's content box. It is 0 for all but plain blocks in plain blocks. */
export function leastWidth(style: Style, viewport: number): number {
  return style.remember(`least ${viewport}`, () => {
    const { parent } = style;
    const isPlain =
      isDisplayed(style, viewport, /^(block|flow-root|list-item|flex|grid)$/) &&
      isSurely(style, 'position', viewport, /^(static|relative|sticky|)$/) &&
      !NARROWING.some((property) => style.declares(property));
    if (!isPlain || (parent && !fillsParent(style, parent, viewport))) return 0;
    const outer = parent ? leastWidth(parent, viewport) : viewport - SCROLLBAR_WIDTH;
    const least = (property: string, unset: RegExp): number =>
      Math.min(
        ...style
          .values(property, viewport)
          .map((value) => (unset.test(value) ? outer : leastLength(style, value, viewport, outer))),
      );
    const scrollbar = style.declares('overflow') ? SCROLLBAR_WIDTH : 0;
    const width = Math.min(outer, least('width', AUTO), least('max-width', UNLIMITED));
    return Math.max(0, width - spacingOf(style, viewport, viewport) - scrollbar);
  });
}
