import { assetAt, type Change, warnIfShrunk } from '../context.js';
import { attribute, closest, type Element, hasRel } from '../html/dom.js';
import { tagSiteOf } from '../html/marker.js';
import type { Asset } from '../images/asset.js';
import { guessFirstScreen } from '../layout/fold.js';
import { type Page, placeOf } from '../page.js';
import type { Reference } from '../urls.js';
import { changeImage, type RuleUse } from './image.js';
import { decideImage, imposedFor, type Urgency } from './image-decision.js';
import { withTagOptions } from './tag-options.js';

/** A lazy loader will swap in the real file, and the one in `src` is a placeholder. */
const LAZY_LOADER = /^data-(lazy-?|original-?|ll-)?(src|srcset)$|^data-(lazy|original|echo|flickity-lazyload)$/;

export function isLeftAlone({ document, site }: Page, element: Element): boolean {
  return (
    closest(
      document,
      element,
      (above) => attribute(above, 'data-imgpipe')?.trim().toLowerCase() === 'off' || site.isExcluded(above),
    ) !== undefined
  );
}

function isTrackingPixel(image: Element, asset?: Asset): boolean {
  const sides = asset?.natural.width
    ? [asset.natural.width, asset.natural.height]
    : ['width', 'height'].map((name) => Number.parseFloat(attribute(image, name) ?? ''));
  return sides.every((side) => side <= 2);
}

/** The images that name a file of the site and may be changed. */
export function findImages(page: Page): Map<Element, Reference> {
  const images = new Map<Element, Reference>();
  for (const element of page.document.elements) {
    if (element.tagName !== 'img' || !element.sourceCodeLocation) continue;
    if (
      element.attrs.some(({ name }) => LAZY_LOADER.test(name)) ||
      isTrackingPixel(element) ||
      isLeftAlone(page, element)
    )
      continue;
    const reference = page.resolver.resolve(attribute(element, 'src') ?? '');
    if (reference) images.set(element, reference);
  }
  return images;
}

export function findPreloads(page: Page): Map<string, Element> {
  const links = page.document.elements.filter(
    (element) =>
      hasRel(element, 'preload') &&
      attribute(element, 'as') === 'image' &&
      attribute(element, 'imagesrcset') === undefined,
  );
  return new Map(links.map((link) => [page.resolver.resolve(attribute(link, 'href') ?? '')?.path ?? '', link]));
}

function urgencyGuesser(page: Page, assets: Map<Element, Asset>, isFragment: boolean): (image: Element) => Urgency {
  const { document, cascade, gap } = page;
  const wish = (image: Element): string | undefined => attribute(image, 'data-imgpipe-priority')?.trim().toLowerCase();
  const isWishedLow = (image: Element): boolean => /^(false|low|off|no)$/.test(wish(image) ?? '');
  const all = document.elements.filter(({ tagName }) => tagName === 'img');
  const wished = all.filter((image) => wish(image) !== undefined && !isWishedLow(image));
  const isHigh = (image: Element): boolean => attribute(image, 'fetchpriority')?.toLowerCase() === 'high';
  const sizeOf = (image: Element): Asset['natural'] | undefined => assets.get(image)?.natural;
  const { visible, largest } = guessFirstScreen(document.elements[0] as Element, cascade, !gap, sizeOf);
  // A fragment may end up anywhere on a page that has its own largest paint.
  const priority = all.some(isHigh) ? undefined : (wished[0] ?? (isFragment ? undefined : largest));
  return (image) => {
    if (isWishedLow(image)) return 'lazy';
    if (image === priority) return 'priority';
    return visible.has(image) || wished.includes(image) || isHigh(image) ? 'eager' : 'lazy';
  };
}

/** Decides every image of a page, in order. The catalog must have examined their files. */
export function changeImages(
  page: Page,
  images: Map<Element, Reference>,
  rules: RuleUse,
  isFragment: boolean,
): Change[] {
  const { site, text } = page;
  const assets = new Map<Element, Asset>();
  for (const [image, reference] of images) {
    const found = assetAt(site, reference, placeOf(page, image));
    const asset = found && !isTrackingPixel(image, found) && withTagOptions(page, image, found);
    if (!asset) continue;
    assets.set(image, asset);
    for (const declarations of imposedFor(page, image, asset).values()) page.cascade.impose(image, declarations);
  }
  if (assets.size === 0) return [];
  const urgencyOf = urgencyGuesser(page, assets, isFragment);
  const preloads = findPreloads(page);
  // Styles are read before any wrapper goes into the tree.
  for (const image of assets.keys()) page.cascade.styleOf(image);
  return [...assets].map(([image, asset]) => {
    const reference = images.get(image) as Reference;
    const place = placeOf(page, image);
    const link = preloads.get(reference.path);
    preloads.delete(reference.path);
    if (attribute(image, 'usemap') !== undefined) warnIfShrunk(site, asset, 'the areas of its image map', place);
    const urgency = urgencyOf(image);
    const decision = decideImage(
      page,
      image,
      reference,
      asset,
      link && urgency === 'lazy' ? 'eager' : urgency,
      link !== undefined,
    );
    site.report({
      level: 'detail',
      code: 'markup-choice',
      ...place,
      message: `${reference.path}: ${urgency}; ${decision.reasons.join('; ')}.`,
    });
    const tag = tagSiteOf(text, image, ['src']);
    // XML may close an image with an end tag, which has to stay inside any wrapper.
    if (page.isXml) tag.end += /^\s*<\/img>/.exec(text.slice(tag.end, tag.end + 200))?.[0].length ?? 0;
    const isXmlStyle = page.isXml || text[tag.end - 2] === '/';
    return changeImage(
      site,
      {
        tag,
        preload: link && tagSiteOf(text, link, ['href']),
        preloadOffset: decision.additions.fetchpriority ? page.preloadOffset : undefined,
        reference,
        asset,
        isXmlStyle,
      },
      decision,
      rules,
    );
  });
}
