// Decides which file replaces a `poster` that is an adopted image, in the site or on an allowed host.

import { isRemote } from '../../media/remote/names.js';
import { attribute } from '../../page/html/dom.js';
import { isHydrated } from '../../page/html/hydration.js';
import { attributeTrial } from '../../page/layout/selector-safety.js';
import { tagOffsetsOf } from '../../page/site/marker.js';
import { isLeftAlone } from '../../page/site/selection.js';
import type { Asset } from '../assets/asset.js';
import { assetAt } from '../context.js';
import type { FoundImage } from '../img/find.js';
import { withTagOptions } from '../img/tag-options.js';
import type { LinkPlan } from '../links.js';
import { locationOf, type Page } from '../page.js';

/** Finds the posters that are not from `source`. For one that is, the author can name the very variant to show. */
export function findPosters(page: Page): FoundImage[] {
  const { catalog, remote } = page.site;
  return page.document.elements.flatMap((element) => {
    if (element.tagName !== 'video' || !element.sourceCodeLocation || isLeftAlone(page, element)) return [];
    const url = attribute(element, 'poster') ?? '';
    const reference = catalog.isCdnUrl(url) ? undefined : page.resolver.resolveImage(url);
    if (!reference) return [];
    const isAdopted = isRemote(reference.path) ? remote.covers(reference.path) : !catalog.mirrored(reference.path);
    return isAdopted ? [{ element, reference }] : [];
  });
}

function whyUrlMustStay(page: Page, { element, reference }: FoundImage, asset: Asset): string | undefined {
  if (page.allowsVariantsOf?.(reference.path) === false) return "the page's Content-Security-Policy would block it";
  // A picture that browsers cannot show, or that the author has cropped, needs its other file in any case.
  if (!asset.isShowable) return undefined;
  if (page.authorPreloads.has(reference.path)) return 'the page preloads the poster by its URL';
  if (asset.isTurned) return 'the poster has an EXIF rotation, which a browser may not apply there';
  if (isHydrated(page, element) && page.site.settings.html.hydrated !== true)
    return 'a framework hydrates it (see html.hydrated)';
  return attributeTrial(element, page.cascade)({ poster: 'other.webp' }) ? undefined : 'a CSS selector tests its URL';
}

function planPoster(page: Page, poster: FoundImage): LinkPlan | undefined {
  const { element, reference } = poster;
  const location = locationOf(page, element);
  const named = assetAt(page, reference, location);
  const asset = named && withTagOptions(page, element, named);
  // The site's own URL is the author's text, and stays if it shows the right picture. Allowing a host asks for a copy.
  if (!asset || (asset.isShowable && !isRemote(reference.path))) return undefined;
  // A poster has no fallback, so its format is one that every browser shows. With a CDN, a build encodes no variant.
  const takesWebp = asset.formats.includes('webp') && !asset.recipe.usesCdn;
  if (asset.isShowable && !takesWebp) return undefined;
  const reason = whyUrlMustStay(page, poster, asset);
  if (reason) {
    const message = `has a video that gets no smaller poster, because ${reason}.`;
    page.diagnostics.push({ level: 'info', code: 'video-held-back', ...location, message });
    return undefined;
  }
  return {
    tag: tagOffsetsOf(page.text, element, ['poster']),
    attribute: 'poster',
    urlStyle: reference.urlStyle,
    asset,
    format: asset.original.format,
    // The poster's size is the video's natural size until the clip loads, so it has to stay.
    smaller: takesWebp ? { asset, formats: ['webp'], widths: [asset.natural.width] } : undefined,
  };
}

/** The catalog has to have examined the posters. */
export function planPosters(page: Page, posters: FoundImage[]): LinkPlan[] {
  return posters.flatMap((poster) => planPoster(page, poster) ?? []);
}
