import type { Size } from '../../media/image/size.js';
import { viewportTagOf } from '../../page/html/document.js';
import type { Document, Element } from '../../page/html/dom.js';
import { PHONE_WITHOUT_VIEWPORT_TAG } from '../../page/layout/screens.js';
import { boxWidth, drawnWidth, mayOverfill } from '../../page/layout/width.js';
import type { PageScripts } from '../../page/scripts/page-scripts.js';
import type { CheckedCss } from './page-css.js';
import type { ElementUrls, UrlOrigin } from './page-images.js';
import { PHONE_DEVICE } from './phone.js';

/** A page as it is on disk, with every file that it names found and measured. */
export interface CheckedPage extends UrlOrigin, Omit<CheckedCss, 'hasUnknownCss'> {
  document: Document;
  elementUrls: Map<Element, ElementUrls>;
  /** The CSS is not known if some of it cannot be read, or if the page is a fragment of another. */
  isCssKnown: boolean;
  /** The page's own scripts, without imgpipe's. This is undefined if it has none. */
  scripts: PageScripts | undefined;
  /** The page has the script for interception. */
  isIntercepted: boolean;
}

/** The size of the widest file that an `<img>` itself names. */
export function naturalSizeOf({ elementUrls }: CheckedPage, image: Element): Size | undefined {
  const { src, srcset = [] } = elementUrls.get(image) ?? {};
  const sizes = [src, ...srcset].flatMap((offered) => offered?.image?.size ?? []);
  return sizes.filter(({ width }) => width > 0).sort((a, b) => b.width - a.width)[0];
}

/** The width in CSS pixels for which the phone lays the page out. */
export const layoutWidthOf = ({ document }: CheckedPage): number =>
  viewportTagOf(document) ? PHONE_DEVICE.width : PHONE_WITHOUT_VIEWPORT_TAG.width;

/** The width in device pixels at which the phone draws an image. `size` is that of the file that it fetches. */
export function pixelsOnPhone(page: CheckedPage, image: Element, size: Size): number {
  const layoutWidth = layoutWidthOf(page);
  const drawn = drawnWidth(page.cascade.styleOf(image), naturalSizeOf(page, image) ?? size, layoutWidth);
  return (drawn * PHONE_DEVICE.density * PHONE_DEVICE.width) / layoutWidth;
}

/** An upper bound on the width of an image's box on the phone, if the page's CSS gives one. */
export function boxOnPhone(page: CheckedPage, image: Element): number | undefined {
  const natural = naturalSizeOf(page, image);
  if (!natural || !page.isCssKnown) return undefined;
  const style = page.cascade.styleOf(image);
  const drawn = drawnWidth(style, natural, PHONE_DEVICE.width);
  return (mayOverfill(style) ? Math.min(drawn, boxWidth(style, PHONE_DEVICE.width)) : drawn) || undefined;
}
