// Keeps a new image from loading its `src` until it is known whether the image has variants.
//
// A browser starts to fetch an image before any observer hears of it, so the hold has to begin in the very call that
// gives the image its `src`. A lazy image does not load while it is outside the document or far from the viewport.
import { disown, isOurs, knownSrcsets, takeBack } from '../take-back.js';
import { absolute } from './url.js';

/** A held image has this attribute, with the `loading` that it had. Clones of a template inherit it. */
const HELD = 'data-imgpipe-held';
/** Browsers ignore the letter case, so this spelling tells the hold from a `loading` that the page sets later. */
const HOLDING = 'LAZY';
/** An image that is still outside the document after this time is being preloaded by a script, and is let go. */
const MAX_DETACHED_MS = 250;

const offscreen = new WeakMap<HTMLImageElement, Animation>();
/** For each reused image, this holds the `srcset` of its previous picture, for as long as that is left on it. */
const oldSrcsets = new WeakMap<HTMLImageElement, string>();

export const hasOldSrcset = (image: HTMLImageElement): boolean => oldSrcsets.get(image) === image.srcset;

/**
 * Chromium may fetch `src` at once when an image loses its `srcset`. So a reused image keeps its old one until the
 * observers run, which is before the next paint. The added space hides it from the guard, which would remove it.
 */
function keepOldSrcset(image: HTMLImageElement): void {
  disown(image, 'srcset');
  image.srcset += ' ';
  oldSrcsets.set(image, image.srcset);
}

export function dropOldSrcset(image: HTMLImageElement): void {
  if (hasOldSrcset(image)) image.removeAttribute('srcset');
  oldSrcsets.delete(image);
}

export const isHeld = (image: HTMLImageElement): boolean => image.hasAttribute(HELD);

function hold(image: HTMLImageElement): void {
  if (isHeld(image)) return;
  image.setAttribute(HELD, image.getAttribute('loading') ?? '');
  image.setAttribute('loading', HOLDING);
}

/** An animation moves the image without changing its box, its attributes or its transitions. */
export function keepOffscreen(image: HTMLImageElement): void {
  if (!offscreen.has(image)) offscreen.set(image, image.animate({ translate: '0 -1000000px' }, { fill: 'forwards' }));
}

/** Tells whether the page has given the image an attribute. The hold's `loading` and an old `srcset` do not count. */
export function hasOwn(image: HTMLImageElement, name: string): boolean {
  if (name === 'srcset' && hasOldSrcset(image)) return false;
  const value = image.getAttribute(name);
  return name === 'loading' && value === HOLDING ? Boolean(image.getAttribute(HELD)) : value !== null;
}

export function release(image: HTMLImageElement): void {
  offscreen.get(image)?.cancel();
  offscreen.delete(image);
  dropOldSrcset(image);
  const own = image.getAttribute(HELD);
  if (own === null) return;
  image.removeAttribute(HELD);
  if (image.getAttribute('loading') !== HOLDING) return;
  if (own) image.setAttribute('loading', own);
  else image.removeAttribute('loading');
}

/** Runs `around` in place of a property's setter, for the elements of one prototype only. */
function wrapSetter<Target>(
  prototype: Target,
  owner: object,
  name: string,
  around: (target: Target, value: string, set: () => void) => void,
): void {
  const native = Object.getOwnPropertyDescriptor(owner, name) as PropertyDescriptor;
  Object.defineProperty(prototype, name, {
    ...native,
    set(this: Target, value: string) {
      around(this, value, () => native.set?.call(this, value));
    },
  });
}

/** Holds each image that a framework gives a `src` for which `shouldHold` is true. */
export function holdNewImages(shouldHold: (src: string) => boolean): void {
  const beforeSrc = (image: HTMLImageElement, src: string): void => {
    if (image.src === absolute(src) || !shouldHold(String(src))) return;
    // A framework may reuse an image. The guard would clear it too, but only after the next additions have been made.
    if (isOurs(image, 'srcset')) {
      knownSrcsets.add(image.srcset);
      if (document.contains(image)) keepOldSrcset(image);
    }
    takeBack(image);
    hold(image);
    setTimeout(() => image.isConnected || release(image), MAX_DETACHED_MS);
  };

  // React and Vue set the property or the attribute.
  const { prototype } = HTMLImageElement;
  wrapSetter(prototype, prototype, 'src', (image, src, set) => {
    beforeSrc(image, src);
    set();
  });
  prototype.setAttribute = function (this: HTMLImageElement, name, value): void {
    if (name === 'src') beforeSrc(this, value);
    Element.prototype.setAttribute.call(this, name, value);
  };

  // Svelte and Solid, and Vue for static markup, parse a template and then insert its content or a clone.
  wrapSetter(HTMLTemplateElement.prototype, Element.prototype, 'innerHTML', (template, _, set) => {
    set();
    for (const image of template.content.querySelectorAll<HTMLImageElement>('img[src]'))
      if (shouldHold(image.getAttribute('src') as string)) hold(image);
  });
}
