// This script runs after the guard, on pages whose scripts may load pictures of the site. However a script gives an image
// its `src`, the image gets a variant at its true natural size. docs/scripts.md describes it for users.
import { pictureOf, takeBack } from './guard.js';
import { BLANK_HOLD, beginHold, isHeld, releases, resolveHold, silenceHold } from './hold.js';
import { candidateUrlOf, fileFor, lookUp } from './lookup.js';
import { wrap } from './wrap.js';

type Native = (...others: unknown[]) => unknown;

/** The images that need no second look, unless a script changes them. */
const seen = new WeakSet<HTMLImageElement>();
/** The images that were held before the window's load event, which would have waited for them. */
let delayingLoad: HTMLImageElement[] | undefined = [];

function resolve(image: HTMLImageElement): void {
  seen.add(image);
  delayingLoad?.push(image);
  resolveHold(image);
}

function setSrc(image: HTMLImageElement, native: Native, src: string): void {
  const isNew = src !== image.src && src !== image.getAttribute('src');
  const hasOwnSrcset = image.srcset && !isHeld(image) && (!pictureOf(image) || pictureOf(image)?.own);
  if (isNew && !hasOwnSrcset && candidateUrlOf(src)) beginHold(image);
  native();
  // The guard does not see an image outside the document.
  if (isNew) takeBack(image);
  if (isHeld(image)) resolve(image);
}

/** A lazy loader may keep a placeholder in the srcset, and take that away to have `src` load. A hold has to stay. */
function clearSrcset(image: HTMLImageElement, native: Native): void {
  if (isHeld(image)) return;
  if (image.srcset && image.srcset !== image.src && !pictureOf(image) && candidateUrlOf(image.src)) {
    beginHold(image);
    resolve(image);
  } else native();
}

function holdNewImages(root: Node | null): void {
  const { localName } = root as Element;
  const parent = localName === 'template' ? (root as HTMLTemplateElement).content : (root as Element);
  for (const image of localName === 'img' ? [root as HTMLImageElement] : parent.querySelectorAll?.('img') || []) {
    if (seen.has(image)) continue;
    if (!image.srcset && !image.naturalWidth && candidateUrlOf(image.src)) beginHold(image);
    if (isHeld(image)) resolve(image);
  }
}

function copyWithHolds(_: unknown, native: Native): Node {
  const copy = native() as Node;
  holdNewImages(copy);
  return copy;
}

/** WebKit fetches while it parses, so the hold goes into the markup, unless an `<img` in it is only text. */
function withHolds(markup: string): string {
  const tags = typeof markup === 'string' && !/<noscript/i.test(markup) && markup.match(/<img\s/gi);
  const isPlain = tags && new DOMParser().parseFromString(markup, 'text/html').images.length === tags.length;
  return isPlain ? markup.replace(/<img(?=\s)(?![^>]*srcset)/gi, `$& srcset="${BLANK_HOLD}"`) : markup;
}

/** A framework may preload the pictures of the next page. Such a link waits, and then names the variant. */
async function redirectPreload(link: HTMLLinkElement): Promise<void> {
  if (link.rel !== 'preload' || link.as !== 'image' || link.media || link.imageSrcset || !candidateUrlOf(link.href))
    return;
  link.media = 'not all';
  const picture = await lookUp(link.href);
  if (picture) link.imageSrcset ||= fileFor(picture, 0)[0];
  link.media = 'all';
}

function delayLoad(event: Event): void {
  if (delayingLoad?.some((image) => !image.complete && image.loading !== 'lazy')) {
    event.stopImmediatePropagation();
    setTimeout(() => dispatchEvent(new Event('load')), 20);
  } else delayingLoad = undefined;
}

function start(): void {
  const images = HTMLImageElement.prototype;
  wrap(images, 'src', setSrc);
  wrap(images, 'srcset', (image, native, value) => (value ? native() : clearSrcset(image, native)));
  wrap(images, 'setAttribute', (image, native, name, value) =>
    name === 'src' ? setSrc(image, native, value) : native(),
  );
  wrap(images, 'removeAttribute', (image, native, name) => (name === 'srcset' ? clearSrcset(image, native) : native()));
  wrap(images, 'complete', (image, native) => !isHeld(image) && native(), 'get');
  wrap(images, 'decode', async (image, native) => {
    await releases.get(image);
    return native();
  });
  for (const name of ['innerHTML', 'outerHTML', 'insertAdjacentHTML']) {
    wrap(Element.prototype, name, (element, native, ...given) => {
      const root = (name !== 'innerHTML' && element.parentNode) || element;
      const markup = given.pop() as string;
      native(...given, withHolds(markup));
      if (/<img/i.test(markup)) holdNewImages(root);
    });
  }
  wrap(Node.prototype, 'cloneNode', copyWithHolds);
  wrap(Document.prototype, 'importNode', copyWithHolds);
  for (const name of ['setAttribute', 'href', 'as', 'rel']) {
    wrap(HTMLLinkElement.prototype, name, (link, native) => {
      native();
      redirectPreload(link);
    });
  }
  // The observer catches every other way, in time for Chromium and Firefox. The parser's own images are being fetched already.
  new MutationObserver((records) => {
    for (const { addedNodes } of records) if (document.readyState !== 'loading') addedNodes.forEach(holdNewImages);
  }).observe(document, { subtree: true, childList: true });
  for (const type of ['load', 'error']) document.addEventListener(type, silenceHold, true);
  addEventListener('load', delayLoad, true);
}

// A router may run the scripts of each new head, but once is enough.
if (!Object.hasOwn(HTMLImageElement.prototype, 'setAttribute')) start();
