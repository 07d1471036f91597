// Finds the images above the fold, and the element that is the Largest Contentful Paint (LCP).
import type { LcpRange } from '../../../page/layout/measurements.js';
import {
  DESKTOP,
  LAPTOP,
  MAX_VIEWPORT,
  MEASURED_FOLD_MARGIN,
  MIN_MEASURED_LCP_AREA,
  MIN_VIEWPORT,
  PHONE,
  PHONE_WITHOUT_VIEWPORT_TAG,
  TABLET,
} from '../../../page/layout/screens.js';
import { backgroundOf } from './background.js';
import { withSides } from './breakpoints.js';
import { type PageFrame, sourceOffsetOf } from './frame.js';
import { dependsOnDevice } from './rules.js';

export interface Fold {
  /** The offsets of the images that are visible without scrolling, on any of the screens. */
  aboveFold: Set<number>;
  /** The offsets of the images whose top edge is above the fold, even if they are hidden or off-screen. */
  startingAboveFold: Set<number>;
  lcpRanges: LcpRange[];
}

interface LcpCandidate {
  element: Element;
  pseudo?: string;
  url?: string;
  /** The number of pixels in its image file. */
  pixels: number;
}

/**
 * Returns the area of an element's box that is in the viewport and not clipped. `reach` multiplies the viewport's
 * height.
 */
function visibleArea(frame: PageFrame, element: Element, reach = 1): number {
  let { left, top, right, bottom } = element.getBoundingClientRect();
  const clip = (box: Pick<DOMRect, 'left' | 'top' | 'right' | 'bottom'>): number => {
    left = Math.max(left, box.left);
    top = Math.max(top, box.top);
    right = Math.min(right, box.right);
    bottom = Math.min(bottom, box.bottom);
    return Math.max(0, right - left) * Math.max(0, bottom - top);
  };
  let area = clip({ left: 0, top: 0, right: frame.width, bottom: frame.height * reach });
  if (area === 0 || !element.checkVisibility()) return 0;
  let inner = element;
  while (inner.parentElement && inner.parentElement !== frame.document.body) {
    // An absolute or fixed box is clipped only by its containing block and the ancestors of that.
    const isFree = /absolute|fixed/.test(getComputedStyle(inner).position);
    const outer = isFree ? (inner as HTMLElement).offsetParent : inner.parentElement;
    if (!outer || outer === frame.document.body) break;
    const { overflow, display } = getComputedStyle(outer);
    if (overflow !== 'visible' && !/^(inline|contents)$/.test(display)) area = clip(outer.getBoundingClientRect());
    inner = outer;
  }
  return area;
}

async function pixelsOf(url: string): Promise<number> {
  const image = new Image();
  await new Promise((resolve) => Object.assign(image, { onload: resolve, onerror: resolve, src: url }));
  return image.naturalWidth * image.naturalHeight;
}

/**
 * Scores a candidate by its visible area. As in browsers, an enlarged or tiled image counts for no more pixels than it
 * has.
 */
function scoreOf(frame: PageFrame, { element, pseudo, url, pixels }: LcpCandidate): number {
  if (url && backgroundOf(element, pseudo)?.url !== url) return 0;
  const { width, height } = element.getBoundingClientRect();
  // An invisible element counts half. It may be about to fade in, or it may be a slide behind the first one.
  const certainty = element.checkVisibility({ opacityProperty: true, visibilityProperty: true }) ? 1 : 0.5;
  return visibleArea(frame, element) * Math.min(1, pixels / (width * height)) * certainty || 0;
}

/**
 * Returns the candidate that scores highest, if it beats `minScore`. In a near tie the first wins, as it is painted
 * first.
 */
function largestOf(frame: PageFrame, candidates: LcpCandidate[], minScore: number): LcpCandidate | undefined {
  let best: LcpCandidate | undefined;
  let scoreToBeat = minScore;
  for (const candidate of candidates) {
    const score = scoreOf(frame, candidate);
    if (score <= scoreToBeat) continue;
    best = candidate;
    scoreToBeat = score * 1.01;
  }
  return best;
}

