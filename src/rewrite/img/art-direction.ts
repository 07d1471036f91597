// Art direction shows another picture, or another crop, under a media query. This plans and writes its `<source>` elements.
import { mediaTypeOf } from '../../base/formats.js';
import { chooseOffer, formatSrcset, sourcesOf } from '../../markup/candidates.js';
import { attribute, type Element, offsetOf } from '../../page/html/dom.js';
import type { Reference, UrlStyle } from '../../page/html/urls.js';
import { estimateSizes, fixedSizes, type Sizes } from '../../page/layout/sizes.js';
import { chooseStrategy } from '../../page/layout/strategy.js';
import { formatAddedTag } from '../../page/site/marker.js';
import type { Asset, VariantRequest } from '../assets/asset.js';
import type { SiteVariants } from '../assets/site-variants.js';
import { chooseWidths } from '../assets/widths.js';
import { assetAt } from '../context.js';
import { locationOf, type Page } from '../page.js';
import { constraintsOf } from './constraints.js';
import type { FoundImage } from './find.js';
import type { ImageInput } from './input.js';
import { mediaOfSource, type OwnList, ownListsOf } from './own-lists.js';
import { deriveAt } from './tag-options.js';

/** The `<source>` elements for one picture under one media query. */
export interface SourceGroup {
  request: VariantRequest;
  urlStyle: UrlStyle;
  sizes: string;
  media: string | undefined;
  dimensions: { width?: string; height?: string };
  /** The offset at which they go in an author's own `<picture>`. It is undefined in one that imgpipe adds. */
  offset?: number;
}

/**
 * Each picture has its own natural size, so containment cannot keep the box. An upper bound on the drawn width does
 * instead: as a natural width it leaves the same box, wherever the image is no flex item.
 */
export function boundedSizes(page: Page, image: Element, { natural }: Asset): Sizes {
  const style = page.cascade.styleOf(image);
  const isBounded =
    !page.unknownCssReason &&
    chooseStrategy(style, natural, false).kind === 'contain' &&
    !style.declares('aspect-ratio');
  return isBounded ? estimateSizes(style, natural) : fixedSizes(natural.width);
}

function filesOf(
  { page, element }: ImageInput,
  { urlStyle }: Reference,
  asset: Asset,
): Pick<SourceGroup, 'request' | 'urlStyle' | 'sizes'> {
  const sizes = boundedSizes(page, element, asset);
  const request = { asset, formats: asset.formats, widths: chooseWidths(asset, sizes) };
  return { request, urlStyle, sizes: asset.recipe.sizes ?? sizes.text };
}

/** Returns the groups that the `sources` option asks for. */
export function directedSources(image: ImageInput): SourceGroup[] {
  const { page, element, reference, asset } = image;
  if (!asset.origin) return [];
  return asset.recipe.sources.flatMap(({ media, ...options }) => {
    const derived = deriveAt(page, element, asset, { ...options, sources: [] });
    if (!derived) return [];
    // An author's width attribute sizes the box, and a source's would replace it.
    const width = Number(attribute(element, 'width')) || derived.natural.width;
    const height = Math.max(1, Math.round((width * derived.natural.height) / derived.natural.width));
    const dimensions = { width: String(width), height: String(height) };
    return [{ ...filesOf(image, reference, derived), media, dimensions }];
  });
}

/** Returns the files that the image's own `srcset` and `<picture>` name. */
export function ownSourcesOf(page: Page, image: Element): FoundImage[] {
  return ownListsOf(page, image).flatMap(({ element, candidates }) =>
    candidates.flatMap(({ reference }) => (reference ? { element, reference } : [])),
  );
}

/** An added source takes the size attributes of the one that it precedes, or else its file's size as the image does. */
function dimensionsOf(
  image: Element,
  element: Element,
  { natural }: Asset,
  hasDimensions: boolean,
): SourceGroup['dimensions'] {
  const own = element === image ? {} : { width: attribute(element, 'width'), height: attribute(element, 'height') };
  const isSized = own.width !== undefined || own.height !== undefined;
  return hasDimensions && !isSized ? { width: String(natural.width), height: String(natural.height) } : own;
}

/** Returns the group for a list of one file in an author's `<picture>`. It goes just before the element that names the file. */
export function ownFileGroup(
  image: ImageInput,
  { element, candidates }: OwnList,
  hasDimensions: boolean,
): SourceGroup[] {
  const { page } = image;
  const reference = candidates[0]?.reference;
  const isSrc = element === image.element && reference?.path === image.reference.path;
  const asset = isSrc ? image.asset : assetAt(page, reference, locationOf(page, element));
  if (!reference || !asset || asset.formats.length === 0) return [];
  if (constraintsOf(page, image.element, asset).mustKeepSrc) return [];
  const dimensions = dimensionsOf(image.element, element, asset, hasDimensions);
  return [
    { ...filesOf(image, reference, asset), media: mediaOfSource(element), dimensions, offset: offsetOf(element) },
  ];
}

export function renderSourceGroup(group: SourceGroup, variants: SiteVariants, isXmlStyle: boolean): string {
  const { request, sizes, media, dimensions } = group;
  const provider = variants.providerFor(request.asset, group.urlStyle);
  const fullSize = provider.fullSize();
  if (!fullSize) return '';
  const offer = chooseOffer(provider, request);
  const files = offer.fallback.length > 0 ? offer.fallback : [fullSize];
  // The author's own file may be an AVIF, which a browser must not take for the older format.
  const format = files.some((file) => file.format === 'avif') ? 'avif' : request.formats[0];
  const last = {
    type: format === 'webp' || format === 'avif' ? mediaTypeOf(format) : undefined,
    srcset: formatSrcset(files),
    sizes,
  };
  return [...sourcesOf(offer, sizes), last]
    .map((source) => formatAddedTag('source', { media, ...source, ...dimensions }, isXmlStyle))
    .join('');
}
