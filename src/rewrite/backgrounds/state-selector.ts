// Builds a selector that matches an element only while it is in the state in which it was measured.
import { formatString } from '../../css/backgrounds.js';
import { attribute, type Element } from '../../html/dom.js';
import { isHydrated } from '../../html/hydration.js';
import type { CoverBackground } from '../../layout/measurements.js';
import { isLeftAlone } from '../../site/selection.js';
import type { Page } from '../page.js';

const PICTURE = /^background-(image|place)$/;
const SHAPE = /^((min-|max-)?(width|height)|aspect-ratio|padding-(top|bottom))$/;

/** Tells whether the element shows the same part of the same picture in every state, and on every device of a given width. */
function isSteady({ cascade }: Page, element: Element): boolean {
  const style = cascade.styleOf(element);
  const hasOneImage = style.breakpoints.every(
    (viewport) => new Set(style.values('background-image', viewport)).size === 1,
  );
  return (
    style.ever('background-image', /url\(/) &&
    hasOneImage &&
    !style.ever('background-image', /var\(|currentcolor|light-dark/) &&
    !style.ever('background-place', /var\(/) &&
    !style.isConditional('background-place') &&
    !style.declares('animation') &&
    !style.changesUnseen(SHAPE) &&
    ![PICTURE, SHAPE].some((properties) => cascade.mayGain(element, properties))
  );
}

function exactly(name: string, value: string | undefined): string {
  return value === undefined ? `:not([${name}])` : `[${name}=${formatString(value)}]`;
}

/**
 * A rule for small screens has to be `!important` to beat a `style` attribute, so it must stop matching whenever the
 * page would show something else. The selector stops when a script changes the element's class or style. The result is
 * undefined if anything else could change the background.
 */
export function stateSelectorFor(page: Page, element: Element, measured: CoverBackground): string | undefined {
  const className = attribute(element, 'class');
  const inline = attribute(element, 'style');
  const isChangedByScript = className !== measured.class || inline !== measured.style;
  if (page.unknownCssReason || isChangedByScript || /^(a|img|video)$/.test(element.tagName)) return undefined;
  if (isLeftAlone(page, element) || isHydrated(page, element) || !isSteady(page, element)) return undefined;
  // The rewrite adds to the attribute after the author's `url()`, so only the start is tested. That is enough, because
  // the browser writes the whole attribute anew when a script sets any property.
  const [start] = /^.*?url\([^)]*\)/is.exec(inline ?? '') ?? [];
  return exactly('class', className) + (start ? `[style^=${formatString(start)}]` : exactly('style', inline));
}
