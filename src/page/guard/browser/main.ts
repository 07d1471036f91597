// The guard runs in the head of each page that has scripts. It watches the images that imgpipe rewrote, and takes the
// additions back wherever they would make the page behave differently. docs/scripts.md describes it for users.
import { BOX, checksum, GUARD, MARKER } from '../markers.js';
import { scheduleEnlarging } from './enlarge.js';
import { addSizeRules, restorePageRules } from './rules.js';
import {
  attributeOf,
  disown,
  dropCandidates,
  type GuardedName,
  isOurs,
  knownSrcsets,
  removeOurs,
  takeBack,
} from './take-back.js';

/** For each variant that an image has loaded, this holds that image's `src`. */
const srcByVariant = new Map<string, string>();
/**
 * This holds each image's `src` when the guard last saw it, as written and in absolute form. Frameworks set `src` to
 * that absolute form to hear its events again, which is no change.
 */
const seenSrcs = new WeakMap<HTMLImageElement, string[]>();

const isImage = (target: unknown): target is HTMLImageElement => target instanceof HTMLImageElement;

/** Looks at an image that has arrived in the document, or that a script has changed. */
function review(image: HTMLImageElement): void {
  if (isOurs(image, 'srcset')) knownSrcsets.add(image.srcset);
  // A lightbox may copy an image's `srcset` or `currentSrc`, and means the full picture by it.
  else if (knownSrcsets.has(image.srcset)) dropCandidates(image);
  const src = attributeOf(image, 'src');
  const seen = seenSrcs.get(image);
  // A script may have changed the `src` of a clone before the guard first saw it.
  const expected = attributeOf(image, GUARD);
  if (seen ? !seen.includes(src) : expected && !expected.startsWith(checksum(src))) takeBack(image);
  seenSrcs.set(image, [src, image.src]);
  if (srcByVariant.has(image.src)) image.src = srcByVariant.get(image.src) as string;
  addSizeRules(image);
}

function onMutations(records: MutationRecord[]): void {
  // A size that a script has set again belongs to the page, and so must outlast any taking back in the same batch.
  // Another value is imgpipe's only if a router has copied it from the next page, together with its marker.
  for (const { target, attributeName, oldValue } of records)
    if (
      isImage(target) &&
      /^(width|height)$/.test(attributeName as string) &&
      attributeOf(target, attributeName as string) === oldValue
    )
      disown(target, attributeName as GuardedName);
  for (const { target, addedNodes, attributeName, oldValue } of records) {
    for (const node of addedNodes) {
      if (isImage(node)) review(node);
      else if (node instanceof Element) node.querySelectorAll('img').forEach(review);
    }
    if (!isImage(target)) continue;
    // An attribute that is gone needs no answer, and the guard itself may have removed it.
    const value =
      /^(srcset|width|height)$/.test(attributeName as string) && attributeOf(target, attributeName as string);
    // The navigation script adds attributes too, and marks them as imgpipe's.
    if (value && value !== oldValue && !isOurs(target, attributeName as GuardedName)) takeBack(target);
    review(target);
  }
  restorePageRules();
  scheduleEnlarging();
}

function onError(event: Event): void {
  if (!isImage(event.target)) return;
  // The page hears only of `src` failing. The image then looks as any broken one does.
  if (dropCandidates(event.target)) event.stopImmediatePropagation();
  else removeOurs(event.target, ['width', 'height', BOX]);
}

function onLoad({ target }: Event): void {
  if (isImage(target) && knownSrcsets.has(target.srcset) && target.currentSrc !== target.src)
    srcByVariant.set(target.currentSrc, target.src);
  scheduleEnlarging();
}

// A router may run the scripts of each new head, but one guard is enough.
type Flags = Document & Record<symbol, boolean>;
if (!(document as Flags)[Symbol.for(MARKER)]) {
  (document as Flags)[Symbol.for(MARKER)] = true;
  addEventListener('error', onError, true);
  // An image's load event reaches the document but not the window.
  document.addEventListener('load', onLoad, true);
  // These events can change how large an image is drawn, with no change to the document.
  for (const type of ['resize', 'click', 'pointerover', 'transitionend'])
    addEventListener(type, scheduleEnlarging, true);
  new MutationObserver(onMutations).observe(document, { subtree: true, childList: true, attributeOldValue: true });
  // A script loader may have put the guard off until the page was parsed.
  document.querySelectorAll('img').forEach(review);
}
