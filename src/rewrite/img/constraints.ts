import { attribute, closest, type Element, parentOf } from '../../html/dom.js';
import { tryWrapper } from '../../layout/selector-safety.js';
import type { Page } from '../page.js';

/** A script will set `src` from these, and a srcset would then override it. */
const BOUND_SOURCE = /^(:src|x-bind:src|v-bind:src|ng-src|\[src\]|data-(hover|rollover|alt|dark|light)[\w-]*src)$/;

/** Where an image stands, as far as that limits what may be done to it. */
export interface ImageConstraints {
  hasOwnCandidates: boolean;
  /** Why its `src` may change, if it may. */
  volatile: string | undefined;
  isHydrated: boolean;
  canAddRules: boolean;
  /** Why the CSS that applies to it is not known, if it is not. */
  gap: string | undefined;
}

export function constraintsOf(page: Page, image: Element): ImageConstraints {
  const { document, hydration, site } = page;
  const isHydrated =
    hydration.roots.size > 0 && closest(document, image, (element) => hydration.roots.has(element)) !== undefined;
  const template =
    document.templates.size > 0 ? closest(document, image, ({ tagName }) => tagName === 'template') : undefined;
  // The page's rules do not reach into a shadow tree, which is where a custom element puts its template.
  const isShadowed =
    template &&
    (attribute(template, 'shadowrootmode') !== undefined ||
      document.elements.some(({ tagName }) => tagName.includes('-')));
  const setsOwnSource = (name: string, value: string): boolean =>
    name.startsWith('on') && name !== 'onerror' && /\bthis\.src\s*=(?!=)/.test(value);
  const bound =
    image.attrs.find(({ name, value }) => BOUND_SOURCE.test(name) || setsOwnSource(name, value))?.name ??
    (page.scripts.swapped.some((matches) => matches(image)) && 'a script');
  const framework =
    isHydrated && !site.settings.html.hydrated ? 'a framework hydrates it (see html.hydrated)' : undefined;
  return {
    hasOwnCandidates: attribute(image, 'srcset') !== undefined || parentOf(image)?.tagName === 'picture',
    volatile: bound ? `${bound} may change its src` : framework,
    isHydrated,
    canAddRules: page.canAddRules && !isShadowed,
    gap: template ? 'a script decides where its template goes' : page.gap,
  };
}

/** Why the image cannot go in a `<picture>`, if it cannot. */
export function findWrapperObstacle(
  page: Page,
  image: Element,
  setting: ImageConstraints,
  isPreloaded: boolean,
): string | undefined {
  const { picture } = page.site.settings.html;
  if (picture === 'never') return "html.picture is 'never'";
  if (setting.isHydrated) return 'a framework hydrates it';
  if (isPreloaded) return 'it is preloaded in one format';
  if (picture === 'always') return undefined;
  if (!setting.canAddRules) return 'no style rules can be added here';
  if (setting.gap) return setting.gap;
  const parent = parentOf(image)?.tagName ?? '';
  if (parent.includes('-') || attribute(image, 'slot') !== undefined)
    return `<${parent}> may look for it among its children`;
  if (page.scripts.placed.some((matches) => matches(image))) return 'a script relies on its place in the tree';
  const selector = tryWrapper(image, page.cascade);
  return selector && `the selector ${selector.replace(/\s+/g, ' ').slice(0, 80)} would notice`;
}
