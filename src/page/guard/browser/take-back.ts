// Tells imgpipe's attributes from the page's own, and removes imgpipe's from an image.
import { checksum, GUARDED_LETTERS, MARKER } from '../markers.js';

export type GuardedName = keyof typeof GUARDED_LETTERS;

/** One file of a picture: its absolute URL, and its width in pixels. */
export type PictureFile = [url: string, width: number];

/** What the guard knows about the picture behind a srcset. */
export interface Picture {
  /** The absolute URL of the author's file. */
  src: string;
  /** The natural width and height of the author's file. The list is empty if the guard must not choose files. */
  size: number[];
  /** The variants, the narrowest first. */
  files: PictureFile[];
  /** The drawn width beyond which only `src` is sharp, and the greatest density that gets files of its own. */
  limits: number[];
  /** The author's srcset, if imgpipe's has replaced one. */
  own?: string;
}

/**
 * The pictures are kept by every srcset of imgpipe's that the page has had, and by every file that was chosen, as a script
 * may copy either to another image.
 */
export const pictures = new Map<string, Picture>();

export const nativeGetterOf = (name: string): (() => unknown) =>
  (Object.getOwnPropertyDescriptor(HTMLImageElement.prototype, name) as { get: () => unknown }).get;

export const pictureOf = (image: HTMLImageElement): Picture | undefined => pictures.get(image.srcset);

export const attributeOf = (element: Element, name: string): string => element.getAttribute(name) || '';

/** Returns the marker's entry for an attribute with its present value. */
const entryOf = (image: Element, name: GuardedName): string =>
  GUARDED_LETTERS[name] + checksum(attributeOf(image, name));

export const isOurs = (image: Element, name: GuardedName): boolean =>
  attributeOf(image, MARKER).includes(entryOf(image, name));

export function setOurs(image: Element, name: GuardedName, value: string): void {
  image.setAttribute(name, value);
  image.setAttribute(MARKER, attributeOf(image, MARKER) + entryOf(image, name));
}

/** The marker loses an attribute's entry too, as a script may later set that attribute to the same value. */
export function removeOurs(image: Element, names: GuardedName[]): void {
  for (const name of names) {
    if (!isOurs(image, name)) continue;
    image.setAttribute(MARKER, attributeOf(image, MARKER).replace(entryOf(image, name), ''));
    image.removeAttribute(name);
  }
}

/** Removes imgpipe's candidates, so that the author's srcset or `src` loads. The result is falsy if there were none. */
export function dropCandidates(image: HTMLImageElement): unknown {
  const sources = (image.closest('picture') || image).querySelectorAll(`source[${MARKER}=""]`);
  const hasSrcset = pictureOf(image) || isOurs(image, 'srcset');
  const own = pictureOf(image)?.own;
  for (const source of sources) source.remove();
  if (hasSrcset) {
    // Chromium and WebKit keep the density of a srcset that is simply removed, which would resize the picture.
    image.srcset = own || image.src;
    if (!own) for (const name of ['srcset', 'sizes']) image.removeAttribute(name);
  }
  return hasSrcset || sources.length;
}

/** Leaves the image as if it had never been rewritten. */
export function takeBack(image: HTMLImageElement): void {
  dropCandidates(image);
  removeOurs(image, Object.keys(GUARDED_LETTERS) as GuardedName[]);
}
