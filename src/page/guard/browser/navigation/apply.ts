// Gives the images that a framework has rendered the attributes that they have in the page's rewritten HTML.
import { checksum, GUARDED_LETTERS, MARKER } from '../../markers.js';
import { hasOwn } from './hold.js';
import type { Additions, ListedImage } from './pages.js';
import { absolute } from './url.js';

function groupByPicture<Image>(images: Iterable<Image>, keyOf: (image: Image) => string): Map<string, Image[]> {
  const groups = new Map<string, Image[]>();
  for (const image of images) {
    const key = keyOf(image);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(image);
  }
  return groups;
}

/** The n-th image with a `src` and an `alt` is taken for the n-th such image of the page's HTML. */
export function matchImages(listed: ListedImage[]): Map<HTMLImageElement, Additions | undefined> {
  const expected = groupByPicture(listed, ({ src, alt }) => `${absolute(src)} ${alt}`);
  const matches = new Map<HTMLImageElement, Additions | undefined>();
  for (const [key, images] of groupByPicture(document.images, ({ src, alt }) => `${src} ${alt}`))
    for (const [index, image] of images.entries()) matches.set(image, expected.get(key)?.[index]?.added);
  return matches;
}

/** This is done while the image is still held. The image stays as it is if the page has set any of the attributes that size it. */
export function applyAdditions(image: HTMLImageElement, { src: _, ...added }: Additions): void {
  if (['srcset', 'width', 'height'].some((name) => name in added && hasOwn(image, name))) return;
  // The image may outlast this page's URL, which a relative candidate depends on.
  if (added.srcset) added.srcset = added.srcset.replace(/\S+(?= \d+w)/g, absolute);
  let record = '';
  for (const [name, value] of Object.entries(added)) {
    if (hasOwn(image, name)) continue;
    image.setAttribute(name, value);
    if (name in GUARDED_LETTERS) record += GUARDED_LETTERS[name as keyof typeof GUARDED_LETTERS] + checksum(value);
  }
  image.setAttribute(MARKER, record);
}
