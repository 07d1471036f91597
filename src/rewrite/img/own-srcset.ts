// A descriptor in an author's srcset, such as `2x`, counts the pixels of the source. Where the mirror file has fewer,
// the srcset is pointed at a full-size file.
import { applyEdits, type Edit } from '../../files/text-edits.js';
import { attribute, type Element } from '../../html/dom.js';
import { imageAttributesOf } from '../../html/image-urls.js';
import { parseSrcset } from '../../html/srcset.js';
import type { UrlStyle } from '../../html/urls.js';
import { addAttributes, type TagOffsets, tagOffsetsOf } from '../../site/marker.js';
import { isLeftAlone } from '../../site/selection.js';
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

function repoint({ resolver, site }: Page, url: string, start: number, isCounted: boolean): Repointed[] {
  const reference = resolver.resolve(url);
  const mirrored = reference && site.catalog.mirrored(reference.path);
  if (!mirrored) return [];
  const asset = isCounted ? atSourceSize(mirrored) : mirrored;
  if (!needsOtherUrl(asset, reference.path)) return [];
  return [{ start, end: start + url.length, asset, urlStyle: reference.urlStyle }];
}

function hasDescriptor(element: Element): boolean {
  const options = parseSrcset(attribute(element, 'srcset') ?? attribute(element, 'imagesrcset') ?? '');
  return options.some(({ density }) => density !== 1);
}

function planElement(page: Page, element: Element): OwnSrcsetPlan | undefined {
  const { src, srcset } = imageAttributesOf(element) ?? {};
  const value = srcset && attribute(element, srcset);
  if (!value || !element.sourceCodeLocation || isLeftAlone(page, element)) return undefined;
  const isCounted = hasDescriptor(element);
  const options = parseSrcset(value);
  const urls = options.flatMap(({ url, offset }) => repoint(page, url, offset, isCounted));
  // Beside densities, `src` is the candidate for 1x.
  const fallback = (src && attribute(element, src)) ?? '';
  const isCandidate = isCounted && options.every(({ width }) => width === undefined);
  const attributes = [
    { name: srcset, value, urls },
    { name: src ?? '', value: fallback, urls: repoint(page, fallback, 0, isCandidate) },
  ].filter((one) => one.urls.length > 0);
  if (urls.length === 0 && !(isCandidate && attributes.length > 0)) return undefined;
  const names = attributes.map(({ name }) => name);
  return { tag: tagOffsetsOf(page.text, element, names), attributes };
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