async function candidatesOn(frame: PageFrame): Promise<LcpCandidate[]> {
  const candidates: LcpCandidate[] = [];
  for (const element of frame.elements()) {
    const { width, height, top } = element.getBoundingClientRect();
    // Browsers never count the background of the page itself as the LCP.
    if (top >= frame.height || width * height < MIN_MEASURED_LCP_AREA || /^(html|body)$/.test(element.localName))
      continue;
    const { naturalWidth, naturalHeight } = element as HTMLImageElement;
    if (naturalWidth) {
      candidates.push({ element, pixels: naturalWidth * naturalHeight });
      continue;
    }
    // A video or a background of several images cannot be preloaded. It is still a candidate, so that no smaller
    // image is mistaken for the LCP.
    const style = getComputedStyle(element);
    if (element.localName === 'video') candidates.push({ element, pixels: Infinity });
    else if (!backgroundOf(element) && /url\("http/.test(style.backgroundImage))
      candidates.push({ element, pixels: /cover/.test(style.backgroundSize) ? Infinity : 0 });
    for (const pseudo of [undefined, '::before', '::after']) {
      const url = backgroundOf(element, pseudo)?.url;
      if (url) candidates.push({ element, pseudo, url, pixels: await pixelsOf(url) });
    }
  }
  return candidates;
}

/**
 * Given the LCP of the phone and that of the laptop, finds the ranges of viewport widths in which each is the
 * larger.
 */
async function rangesOf(frame: PageFrame, largest: LcpCandidate[], breakpoints: number[]): Promise<LcpRange[]> {
  const lcpRanges: LcpRange[] = [];
  const viewports = withSides(breakpoints, [
    MIN_VIEWPORT,
    PHONE.width,
    TABLET.width - 1,
    TABLET.width,
    LAPTOP.width,
    MAX_VIEWPORT,
  ]);
  let previous: LcpCandidate | undefined;
  for (const [index, viewport] of viewports.entries()) {
    await frame.resize(viewport, (viewport < TABLET.width ? PHONE : LAPTOP).height);
    const winner = largestOf(frame, largest, 0);
    const to = (viewports[index + 1] ?? MAX_VIEWPORT + 1) - 1;
    if (winner && winner === previous) (lcpRanges.at(-1) as LcpRange).to = to;
    else if (winner) {
      // If the image depends on the device, a preload could name the wrong one and cause a second download.
      const url = winner.url && dependsOnDevice(winner.element) ? undefined : winner.url;
      lcpRanges.push({ offset: sourceOffsetOf(winner.element), url, from: viewport, to });
    }
    previous = winner;
  }
  return lcpRanges;
}

export async function findFold(frame: PageFrame, breakpoints: number[]): Promise<Fold> {
  const hasViewportTag = frame.document.querySelector('meta[name=viewport i]') !== null;
  const phones = hasViewportTag ? [PHONE] : [PHONE, PHONE_WITHOUT_VIEWPORT_TAG];
  const aboveFold = new Set<number>();
  const startingAboveFold = new Set<number>();
  const largest: LcpCandidate[] = [];
  for (const screen of [...phones, TABLET, DESKTOP, LAPTOP]) {
    await frame.resize(screen.width, screen.height);
    for (const image of frame.images) {
      if (visibleArea(frame, image, MEASURED_FOLD_MARGIN) > 0) aboveFold.add(sourceOffsetOf(image));
      if (image.getBoundingClientRect().top < screen.height) startingAboveFold.add(sourceOffsetOf(image));
    }
    if (screen !== PHONE && screen !== LAPTOP) continue;
    const best = largestOf(frame, await candidatesOn(frame), MIN_MEASURED_LCP_AREA);
    if (best && !largest.some(({ element, url }) => element === best.element && url === best.url)) largest.push(best);
  }
  const [only, other] = largest;
  if (!only) return { aboveFold, startingAboveFold, lcpRanges: [] };
  if (!other && !only.url)
    return {
      aboveFold,
      startingAboveFold,
      lcpRanges: [{ offset: sourceOffsetOf(only.element), from: MIN_VIEWPORT, to: MAX_VIEWPORT }],
    };
  return { aboveFold, startingAboveFold, lcpRanges: await rangesOf(frame, largest, breakpoints) };
}
