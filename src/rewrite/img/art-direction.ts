import { attribute, type Element, isElement, parentOf } from '../../html/dom.js';
import type { Reference } from '../../html/urls.js';
import { estimateSizes, fixedSizes } from '../../layout/sizes.js';
import { chooseStrategy } from '../../layout/strategy.js';
import { chooseCandidates, formatSrcset } from '../../markup/candidates.js';
import { formatAddedTag } from '../../site/marker.js';
import { type Asset, chooseWidths, type VariantRequest } from '../assets/asset.js';
import { type FallbackFile, fallbackFileFor } from '../assets/fallback-file.js';
import { assetAt, type RewriteContext, variantUrls } from '../context.js';
import { locationOf, type Page } from '../page.js';
import { deriveAt } from './tag-options.js';

/** `<source>` elements for one picture under one media query. */
export interface SourceGroup {
  reference: Reference;
  need: VariantRequest;
  standIn: FallbackFile;
  sizes: string;
  media: string | undefined;
  dimensions: { width?: string; height?: string };
  /** Where they go in an author's own `<picture>`. Undefined in a wrapper of ours. */
  offset?: number;
}

/**
 * Each picture has its own natural size, so containment cannot hold the box. An upper bound on the drawn width does
 * instead: as a natural width it leaves the same box, wherever the image is no flex item.
 */
export function boundedSizes(page: Page, image: Element, { natural }: Asset): ReturnType<typeof fixedSizes> {
  const style = page.cascade.styleOf(image);
  const isFree =
    !page.gap && chooseStrategy(style, natural, false).kind === 'contain' && !style.declares('aspect-ratio');
  return isFree ? estimateSizes(style, natural) : fixedSizes(natural.width);
}

function groupFor(
  page: Page,
  image: Element,
  reference: Reference,
  asset: Asset,
): Omit<SourceGroup, 'media' | 'dimensions'> {
  const sizes = boundedSizes(page, image, asset);
  const need = { asset, formats: asset.formats, widths: chooseWidths(asset, sizes.widest, sizes.isConstant) };
  return { reference, need, standIn: fallbackFileFor(page.site, asset), sizes: asset.recipe.sizes ?? sizes.text };
}

/** The groups that the recipe's `sources` ask for. */
export function directedSources(page: Page, image: Element, reference: Reference, asset: Asset): SourceGroup[] {
  return (asset.origin ? asset.recipe.sources : []).flatMap(({ media, ...options }) => {
    const derived = deriveAt(page, image, asset, { ...options, sources: [] });
    if (!derived) return [];
    // An author's width attribute sizes the box, and a source's would replace it.
    const width = Number(attribute(image, 'width')) || derived.natural.width;
    const height = Math.max(1, Math.round((width * derived.natural.height) / derived.natural.width));
    return [
      {
        ...groupFor(page, image, reference, derived),
        media,
        dimensions: { width: String(width), height: String(height) },
      },
    ];
  });
}

/** An author's `<source media>` that names one file and nothing more. */
function plainFileOf(source: Element): string | undefined {
  const url = attribute(source, 'srcset')?.trim();
  const isPlain =
    source.tagName === 'source' && attribute(source, 'media') !== undefined && attribute(source, 'sizes') === undefined;
  return isPlain && url && !/\s|,$/.test(url) ? url : undefined;
}

/** The sources of the image's own `<picture>`, if it directs by media query alone, with the file that each names. */
export function ownSourcesOf({ resolver }: Page, image: Element): [Element, Reference][] {
  const picture = parentOf(image);
  const sources =
    picture?.tagName === 'picture'
      ? picture.childNodes.filter(isElement).filter(({ tagName }) => tagName === 'source')
      : [];
  if (sources.some((source) => attribute(source, 'type') !== undefined)) return [];
  return sources.flatMap((source) => {
    const reference = resolver.resolve(plainFileOf(source) ?? '');
    return reference ? [[source, reference]] : [];
  });
}

/** Variants for each file in an author's `<picture>`, offered just before the element that names it. */
export function variantSources(page: Page, image: Element, reference: Reference, asset: Asset): SourceGroup[] {
  const own = ownSourcesOf(page, image);
  const last: [Element, Reference][] =
    own.length > 0 && attribute(image, 'srcset') === undefined ? [[image, reference]] : [];
  return [...own, ...last].flatMap(([element, named]) => {
    const found = element === image ? asset : assetAt(page.site, named, locationOf(page, element));
    if (!found || found.formats.length === 0) return [];
    const [width, height] = ['width', 'height'].map((name) => attribute(element, name));
    const isUnsized =
      ['width', 'height'].every((name) => attribute(image, name) === undefined) &&
      width === undefined &&
      height === undefined;
    const dimensions = isUnsized
      ? { width: String(found.natural.width), height: String(found.natural.height) }
      : element === image
        ? {}
        : { width, height };
    return [
      {
        ...groupFor(page, image, named, found),
        media: element === image ? undefined : attribute(element, 'media'),
        dimensions,
        offset: element.sourceCodeLocation?.startOffset,
      },
    ];
  });
}

export function renderGroup(
  site: RewriteContext,
  { reference, need, standIn, sizes, media, dimensions }: SourceGroup,
  isXmlStyle: boolean,
): string {
  const original = standIn.get();
  if (!original) return '';
  const { sources, fallback } = chooseCandidates(
    original,
    site.adoption.variantsFor(need),
    need.formats,
    need.widths.at(-1) ?? 0,
  );
  const urlOf = variantUrls(site, reference, need.asset);
  const [format] = need.formats;
  const all = [
    ...sources,
    {
      format: format === 'webp' || format === 'avif' ? format : undefined,
      candidates: fallback.length > 0 ? fallback : [original],
    },
  ];
  return all
    .map((one) =>
      formatAddedTag(
        'source',
        {
          media,
          type: one.format && `image/${one.format}`,
          srcset: formatSrcset(one.candidates, urlOf),
          sizes,
          ...dimensions,
        },
        isXmlStyle,
      ),
    )
    .join('');
}
