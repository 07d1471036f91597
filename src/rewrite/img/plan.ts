import { attribute, type Element, isLazy, offsetOf } from '../../html/dom.js';
import { isTrackingPixel } from '../../html/image-urls.js';
import type { Reference } from '../../html/urls.js';
import type { FallbackLevel, LcpRange } from '../../layout/measurements.js';
import { tagOffsetsOf } from '../../site/marker.js';
import type { Asset } from '../assets/asset.js';
import { shareFiles, type Use } from '../assets/sharing.js';
import { assetAt, type Change, warnIfShrunk } from '../context.js';
import { locationOf, type Page } from '../page.js';
import { isEverywhere, mediaOf } from '../preload.js';
import { decideImage, type ImageDecision, type ImageUse, imposedFor } from './decide.js';
import { findPreloads } from './find.js';
import { measuredPaints, urgencyRater } from './loading.js';
import { changeImage, type ImageTag, type RuleUse } from './render.js';
import { withTagOptions } from './tag-options.js';

const FALLBACKS: Record<Exclude<FallbackLevel, 'contain'>, string> = {
  rigid: 'is kept from shrinking',
  planned: 'loads its largest file',
  unwrapped: 'gets no <picture>',
  natural: 'loads its largest file, with no <picture>',
  untouched: 'gets no srcset, width or height',
};

/** A change to one `<img>`, with what it takes to try it in a browser. */
export interface ImageChange extends Change {
  at: number;
  safer: FallbackLevel | undefined;
  /** Whether the page's CSS alone does not prove it safe. */
  isGuess: boolean;
}

/** For the priority image if the config asks, and for a largest paint that holds on some screens only. */
function ownPreloadsOf(
  page: Page,
  image: Element,
  { additions }: ImageDecision,
  lcpRanges: LcpRange[],
): ImageTag['ownPreloads'] {
  const { preloadOffset: offset, site } = page;
  if (offset === undefined || isLazy(image, additions.loading)) return [];
  if (additions.fetchpriority) return site.settings.html.preload ? [{ offset, media: undefined }] : [];
  const own = lcpRanges.filter((paint) => paint.offset === offsetOf(image) && !paint.url && !isEverywhere(paint));
  return own.map((paint) => ({ offset, media: mediaOf(paint) }));
}

function useOf(image: Element, { need, sizes, additions }: ImageDecision): Use | undefined {
  const [, pixels] = /^(\d+)px$/.exec(sizes?.text ?? '') ?? [];
  return need && { need, isCertain: !isLazy(image, additions.loading) && Number(pixels) >= (need.widths.at(-1) ?? 0) };
}

function reportDecision(page: Page, { image, reference, urgency }: ImageUse, { reasons }: ImageDecision): void {
  const { site, measurements } = page;
  const place = locationOf(page, image);
  site.report({
    level: 'detail',
    code: 'markup-choice',
    ...place,
    message: `${reference.path}: ${urgency}; ${reasons.join('; ')}.`,
  });
  const { fallbackLevel } = measurements?.images[offsetOf(image)] ?? {};
  if (!fallbackLevel || fallbackLevel === 'contain') return;
  const message = `${reference.path} moved a box in the browser, and so ${FALLBACKS[fallbackLevel]}.`;
  site.report({ level: 'info', code: 'safer-markup', ...place, message });
}

/** Decides every image of a page, in order. The catalog must have examined their files. */
export function changeImages(page: Page, images: Map<Element, Reference>, rules: RuleUse): ImageChange[] {
  const { site, text } = page;
  const assets = new Map<Element, Asset>();
  for (const [image, reference] of images) {
    const found = assetAt(site, reference, locationOf(page, image));
    const asset = found && !isTrackingPixel(image, found.natural) && withTagOptions(page, image, found);
    if (!asset) continue;
    assets.set(image, asset);
    for (const declarations of imposedFor(page, image, asset).values()) page.cascade.impose(image, declarations);
  }
  if (assets.size === 0) return [];
  const urgencyOf = urgencyRater(page, assets);
  const [preloads, lcpRanges] = [findPreloads(page), measuredPaints(page)];
  // Styles are read before any wrapper goes into the tree.
  for (const image of assets.keys()) page.cascade.styleOf(image);
  const decided = [...assets].map(([image, asset]) => {
    const reference = images.get(image) as Reference;
    const link = preloads.get(reference.path);
    preloads.delete(reference.path);
    if (attribute(image, 'usemap') !== undefined)
      warnIfShrunk(site, asset, 'the areas of its image map', locationOf(page, image));
    const rated = urgencyOf(image);
    const use: ImageUse = {
      image,
      reference,
      asset,
      urgency: link && rated === 'lazy' ? 'eager' : rated,
      isPreloaded: link !== undefined,
    };
    const decision = decideImage(page, use);
    reportDecision(page, use, decision);
    return { ...use, link, decision };
  });
  shareFiles(decided.flatMap(({ image, decision }) => useOf(image, decision) ?? []));
  return decided.map(({ image, reference, asset, link, decision }) => {
    const tag = tagOffsetsOf(text, image, ['src']);
    // XML may close an image with an end tag, which has to stay inside any wrapper.
    if (page.isXml) tag.end += /^\s*<\/img>/.exec(text.slice(tag.end, tag.end + 200))?.[0].length ?? 0;
    const imageTag: ImageTag = {
      tag,
      preload: link && tagOffsetsOf(text, link, ['href']),
      ownPreloads: ownPreloadsOf(page, image, decision, lcpRanges),
      reference,
      asset,
      isXmlStyle: page.isXml || text[tag.end - 2] === '/',
    };
    const { fallbackLevel, safer } = decision;
    const isGuess = fallbackLevel === 'contain' || fallbackLevel === 'rigid';
    return { ...changeImage(site, imageTag, decision, rules), at: tag.start, safer, isGuess };
  });
}
