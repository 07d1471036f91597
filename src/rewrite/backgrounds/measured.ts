// Uses what a browser measured about backgrounds: it adds files for small screens, and preloads one that is the LCP.

import { digest } from '../../files/digest.js';
import { type Edit, insertAt } from '../../files/text-edits.js';
import { BOX } from '../../guard/markers.js';
import { type Element, offsetOf } from '../../html/dom.js';
import { formatUrl, Resolver, type UrlStyle } from '../../html/urls.js';
import type { LcpRange } from '../../layout/measurements.js';
import { SMALL_SCREENS } from '../../layout/screens.js';
import { addAttributes, type TagOffsets, tagOffsetsOf } from '../../site/marker.js';
import { isLeftAlone } from '../../site/selection.js';
import { ADOPTED_FOLDER } from '../../site/web-root.js';
import type { Asset } from '../assets/asset.js';
import type { SiteVariants } from '../assets/site-variants.js';
import { measuredLcpRanges } from '../img/loading.js';
import type { LayoutRules } from '../layout-rules.js';
import type { Page } from '../page.js';
import { formatPreload, mediaOf, type Preload } from '../preload.js';
import { type BackgroundPlan, smallerVariants } from './image-set.js';
import { formatSmallBackground, planSmallBackground, type SmallBackground, smallCandidates } from './small-screens.js';

interface ElementPlan {
  tag: TagOffsets;
  /** Each `urlStyle` is for the added rules, which may be in a file of their own. */
  backgrounds: (SmallBackground & { urlStyle: UrlStyle })[];
}

interface PreloadPlan {
  /** The offset in the page at which the links go. */
  at: number;
  range: LcpRange;
  path: string;
  urlStyle: UrlStyle;
}

export interface MeasuredPlan {
  elements: ElementPlan[];
  preloads: PreloadPlan[];
  isXml: boolean;
}

/** Returns the site paths that a page's measured backgrounds name. */
export function measuredPaths({ measurements, resolver }: Page): string[] {
  const all = [...(measurements?.coverBackgrounds ?? []), ...(measurements?.lcpRanges ?? [])];
  return all.flatMap(({ url }) => resolver.resolveImage(url ?? '')?.path ?? []);
}

/** `preloaded` are the files that the author preloads, which have to keep their URL. */
export function planMeasuredBackgrounds(page: Page, preloaded: Set<string>): MeasuredPlan | undefined {
  const { site, measurements, resolver, rulesPlace, preloadOffset, isRootRelative } = page;
  if (!measurements || !rulesPlace || measuredPaths(page).length === 0) return undefined;
  const byOffset = new Map(page.document.elements.map((element) => [offsetOf(element), element]));
  const rulesResolver = rulesPlace.isLinked ? Resolver.forFile(site.settings.base, `${ADOPTED_FOLDER}/`) : resolver;
  const assetOf = (url: string): Asset | undefined => {
    const path = resolver.resolveImage(url)?.path;
    return path === undefined || preloaded.has(path) ? undefined : site.catalog.get(path).asset;
  };

  const elements = new Map<Element, ElementPlan>();
  for (const measured of measurements.coverBackgrounds) {
    const element = byOffset.get(measured.offset);
    const asset = assetOf(measured.url);
    if (!element || !asset || !site.settings.html.backgrounds) continue;
    const small = planSmallBackground(page, element, measured, asset);
    if (!small) continue;
    const plan = elements.get(element) ?? { tag: tagOffsetsOf(page.text, element, []), backgrounds: [] };
    plan.backgrounds.push({ ...small, urlStyle: rulesResolver.styleLike(measured.url, isRootRelative) });
    elements.set(element, plan);
  }

  const preloads: PreloadPlan[] = [];
  for (const range of measuredLcpRanges(page)) {
    const { url = '', offset } = range;
    const element = byOffset.get(offset);
    const reference = resolver.resolveImage(url);
    if (preloadOffset === undefined || !element || !reference || !assetOf(url) || isLeftAlone(page, element)) continue;
    const urlStyle = resolver.styleLike(url, isRootRelative);
    preloads.push({ at: preloadOffset, range, path: reference.path, urlStyle });
  }
  return { elements: [...elements.values()], preloads, isXml: page.isXml };
}

