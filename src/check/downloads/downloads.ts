// Works out which image files the phone fetches for a page.

import type { SourceLocation } from '../../base/diagnostic.js';
import { attribute, type Element, isLazy } from '../../page/html/dom.js';
import { isImagePrefetch, isInert } from '../../page/html/image-urls.js';
import { wasAdded } from '../../page/site/marker.js';
import { boxOnPhone, type CheckedPage } from './checked-page.js';
import { imagesIn } from './css-images.js';
import type { CheckedImage, CheckedImages } from './image-files.js';
import { originOfStyleAttribute, placeIn } from './page-css.js';
import { type ElementUrls, type PageUrl, pictureSourcesOf } from './page-images.js';
import { matchesPhone, PHONE_DEVICE, pickOption, showsType, sizeOnPhone, startsWithAuto } from './phone.js';

/** A file that the phone fetches for a page. */
export interface PageDownload {
  image: CheckedImage;
  url: string;
  place: SourceLocation;
  /** The element that asks for the file, or undefined if CSS does. */
  element?: Element;
  /** The file that `src` or a plain `url()` names, which may not be the one that is fetched. */
  named: CheckedImage | undefined;
}

const isForPhone = (element: Element): boolean =>
  matchesPhone(attribute(element, 'media')) && showsType(attribute(element, 'type'));

/** The width that a srcset candidate has to fill. `owner` is the `<img>` or `<source>` whose srcset is in use. */
function slotWidthOf(page: CheckedPage, image: Element, owner: Element): number {
  const allowsAuto = isLazy(image) && startsWithAuto(attribute(image, 'sizes'));
  const sizes = attribute(owner, 'sizes') ?? (allowsAuto ? 'auto' : undefined);
  if (!startsWithAuto(sizes)) return sizeOnPhone(sizes);
  // Where `auto` is not allowed, Chromium takes the viewport and not the rest of the list.
  if (!allowsAuto) return PHONE_DEVICE.width;
  const box = boxOnPhone(page, image);
  if (box === undefined) return sizeOnPhone(sizes);
  // What imgpipe writes after `auto` is an upper bound too.
  return wasAdded(image, 'sizes') ? Math.min(box, sizeOnPhone(sizes)) : box;
}

function pickFrom({ src, srcset }: ElementUrls, slotWidth: () => number): PageUrl | undefined {
  if (srcset.some(({ width }) => width)) return pickOption(srcset, slotWidth());
  return pickOption(src ? [...srcset, src] : srcset);
}

/** The URL that the phone fetches for an element, if it fetches one. */
function pickFor(page: CheckedPage, element: Element, urls: ElementUrls): PageUrl | undefined {
  if (/^(source|meta)$/.test(element.tagName) || isInert(page.document, element)) return undefined;
  // Chromium prefetches a file whatever the link's `media` and `type` say.
  if (isImagePrefetch(element)) return urls.src;
  if (element.tagName === 'link')
    return isForPhone(element) ? pickFrom(urls, () => sizeOnPhone(attribute(element, 'imagesizes'))) : undefined;
  if (element.tagName !== 'img') return urls.src;
  if (isLazy(element) && !page.phone.isRendered(element)) return undefined;
  const source = pictureSourcesOf(element).find((one) => page.elementUrls.get(one)?.srcset.length && isForPhone(one));
  return pickFrom((source && page.elementUrls.get(source)) ?? urls, () =>
    slotWidthOf(page, element, source ?? element),
  );
}

function cssDownloadsOf(page: CheckedPage, element: Element, images: CheckedImages): PageDownload[] {
  return page.phone.imagesOf(element).flatMap(({ declaration, sheetIndex }) => {
    const origin = sheetIndex === undefined ? originOfStyleAttribute(page, element) : page.sheetOrigins[sheetIndex];
    if (!origin) return [];
    const isPlainUrl = !/image-set\(/i.test(declaration.value);
    return imagesIn(declaration.value).flatMap((options) => {
      const option = pickOption(options.filter(({ isShown }) => isShown));
      if (!option) return [];
      const place = placeIn(origin.place, declaration, option.offset);
      const image = images.find(option.url, origin.resolver, place);
      return image ? [{ image, url: option.url, place, named: isPlainUrl ? image : undefined }] : [];
    });
  });
}

/** Lists what the phone fetches from the site while the whole page is scrolled through, once for each use. */
export function findDownloads(page: CheckedPage, images: CheckedImages): PageDownload[] {
  const fromMarkup = [...page.elementUrls].flatMap(([element, urls]): PageDownload[] => {
    const { image, url = '', place = page.place } = pickFor(page, element, urls) ?? {};
    return image ? [{ image, url, place, element, named: urls.src?.image }] : [];
  });
  const fromCss = page.document.elements.flatMap((element) => cssDownloadsOf(page, element, images));
  // A preload or prefetch comes last, as the element that shows the same file says more about it.
  const isLink = ({ element }: PageDownload): number => Number(element?.tagName === 'link');
  return [...fromMarkup, ...fromCss].sort((a, b) => isLink(a) - isLink(b));
}

/** A browser fetches each URL once. A query makes another URL, and a fragment does not. */
export function distinct(downloads: PageDownload[]): PageDownload[] {
  const byUrl = new Map<string, PageDownload>();
  for (const download of downloads) {
    const key = download.image.path + (/^[^#?]*(\?[^#]*)/.exec(download.url)?.[1] ?? '');
    if (!byUrl.has(key)) byUrl.set(key, download);
  }
  return [...byUrl.values()];
}
