// Says what a page's scripts rule out for an image. Each reason continues a sentence after "because".
import type { Style } from '../../page/css/style.js';
import { attribute, closest, type Element } from '../../page/html/dom.js';
import type { Page } from '../page.js';

/** A script will set `src` from these attributes, and a srcset would then override it. */
const BOUND_SOURCE = /^(:src|x-bind:src|v-bind:src|ng-src|\[src\]|data-(hover|rollover|alt|dark|light)[\w-]*src)$/;

/** No script sees an image in a `<noscript>`, and the author can say that none needs an image. */
function isBeyondScripts({ document }: Page, image: Element): boolean {
  const shields = (element: Element): boolean =>
    element.tagName === 'noscript' || attribute(element, 'data-imgpipe-scripts')?.trim().toLowerCase() === 'ignore';
  return closest(document, image, shields) !== undefined;
}

function mayBeHidden({ document, cascade }: Page, image: Element): boolean {
  for (let style: Style | undefined = cascade.styleOf(image); style; style = style.parent)
    if (style.ever('display', /^none$/)) return true;
  return closest(document, image, (element) => attribute(element, 'hidden') !== undefined) !== undefined;
}

/** A srcset would give a script other pixels, or have the visitor download two files. The guard can mend neither. */
export function whyScriptNeedsFile(page: Page, image: Element): string | undefined {
  if (!page.hasScripts || isBeyondScripts(page, image)) return undefined;
  return page.scripts.why('pixels', image) ?? page.scripts.why('src', image);
}

/** A lazy image that is hidden or far down does not load, so a script would wait for it or find it empty. */
export function whyScriptNeedsLoad(page: Page, image: Element): string | undefined {
  if (!page.hasScripts || isBeyondScripts(page, image)) return undefined;
  const reason = page.scripts.why('load', image) ?? whyScriptNeedsFile(page, image);
  if (reason || !mayBeHidden(page, image)) return reason;
  const handover = page.scripts.whoHandsOver(image);
  return handover && `it is hidden, and ${handover}`;
}

/** This matters only for an image that the guard does not watch. */
export function whySrcMayChange(page: Page, image: Element): string | undefined {
  if (isBeyondScripts(page, image)) return undefined;
  const bound = image.attrs.find(({ name }) => BOUND_SOURCE.test(name));
  return bound ? `${bound.name} may change its src` : page.scripts.why('swap', image);
}
