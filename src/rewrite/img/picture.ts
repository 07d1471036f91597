// Decides whether an image goes in a `<picture>`, which is how it offers more than one format.
import { attribute, parentOf } from '../../html/dom.js';
import type { FallbackLevel } from '../../layout/measurements.js';
import type { Decision } from '../decision.js';
import type { ImageInput } from './input.js';

const MAX_SELECTOR_LENGTH = 80;

const noPicture = (reason: string): Decision<boolean> => ({ choice: false, reason });

export function decidePicture(image: ImageInput, fallbackLevel: FallbackLevel): Decision<boolean> {
  const { page, element, asset, constraints } = image;
  const { picture } = page.site.settings.html;
  if (asset.formats.length < 2) return noPicture('it has only one format');
  if (fallbackLevel === 'unwrapped' || fallbackLevel === 'natural')
    return noPicture('the layout shifted in a browser with one');
  if (picture === 'never') return noPicture("html.picture is 'never'");
  if (constraints.isHydrated) return noPicture('a framework hydrates it');
  if (image.isPreloaded) return noPicture('the page preloads it in one format');
  if (picture === 'always') return { choice: true, reason: "html.picture is 'always'" };
  if (!constraints.canAddRules) return noPicture('no style rules can be added here');
  if (constraints.unknownCssReason) return noPicture(constraints.unknownCssReason);
  const parent = parentOf(element)?.tagName ?? '';
  if (parent.includes('-') || attribute(element, 'slot') !== undefined)
    return noPicture(`<${parent}> may look for it among its children`);
  if (page.scripts.placed.some((matches) => matches(element)))
    return noPicture('a script relies on its place in the tree');
  const selector = image.wrappers.tryAround(element)?.replace(/\s+/g, ' ').slice(0, MAX_SELECTOR_LENGTH);
  if (selector) return noPicture(`the selector ${selector} would notice`);
  return { choice: true, reason: 'no selector would notice' };
}
