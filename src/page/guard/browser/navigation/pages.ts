// Reads what `rewrite` added to a page's images from that page's own HTML, which its server protects like any visit.
import { GUARD, GUARDED_LETTERS, MARKER } from '../../markers.js';
import { attributeOf, type GuardedName, isOurs } from '../take-back.js';

export type Additions = Partial<Record<GuardedName | 'src', string>>;

/** One `<img>` of a page, with the `src` and `alt` that its author wrote. */
export interface ListedImage {
  src: string;
  alt: string;
  /** This is left out for an image that stays as it is, and is listed only to keep the order of its namesakes. */
  added?: Additions;
}

function listImage(image: HTMLImageElement): ListedImage {
  const src = attributeOf(image, 'src');
  const written = attributeOf(image, 'data-imgpipe-was-src') || src;
  const listed = { src: written, alt: isOurs(image, 'alt') ? '' : attributeOf(image, 'alt') };
  if (!image.hasAttribute(GUARD) || image.parentElement?.querySelector(`source[${MARKER}]`)) return listed;
  const added: Additions = written === src ? {} : { src };
  for (const name of Object.keys(GUARDED_LETTERS) as GuardedName[])
    if (isOurs(image, name)) added[name] = attributeOf(image, name);
  return { ...listed, added };
}

/** The list is empty if the page cannot be had. The originals then load. */
export function imagesAt(pathname: string): Promise<ListedImage[]> {
  return new Promise((resolve) => {
    // This request parses the page in its own encoding, and Trusted Types do not restrict it as they do a DOMParser.
    const request = new XMLHttpRequest();
    request.open('GET', pathname);
    request.responseType = 'document';
    request.onloadend = () => resolve([...(request.responseXML?.images ?? [])].map(listImage));
    request.send();
  });
}
