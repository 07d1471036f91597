// Decides which formats an image offers, and whether it goes in a `<picture>` to offer more than one.
import type { HeldBackCode } from '../../base/events.js';
import type { RasterFormat } from '../../base/formats.js';
import { attribute, parentOf } from '../../page/html/dom.js';
import type { FallbackLevel } from '../../page/layout/measurements.js';
import { guardedFormatsOf } from '../assets/script-variants.js';
import type { Decision } from '../decision.js';
import type { ImageInput } from './input.js';

const MAX_SELECTOR_LENGTH = 80;

const noPicture = (reason: string): Decision<boolean> => ({ choice: false, reason });

const heldBack = (code: HeldBackCode, reason: string): Decision<boolean> => ({
  ...noPicture(reason),
  shortfall: { code, detail: reason },
});

/** The guard falls back to `src` in a browser that lacks a format, so the best one needs no `<picture>`. */
export function reliesOnGuard({ page, constraints }: ImageInput): boolean {
  return constraints.isGuarded && page.site.settings.html.picture === 'auto';
}

export function decidePicture(image: ImageInput, fallbackLevel: FallbackLevel): Decision<boolean> {
  const { page, element, asset, constraints } = image;
  const { picture } = page.site.settings.html;
  if (asset.recipe.usesCdn) return noPicture('the CDN chooses the format');
  if (asset.formats.length < 2) return noPicture('it has only one format');
  if (picture === 'never') return noPicture("html.picture is 'never'");
  if (reliesOnGuard(image)) return noPicture('the guard lets its srcset offer the best format');
  // No reading of a script can prove that it would not notice a wrapper.
  if (picture === 'auto' && page.hasScripts) {
    if (!page.guardPlace && !page.isFragment)
      return { ...noPicture('the page runs a script'), shortfall: { code: 'no-guard' } };
    // Only a browser without scripts shows a <noscript>, so there is nothing that the user could change.
    return noPicture('the page runs a script, and the guard cannot reach this image');
  }
  if (fallbackLevel === 'unwrapped' || fallbackLevel === 'natural')
    return heldBack('one-format', 'a <picture> shifted the layout in a browser');
  if (constraints.isHydrated) return { ...noPicture('a framework hydrates it'), shortfall: { code: 'hydrated' } };
  if (image.isPreloaded) return heldBack('one-format', 'the page preloads it in one format');
  if (picture === 'always') return { choice: true, reason: "html.picture is 'always'" };
  if (!constraints.canAddRules) return heldBack('no-rules', 'no style rules can be added here');
  if (constraints.unknownCssReason) return heldBack('one-format', constraints.unknownCssReason);
  const parent = parentOf(element)?.tagName ?? '';
  if (constraints.shadowHost || parent.includes('-') || attribute(element, 'slot') !== undefined)
    return heldBack('one-format', `<${parent}> may look for it among its children`);
  const selector = image.wrappers.tryAround(element)?.replace(/\s+/g, ' ').slice(0, MAX_SELECTOR_LENGTH);
  if (selector) return heldBack('one-format', `the selector ${selector} would notice`);
  return { choice: true, reason: 'no selector would notice' };
}

/** Returns the formats to ask for. Without a `<picture>`, only an image whose file the guard chooses gets the best one. */
export function chooseFormats(image: ImageInput, hasPicture: boolean, guardChooses: boolean): RasterFormat[] {
  const { formats } = image.asset;
  if (hasPicture) return formats;
  return guardChooses && reliesOnGuard(image) ? guardedFormatsOf(image.asset) : formats.slice(0, 1);
}
