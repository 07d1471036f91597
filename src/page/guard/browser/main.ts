// The guard runs in the head of each page that has scripts. It gives each image that imgpipe rewrote the right file and
// its true natural size, and takes the additions back wherever they would make the page behave differently.
// docs/scripts.md describes it for users.
import { BOX, checksum, GUARD, MARKER } from '../markers.js';
import { chooseFile, parseFiles, releaseBox, showFile } from './files.js';
import { fileWidthOf, measureInNextFrame, replaced, scheduleMeasuring } from './measure.js';
import { watchScripts } from './scripts.js';
import {
  attributeOf,
  dropCandidates,
  type GuardedName,
  isOurs,
  pictureOf,
  pictures,
  removeOurs,
  setOurs,
  takeBack,
} from './take-back.js';

/** The layout rules are the first element that imgpipe adds. On a page without them, this is the guard's own element. */
const pageRules = document.querySelector<HTMLStyleElement>(`[${MARKER}=""]`);

const isImage = (target: unknown): target is HTMLImageElement => target instanceof HTMLImageElement;

/** These tokens in `data-imgpipe-box` keep added dimensions from sizing an image. */
const DIMENSION_TOKENS = /\b[wh]\b/g;
/** These tokens hold a box until its picture has loaded. Placeholders, `layout` and a ratio have others. */
const HOLDING_TOKENS = /\b([nx]?[whfu]|\d+x\d+)\b/g;

/** Looks at an image that has arrived in the document, or that a script has changed. */
function review(image: HTMLImageElement): void {
  const [srcChecksum, ...numbers] = attributeOf(image, GUARD).split(' ');
  const picture = pictureOf(image);
  // Frameworks set `src` to its absolute form to hear its events again, which is no change. An image from a page without
  // the guard has no checksum, and its layout rules have stayed behind.
  if (
    (srcChecksum || isOurs(image, BOX)) &&
    srcChecksum !== checksum(attributeOf(image, 'src')) &&
    image.src !== picture?.src
  )
    takeBack(image);
  // A lightbox may copy an image's `srcset` or `currentSrc`, and means the full picture by it.
  if (!isOurs(image, 'srcset')) {
    if (picture) dropCandidates(image);
  } else if (!picture) {
    const limits = numbers.map(Number);
    const size = limits.slice(2);
    // The candidates that claim more than the natural width are only there for browsers without scripts.
    const files = parseFiles(image.srcset, document.baseURI).filter(([, width]) => width <= (size[0] as number));
    pictures.set(image.srcset, {
      src: image.src,
      size,
      files,
      limits,
      own: attributeOf(image, 'data-imgpipe-was-srcset'),
    });
  }
  const { src } = pictures.get(image.src) || image;
  if (src !== image.src) image.src = src;
}

function onMutations(records: MutationRecord[]): void {
  for (const { target, attributeName } of records) {
    const name = attributeName as GuardedName;
    // An attribute that is gone needs no answer, and the guard itself may have removed it.
    const value = isImage(target) && /^(srcset|width|height)$/.test(name) && attributeOf(target, name);
    // A router that copies the next page's attributes copies its marker too.
    if (!value || isOurs(target, name)) continue;
    if (name === 'srcset') takeBack(target);
    else releaseBox(target, DIMENSION_TOKENS);
  }
  for (const { target, addedNodes } of records) {
    for (const node of addedNodes as NodeListOf<Element>) {
      for (const image of isImage(node) ? [node] : node.querySelectorAll?.('img') || []) {
        review(image);
        // A browser decides which lazy images to load only after the callbacks of the next frame.
        measureInNextFrame();
      }
    }
    if (isImage(target)) review(target);
  }
  // The order of layers follows their first mention, so imgpipe's has to be the first element of a router's new head.
  if (pageRules && !pageRules.isConnected) document.head.prepend(pageRules);
  scheduleMeasuring();
}

function onError(event: Event): void {
  const image = event.target;
  if (!isImage(image)) return;
  // The page hears only of `src` failing. The image then looks as any broken one does.
  if (dropCandidates(image)) event.stopImmediatePropagation();
  else takeBack(image);
}

function onLoad(event: Event): void {
  const image = event.target as HTMLImageElement;
  const picture = pictureOf(image);
  if (replaced.delete(image)) event.stopImmediatePropagation();
  // From now on the image sizes itself, as it would have without imgpipe, under whatever CSS there is.
  if (fileWidthOf(image) || !image.srcset) releaseBox(image, HOLDING_TOKENS);
  else if (picture?.files[0]) {
    // The browser chose this file from a list. It loads again from memory, and the page hears only that event.
    event.stopImmediatePropagation();
    removeOurs(image, ['loading']);
    showFile(image, picture, picture.files.find(([url]) => url === image.currentSrc) || chooseFile(picture, Infinity));
  }
}

/** The script for interception finds these on the document. */
const shared = [
  pageRules,
  pictureOf,
  parseFiles,
  chooseFile,
  showFile,
  setOurs,
  takeBack,
  onError,
  checksum,
  fileWidthOf,
] as const;
export type Guard = typeof shared;

// A router may run the scripts of each new head, but one guard is enough.
type Slots = Document & Record<symbol, Guard>;
const slot = Symbol.for(MARKER);
if (!(document as Slots)[slot]) {
  (document as Slots)[slot] = shared;
  watchScripts();
  addEventListener('error', onError, true);
  // An image's load event reaches the document but not the window.
  document.addEventListener('load', onLoad, true);
  // These events can change how large an image is drawn, with no change to the document.
  for (const type of ['resize', 'click', 'pointerover', 'transitionend', 'DOMContentLoaded'])
    addEventListener(type, scheduleMeasuring, true);
  new MutationObserver(onMutations).observe(document, { subtree: true, childList: true, attributes: true });
}
