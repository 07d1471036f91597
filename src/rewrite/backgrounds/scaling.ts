// Finds out which backgrounds are drawn at the size of their file, so that a narrower mirror file would change them.
import { scalesEveryPicture } from '../../css/background-layers.js';
import type { Background } from '../../css/backgrounds.js';
import type { Style } from '../../css/style.js';
import type { Element } from '../../html/dom.js';
import type { Reference } from '../../html/urls.js';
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

/** The size often comes from another rule than the picture does, so this asks the cascade. */
export function findBackgroundScaling(
  { site, cascade }: Page,
  uses: { reference: Reference; elements: Element[] }[],
): BackgroundScaling {
  const scaling: BackgroundScaling = new Map();
  const shrunk = uses.filter(({ reference }) => site.catalog.get(reference.path).asset?.shrunkFrom);
  const styles = new Set(shrunk.flatMap(({ elements }) => elements.map((element) => cascade.styleOf(element))));
  for (const style of styles) noteScaling(scaling, scalingOf(style));
  return scaling;
}

/** Where no element is known to show the background, only its own rule can tell. */
export function countsInPixels(background: Background, scaling: BackgroundScaling): boolean {
  return !(scaling.get(cascadeValueOf(background)) ?? background.isSized);
}
