// A descriptor in an author's srcset, such as `2x`, counts the pixels of the source. Where the mirror file has fewer,
// the srcset is pointed at a full-size file.
import { applyEdits, type Edit } from '../../base/files/text-edits.js';
import { attribute, type Element } from '../../page/html/dom.js';
import { imageAttributesOf, isNextImage } from '../../page/html/image-urls.js';
import { type Option, parseSrcset } from '../../page/html/srcset.js';
import type { UrlStyle } from '../../page/html/urls.js';
import { addAttributes, type TagOffsets, tagOffsetsOf } from '../../page/site/marker.js';
import { isLeftAlone } from '../../page/site/selection.js';
import { type Asset, conversionOf, needsOtherUrl, type VariantRequest } from '../assets/asset.js';
import { atSourceSize } from '../assets/derive.js';
import type { SiteVariants } from '../assets/site-variants.js';
import type { Page } from '../page.js';

/** One URL that has to name another file. `start` and `end` are offsets in the attribute's value. */
interface Repointed {
  start: number;
  end: number;
  asset: Asset;
  urlStyle: UrlStyle;
}

export interface OwnSrcsetPlan {
  tag: TagOffsets;
  attributes: { name: string; value: string; urls: Repointed[] }[];
}

function repoint({ resolver, site }: Page, { url, offset, width = Infinity }: Option): Repointed[] {
  const reference = resolver.resolve(url);
  const mirrored = reference && site.catalog.mirrored(reference.path);
  if (!mirrored) return [];
  // A width that the mirror file has was written for that file.
  const asset = width > mirrored.natural.width ? atSourceSize(mirrored) : mirrored;
  if (!needsOtherUrl(asset, reference.path)) return [];
  return [{ start: offset, end: offset + url.length, asset, urlStyle: reference.urlStyle }];
}

/** Whoever names a variant has chosen among the published files, and knows their sizes. */
export function namesVariant({ resolver, site }: Page, { url }: Option): boolean {
  const reference = resolver.resolve(url);
  const asset = reference && site.catalog.mirrored(reference.path);
  return Boolean(asset?.origin && asset.origin.path !== asset.original.path);
}

function planElement(page: Page, element: Element): OwnSrcsetPlan | undefined {
  const { src, srcset } = imageAttributesOf(element) ?? {};
  const value = srcset && attribute(element, srcset);
  if (!value || !element.sourceCodeLocation || isNextImage(element) || isLeftAlone(page, element)) return undefined;
  const options = parseSrcset(value);
  if (options.every(({ density }) => density === 1) || options.some((option) => namesVariant(page, option)))
    return undefined;
  const attributes = [{ name: srcset, value, urls: options.flatMap((option) => repoint(page, option)) }];
  const fallback = src && attribute(element, src);
  if (fallback) {
    // Beside densities, `src` is the candidate for 1x. Beside widths, it is only there for old browsers.
    const width = options.some((option) => option.width) ? 0 : undefined;
    attributes.push({ name: src, value: fallback, urls: repoint(page, { url: fallback, offset: 0, width }) });
  }
  const changed = attributes.filter(({ urls }) => urls.length > 0);
  const names = changed.map(({ name }) => name);
  return names.length > 0 ? { tag: tagOffsetsOf(page.text, element, names), attributes: changed } : undefined;
}

/** An element that has such a plan gets no other change. */
export function planOwnSrcsets(page: Page): Map<Element, OwnSrcsetPlan> {
  const plans = new Map<Element, OwnSrcsetPlan>();
  for (const element of page.document.elements) {
    const plan = planElement(page, element);
    if (plan) plans.set(element, plan);
  }
  return plans;
}

export function ownSrcsetNeeds({ attributes }: OwnSrcsetPlan): VariantRequest[] {
  return attributes.flatMap(({ urls }) => urls.flatMap(({ asset }) => conversionOf(asset) ?? []));
}

export function renderOwnSrcset({ tag, attributes }: OwnSrcsetPlan, variants: SiteVariants): Edit[] {
  const toEdits = ({ start, end, asset, urlStyle }: Repointed): Edit[] => {
    const file = variants.providerFor(asset, urlStyle).fullSize();
    return file ? [{ start, end, text: file.url }] : [];
  };
  const values = attributes.map(({ name, value, urls }) => [name, applyEdits(value, urls.flatMap(toEdits))]);
  return addAttributes(tag, Object.fromEntries(values));
}
