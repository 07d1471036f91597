import { attribute, type Element, offsetOf } from '../../html/dom.js';
import { guessAboveFold } from '../../layout/fold.js';
import type { LcpRange } from '../../layout/measurements.js';
import type { Asset } from '../assets/asset.js';
import type { Page } from '../page.js';
import { isEverywhere } from '../preload.js';

export type LoadingPriority = 'priority' | 'eager' | 'lazy';

const wishOf = (image: Element): string | undefined => attribute(image, 'data-imgpipe-priority')?.trim().toLowerCase();
const isWishedLow = (image: Element): boolean => /^(false|low|off|no)$/.test(wishOf(image) ?? '');
const isWished = (image: Element): boolean => wishOf(image) !== undefined && !isWishedLow(image);
const isHigh = (image: Element): boolean => attribute(image, 'fetchpriority')?.toLowerCase() === 'high';
const imagesOf = ({ document }: Page): Element[] => document.elements.filter(({ tagName }) => tagName === 'img');

/** The LCP ranges that a browser found, unless the author has named one. */
export function measuredPaints(page: Page): LcpRange[] {
  const lcpRanges = page.measurements?.lcpRanges ?? [];
  return lcpRanges.length > 0 && imagesOf(page).some((image) => isHigh(image) || isWished(image)) ? [] : lcpRanges;
}

/** An attribute holds for every screen. Where the largest paint differs between them, preloads give the priority. */
function largestOf(page: Page, all: Element[]): Element | undefined {
  const [first] = measuredPaints(page);
  const isSole = first && (isEverywhere(first) || page.preloadOffset === undefined);
  return isSole && !first.url ? all.find((image) => offsetOf(image) === first.offset) : undefined;
}

/** Says how soon each image is needed: by the author's word, then as measured, then by a guess. */
export function urgencyRater(page: Page, assets: Map<Element, Asset>): (image: Element) => LoadingPriority {
  const { document, cascade, gap, measurements, isFragment } = page;
  const all = imagesOf(page);
  const sizeOf = (image: Element): Asset['natural'] | undefined => assets.get(image)?.natural;
  const guessed = guessAboveFold(document.elements[0] as Element, cascade, !gap, sizeOf);
  // A hero that slides in, or that a script reveals, is not yet there when the page has loaded.
  const awaited = guessed.lcp && measurements?.images[offsetOf(guessed.lcp)]?.startsAboveFold ? guessed.lcp : undefined;
  const isVisible = (image: Element): boolean =>
    image === awaited || (measurements?.images[offsetOf(image)]?.isAboveFold ?? guessed.aboveFold.has(image));
  // A script that draws the page anew leaves nothing of its markup to measure.
  const isMeasured = measurements && all.some((image) => offsetOf(image) in measurements.images);
  const measured = measurements?.lcpRanges.length ? largestOf(page, all) : awaited;
  // A fragment may end up anywhere on a page that has its own largest paint.
  const largest = isMeasured ? measured : isFragment ? undefined : guessed.lcp;
  const priority = all.some(isHigh) ? undefined : (all.find(isWished) ?? largest);
  return (image) => {
    if (isWishedLow(image)) return 'lazy';
    if (image === priority) return 'priority';
    return isVisible(image) || isWished(image) || isHigh(image) ? 'eager' : 'lazy';
  };
}