/** Returns the file that the page's CSS leads a browser to, or undefined if two declarations lead to different ones. */
function fullPreloadOf(
  { path, urlStyle }: PreloadPlan,
  edited: BackgroundPlan[],
  variants: SiteVariants,
): Preload | undefined {
  const named = formatUrl(urlStyle, path);
  const uses = edited.flatMap(({ urls }) => urls).filter(({ reference }) => reference.path === path);
  const [first = { href: named }, ...others] = uses.map(({ request }): Preload => {
    const provider = variants.providerFor(request.asset, urlStyle);
    const best = smallerVariants(provider, request)[0] ?? provider.fullSize();
    return best && best.url !== named ? { href: best.url, format: best.format } : { href: named };
  });
  return others.every(({ href }) => href === first.href) ? first : undefined;
}

/** Returns one link for each kind of screen, as each has to name the very file that the CSS will ask for. */
function preloadsFor(
  { range, urlStyle }: PreloadPlan,
  smalls: SmallBackground[],
  full: Preload | undefined,
  variants: SiteVariants,
): Preload[] {
  const preloads: Preload[] = [];
  let from = range.from;
  const addFullUpTo = (to: number): void => {
    if (full && from <= to) preloads.push({ ...full, media: mediaOf({ from, to }) });
  };
  for (const small of smalls) {
    const screen = SMALL_SCREENS[small.measured.screen] as (typeof SMALL_SCREENS)[number];
    const [best] = smallCandidates(small, variants, urlStyle);
    if (!best || screen.to < range.from || screen.from > range.to) continue;
    addFullUpTo(screen.from - 1);
    const isPartOfScreen = range.from > screen.from || range.to < screen.to;
    preloads.push({
      media: isPartOfScreen ? `${screen.media} and ${mediaOf(range)}` : screen.media,
      format: best[0]?.format,
      imagesrcset: best.map(({ url, density }) => `${url} ${density}x`).join(', '),
    });
    from = screen.to + 1;
  }
  addFullUpTo(range.to);
  return preloads;
}

/** Adds to `rules`. `edited` are the backgrounds that get an `image-set()` in the page's CSS. */
export function renderMeasuredBackgrounds(
  { elements, preloads, isXml }: MeasuredPlan,
  edited: BackgroundPlan[],
  variants: SiteVariants,
  rules: LayoutRules,
): Edit[] {
  const edits: Edit[] = [];
  for (const { tag, backgrounds } of elements) {
    const rulesFor = (token: string): string[] =>
      backgrounds.flatMap((small) => {
        const candidates = smallCandidates(small, variants, small.urlStyle).flat();
        return candidates.length > 0 ? [formatSmallBackground(small, token, candidates)] : [];
      });
    // The token follows from the rules, so that an element that a router brings in never gets another page's picture.
    const token = `b${digest(rulesFor('').join('')).slice(0, 8)}`;
    const own = rulesFor(token);
    rules.backgroundRules.push(...own.filter((rule) => !rules.backgroundRules.includes(rule)));
    if (own.length > 0) edits.push(...addAttributes(tag, { [BOX]: token }));
  }
  const allSmall = elements.flatMap(({ backgrounds }) => backgrounds);
  for (const plan of preloads) {
    const { offset, url } = plan.range;
    const smalls = allSmall.filter(({ measured }) => measured.offset === offset && measured.url === url);
    for (const preload of preloadsFor(plan, smalls, fullPreloadOf(plan, edited, variants), variants))
      edits.push(insertAt(plan.at, formatPreload(preload, isXml)));
  }
  return edits;
}
