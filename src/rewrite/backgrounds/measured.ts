import { type Edit, insertAt } from '../../files/text-edits.js';
import { offsetOf } from '../../html/dom.js';
import type { Reference, Resolver } from '../../html/urls.js';
import type { LcpRange } from '../../layout/measurements.js';
import { SMALL_SCREENS } from '../../layout/screens.js';
import type { Candidate } from '../../markup/candidates.js';
import { addAttributes, BOX, type TagOffsets, tagOffsetsOf } from '../../site/marker.js';
import { isLeftAlone } from '../../site/selection.js';
import type { Asset } from '../assets/asset.js';
import { type Change, variantUrls } from '../context.js';
import { measuredPaints } from '../img/loading.js';
import type { RuleUse } from '../img/render.js';
import type { Page } from '../page.js';
import { formatPreload, mediaOf, type Preload } from '../preload.js';
import type { BackgroundOffer } from './image-set.js';
import { formatSmallBackground, planSmallBackground, type SmallBackground } from './small-screens.js';

export interface MeasuredOptions {
  rules: RuleUse;
  /** For URLs in the added rules, which may stand in a file of their own. */
  rulesResolver: Resolver;
  /** What the page's CSS offers for each background, once it is rewritten. */
  offers: () => BackgroundOffer[];
}

type UrlsOf = (url: string, asset: Asset | undefined, from?: Resolver) => (path: string) => string;

/** The files that a page's measured backgrounds name. */
export function measuredPaths({ measurements, resolver }: Page): string[] {
  const all = [...(measurements?.coverBackgrounds ?? []), ...(measurements?.lcpRanges ?? [])];
  return all.flatMap(({ url }) => resolver.resolve(url ?? '')?.path ?? []);
}

/** The file that the page's CSS leads a browser to. Undefined if two declarations lead to different ones. */
function fileFor(path: string, offers: BackgroundOffer[]): (Pick<Candidate, 'path'> & Partial<Candidate>) | undefined {
  const [first, ...others] = offers.filter((offer) => offer.path === path).map(({ best }) => best() ?? { path });
  return others.every((other) => other.path === first?.path) ? (first ?? { path }) : undefined;
}

/** One link for each kind of screen, as each has to name the very file that the CSS will ask for. */
function preloadsFor(
  paint: LcpRange,
  smalls: SmallBackground[],
  whole: Preload | undefined,
  urlOf: (path: string) => string,
): Preload[] {
  const preloads: Preload[] = [];
  let from = paint.from;
  const addWhole = (to: number): void => {
    if (whole && from <= to) preloads.push({ ...whole, media: mediaOf({ from, to }) });
  };
  for (const { fill, offer } of smalls) {
    const screen = SMALL_SCREENS[fill.screen] as (typeof SMALL_SCREENS)[number];
    const [best] = offer() ?? [];
    if (!best || screen.to < paint.from || screen.from > paint.to) continue;
    addWhole(screen.from - 1);
    const isPart = paint.from > screen.from || paint.to < screen.to;
    preloads.push({
      media: isPart ? `${screen.media} and ${mediaOf(paint)}` : screen.media,
      format: best[0]?.file.format,
      imagesrcset: best.map(({ density, file }) => `${urlOf(file.path)} ${density}x`).join(', '),
    });
    from = screen.to + 1;
  }
  addWhole(paint.to);
  return preloads;
}

function renderRules(tags: Map<TagOffsets, SmallBackground[]>, options: MeasuredOptions, urlsOf: UrlsOf): Edit[] {
  return [...tags].flatMap(([tag, smalls], index) => {
    const token = `b${index}`;
    const rules = smalls.flatMap((small) => {
      const offer = small.offer();
      const urlOf = urlsOf(small.fill.url, small.asset, options.rulesResolver);
      return offer ? [formatSmallBackground(small, token, offer, urlOf)] : [];
    });
    options.rules.backgrounds.push(...rules);
    return rules.length > 0 ? addAttributes(tag, { [BOX]: token }) : [];
  });
}

/** Gives the backgrounds that fill a small screen files of their own, and preloads the one that is the largest paint. */
export function changeMeasuredBackgrounds(page: Page, options: MeasuredOptions): Change[] {
  const { site, measurements, resolver, preloadOffset, isXml, isRootRelative } = page;
  if (!measurements || !page.canAddRules || measuredPaths(page).length === 0) return [];
  const elements = new Map(page.document.elements.map((element) => [offsetOf(element), element]));
  const assetOf = (reference: Reference | undefined): Asset | undefined =>
    reference && !page.preloaded.has(reference.path) ? site.catalog.get(reference.path).asset : undefined;
  const urlsOf: UrlsOf = (url, asset, from = resolver) => {
    const urlOf = from.urlsLike(url, isRootRelative);
    return asset ? variantUrls(site, { urlOf }, asset) : urlOf;
  };

  const tags = new Map<TagOffsets, SmallBackground[]>();
  for (const offset of new Set(
    site.settings.html.backgrounds ? measurements.coverBackgrounds.map((fill) => fill.offset) : [],
  )) {
    const element = elements.get(offset);
    const smalls = measurements.coverBackgrounds.flatMap((fill) => {
      const asset = fill.offset === offset ? assetOf(resolver.resolve(fill.url)) : undefined;
      return (element && asset && planSmallBackground(page, element, fill, asset)) || [];
    });
    if (element && smalls.length > 0) tags.set(tagOffsetsOf(page.text, element, []), smalls);
  }
  const lcpRanges = measuredPaints(page).filter(({ offset, url }) => {
    const element = elements.get(offset);
    return url && element && !isLeftAlone(page, element);
  });

  const renderPreloads = (paint: LcpRange): string[] => {
    const { url = '', offset } = paint;
    const reference = resolver.resolve(url);
    const asset = assetOf(reference);
    if (!reference || !asset) return [];
    const urlOf = urlsOf(url, asset);
    const file = fileFor(reference.path, options.offers());
    const smalls = [...tags.values()].flat().filter(({ fill }) => fill.offset === offset && fill.url === url);
    const isVariant = file && file.path !== reference.path;
    const whole = file && {
      href: (isVariant ? urlOf : urlsOf(url, undefined))(file.path),
      format: isVariant ? file.format : undefined,
    };
    return preloadsFor(paint, smalls, whole, urlOf).map((preload) => formatPreload(preload, isXml));
  };
  const render = (): Edit[] => [
    ...renderRules(tags, options, urlsOf),
    ...(preloadOffset === undefined ? [] : [insertAt(preloadOffset, lcpRanges.flatMap(renderPreloads).join(''))]),
  ];
  // What the stylesheets offer is known only once every page has been read.
  return [{ isWaiting: true, render }];
}
