import { formatString } from '../../css/backgrounds.js';
import { attribute, closest, type Element } from '../../html/dom.js';
import type { CoverBackground } from '../../layout/measurements.js';
import { isLeftAlone } from '../../site/selection.js';
import type { Page } from '../page.js';

const PICTURE = /^background-(image|place)$/;
const SHAPE = /^((min-|max-)?(width|height)|aspect-ratio|padding-(top|bottom))$/;

/** Whether the element shows the same part of the same picture in every state, and on every device of a given width. */
function isSteady({ cascade }: Page, element: Element): boolean {
  const style = cascade.styleOf(element);
  const isSettled = (property: string): boolean =>
    style.breakpoints.every((viewport) => new Set(style.values(property, viewport)).size === 1) &&
    !style.ever(property, /var\(|currentcolor|light-dark/);
  return (
    style.ever('background-image', /url\(/) &&
    isSettled('background-image') &&
    !style.ever('background-place', /var\(/) &&
    !style.isConditional('background-place') &&
    !style.declares('animation') &&
    !style.changesUnseen(SHAPE) &&
    ![PICTURE, SHAPE].some((properties) => cascade.mayGain(element, properties))
  );
}

/**
 * A rule for small screens has to be `!important` to beat a `style` attribute, so it must stand down whenever the page
 * would show something else. This selector ends it when a script changes the element. Undefined if anything else could.
 */
export function guardFor(page: Page, element: Element, fill: CoverBackground): string | undefined {
  const { document, hydration, gap } = page;
  const [className, inline] = [attribute(element, 'class'), attribute(element, 'style')];
  if (gap || className !== fill.class || inline !== fill.style || /^(a|img|video)$/.test(element.tagName))
    return undefined;
  if (isLeftAlone(page, element) || closest(document, element, (above) => hydration.roots.has(above))) return undefined;
  if (!isSteady(page, element)) return undefined;
  const exactly = (name: string, value: string | undefined): string =>
    value === undefined ? `:not([${name}])` : `[${name}=${formatString(value)}]`;
  // The rewrite adds to the attribute after the author's `url()`. ImageConstraints any property has the browser write all of it anew.
  const [start] = /^.*?url\([^)]*\)/is.exec(inline ?? '') ?? [];
  return exactly('class', className) + (start ? `[style^=${formatString(start)}]` : exactly('style', inline));
}
