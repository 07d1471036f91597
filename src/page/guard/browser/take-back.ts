// Removes imgpipe's additions from an image, and leaves every attribute that the page has set itself.
import { checksum, GUARDED_LETTERS, MARKER } from '../markers.js';

export type GuardedName = keyof typeof GUARDED_LETTERS;

/** Every srcset of imgpipe's that the page has had. A script may copy one to an image that has no marker. */
export const knownSrcsets = new Set<string>();

export const attributeOf = (element: Element, name: string): string => element.getAttribute(name) || '';

/** Returns the marker's entry for an attribute with its present value. */
const entryOf = (image: Element, name: GuardedName): string =>
  GUARDED_LETTERS[name] + checksum(attributeOf(image, name));

export function isOurs(image: Element, name: GuardedName): boolean {
  return attributeOf(image, MARKER).includes(entryOf(image, name));
}

/** Makes an attribute the page's own. A script has set it, even if to the value that it already had. */
export function disown(image: Element, name: GuardedName): void {
  if (isOurs(image, name)) image.setAttribute(MARKER, attributeOf(image, MARKER).replace(entryOf(image, name), ''));
}

/** Returns the `<source>` elements that imgpipe put before the image. */
export function addedSourcesOf(image: Element): HTMLSourceElement[] {
  return [...(image.closest('picture') || image).querySelectorAll<HTMLSourceElement>(`source[${MARKER}]`)];
}

/** Removes imgpipe's candidates, so that `src` loads. The result is falsy if there were none. */
export function dropCandidates(image: HTMLImageElement): boolean | number {
  const sources = addedSourcesOf(image);
  const hasSrcset = knownSrcsets.has(image.srcset);
  for (const source of sources) source.remove();
  if (hasSrcset) {
    image.removeAttribute('srcset');
    image.removeAttribute('sizes');
  }
  return hasSrcset || sources.length;
}

export function removeOurs(image: Element, names: GuardedName[]): void {
  for (const name of names) if (isOurs(image, name)) image.removeAttribute(name);
}

/** Leaves the image as if it had never been rewritten. */
export function takeBack(image: HTMLImageElement): void {
  dropCandidates(image);
  removeOurs(image, Object.keys(GUARDED_LETTERS) as GuardedName[]);
}
