// Finds out which backgrounds are drawn at the size of their file, so that a narrower mirror file would change them.
import { scalesEveryPicture } from '../../page/css/background-layers.js';
import type { Background } from '../../page/css/backgrounds.js';
import type { Style } from '../../page/css/style.js';
import { type Element, isElement } from '../../page/html/dom.js';
import type { Reference } from '../../page/html/urls.js';
import type { Page } from '../page.js';

/** Returns a declaration's value as the cascade has it. */
export const cascadeValueOf = ({ value }: Background): string => value.trim().toLowerCase();

/** Says for the value of a declaration whether every element that shows it has a `background-size`. */
export type BackgroundScaling = Map<string, boolean>;

/** Adds findings to `scaling`. One element that shows a background at its natural size outweighs all others. */
export function noteScaling(scaling: BackgroundScaling, findings: Iterable<[string, boolean]>): void {
  for (const [value, isScaled] of findings) scaling.set(value, isScaled && scaling.get(value) !== false);
}

function scalingOf(style: Style): [string, boolean][] {
  return style.breakpoints.flatMap((viewport) => {
    const places = style.everyValue('background-place', viewport);
    return style
      .values('background-image', viewport)
      .map((image): [string, boolean] => [image, scalesEveryPicture(image, places)]);
  });
}

const withDescendants = (element: Element): Element[] => [
  element,
  ...element.childNodes.filter(isElement).flatMap(withDescendants),
];

/** A picture in a custom property of `owner` may be shown by any background from there down that has a variable. */
function isVariableScaled({ cascade }: Page, owner: Element): boolean {
  const styles = new Set(withDescendants(owner).map((element) => cascade.styleOf(element)));
  const takers = [...styles].filter((style) => style.ever('background-image', /var\(/));
  // The cascade lists the strongest declaration first. A later `background` with no size resets an earlier size.
  const fillsBox = (style: Style): boolean =>
    style.breakpoints.every((viewport) => {
      const size = style.everyValue('background-place', viewport).find((place) => /^background(-size)?:/.test(place));
      return /\b(cover|contain)\b/.test(size ?? '');
    });
  return takers.length > 0 && takers.every(fillsBox);
}

/** The size often comes from another rule than the picture does, so this asks the cascade. */
export function findBackgroundScaling(
  page: Page,
  uses: { reference: Reference; elements: Element[] }[],
  inline: { element: Element; backgrounds: Background[] }[],
): BackgroundScaling {
  const { site, cascade } = page;
  const scaling: BackgroundScaling = new Map();
  const shrunk = uses.filter(({ reference }) => site.catalog.get(reference.path).asset?.isShrunk);
  const styles = new Set(shrunk.flatMap(({ elements }) => elements.map((element) => cascade.styleOf(element))));
  for (const style of styles) noteScaling(scaling, scalingOf(style));
  for (const { element, backgrounds } of inline) {
    for (const variable of backgrounds.filter(({ property }) => property.startsWith('--')))
      noteScaling(scaling, [[cascadeValueOf(variable), isVariableScaled(page, element)]]);
  }
  return scaling;
}

/** Where no element is known to show the background, only its own rule can tell. */
export function countsInPixels(background: Background, scaling: BackgroundScaling): boolean {
  return !(scaling.get(cascadeValueOf(background)) ?? background.isSized);
}
