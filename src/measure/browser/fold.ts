import type { LcpRange } from '../../layout/measurements.js';
import { MAX_VIEWPORT, MIN_VIEWPORT } from '../../layout/screens.js';
import { backdropOf } from './background.js';
import { withSides } from './breakpoints.js';
import { offsetOf, type PageFrame } from './frame.js';
import { dependsOnDevice } from './rules.js';

const PHONE = { width: 390, height: 844 };
const DESKTOP = { width: 1440, height: 900 };
const OTHER_SCREENS = [
  { width: 768, height: 1024 },
  { width: 1920, height: 1080 },
];
/** A phone lays out a page that has no viewport tag at this width, and shrinks it. */
const LEGACY_PHONE = { width: 980, height: 2120 };
/** Other fonts, and taller screens, bring a little more into view. */
const MARGIN = 1.1;
/** Below this many square pixels, the largest paint is likely text. */
const SMALLEST_PAINT = 20_000;

interface LcpCandidate {
  element: Element;
  pseudo?: string;
  url?: string;
  /** The pixels that its file has. */
  pixels: number;
}

/** The part of an element's box that is in the viewport and not clipped away. */
function visibleArea(stage: PageFrame, element: Element, reach = 1): number {
  let { left, top, right, bottom } = element.getBoundingClientRect();
  const clip = (box: Pick<DOMRect, 'left' | 'top' | 'right' | 'bottom'>): number => {
    [left, top] = [Math.max(left, box.left), Math.max(top, box.top)];
    [right, bottom] = [Math.min(right, box.right), Math.min(bottom, box.bottom)];
    return Math.max(0, right - left) * Math.max(0, bottom - top);
  };
  let area = clip({ left: 0, top: 0, right: stage.width, bottom: stage.height * reach });
  if (area === 0 || !element.checkVisibility()) return 0;
  for (let inner = element; inner.parentElement && inner.parentElement !== stage.document.body; ) {
    // A box that is out of the flow is clipped from its containing block upwards.
    const isFree = /absolute|fixed/.test(getComputedStyle(inner).position);
    const outer = isFree ? (inner as HTMLElement).offsetParent : inner.parentElement;
    if (!outer || outer === stage.document.body) break;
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

/** As for Largest Contentful LcpRange, a picture that is enlarged or tiled counts for no more pixels than it has. */
function scoreOf(stage: PageFrame, { element, pseudo, url, pixels }: LcpCandidate): number {
  if (url && backdropOf(element, pseudo)?.url !== url) return 0;
  const { width, height } = element.getBoundingClientRect();
  // What is transparent may be about to fade in, or be the slide behind the first one.
  const certainty = element.checkVisibility({ opacityProperty: true, visibilityProperty: true }) ? 1 : 0.5;
  return visibleArea(stage, element) * Math.min(1, pixels / (width * height)) * certainty || 0;
}

/** The first of several near-equals lcpRanges first. */
function largestOf(stage: PageFrame, candidates: LcpCandidate[], least: number): LcpCandidate | undefined {
  let [best, most]: [LcpCandidate | undefined, number] = [undefined, least];
  for (const candidate of candidates) {
    const score = scoreOf(stage, candidate);
    if (score > most) [best, most] = [candidate, score * 1.01];
  }
  return best;
}

async function candidatesOn(stage: PageFrame): Promise<LcpCandidate[]> {
  const candidates: LcpCandidate[] = [];
  for (const element of stage.elements()) {
    const { width, height, top } = element.getBoundingClientRect();
    // Browsers never take the page's own background for its largest paint.
    if (top >= stage.height || width * height < SMALLEST_PAINT || /^(html|body)$/.test(element.localName)) continue;
    const { naturalWidth, naturalHeight } = element as HTMLImageElement;
    if (naturalWidth) candidates.push({ element, pixels: naturalWidth * naturalHeight });
    // These cannot be preloaded, but no smaller image may take their place.
    else if (
      element.localName === 'video' ||
      (!backdropOf(element) && /url\("http/.test(getComputedStyle(element).backgroundImage))
    )
      candidates.push({
        element,
        pixels: element.localName === 'video' || /cover/.test(getComputedStyle(element).backgroundSize) ? Infinity : 0,
      });
    for (const pseudo of naturalWidth ? [] : [undefined, '::before', '::after']) {
      const url = backdropOf(element, pseudo)?.url;
      if (url) candidates.push({ element, pseudo, url, pixels: await pixelsOf(url) });
    }
  }
  return candidates;
}

/** The viewport widths over which each of the two screens' LCP ranges is the larger one. */
async function rangesOf(stage: PageFrame, largest: LcpCandidate[], breakpoints: number[]): Promise<LcpRange[]> {
  const lcpRanges: LcpRange[] = [];
  const viewports = withSides(breakpoints, [MIN_VIEWPORT, PHONE.width, 767, 768, DESKTOP.width, MAX_VIEWPORT]);
  let previous: LcpCandidate | undefined;
  for (const [index, viewport] of viewports.entries()) {
    await stage.resize(viewport, (viewport < 768 ? PHONE : DESKTOP).height);
    const winner = largestOf(stage, largest, 0);
    const to = (viewports[index + 1] ?? MAX_VIEWPORT + 1) - 1;
    if (winner && winner === previous) (lcpRanges.at(-1) as LcpRange).to = to;
    else if (winner) {
      // A preload of the wrong picture would be a second download.
      const url = winner.url && dependsOnDevice(winner.element) ? undefined : winner.url;
      lcpRanges.push({ offset: offsetOf(winner.element), url, from: viewport, to });
    }
    previous = winner;
  }
  return lcpRanges;
}

export async function findFirstScreen(
  stage: PageFrame,
  breakpoints: number[],
): Promise<{ visible: Set<number>; level: Set<number>; lcpRanges: LcpRange[] }> {
  const phone = stage.document.querySelector('meta[name=viewport i]') ? PHONE : LEGACY_PHONE;
  const [visible, level] = [new Set<number>(), new Set<number>()];
  const largest: LcpCandidate[] = [];
  for (const screen of [PHONE, ...(phone === PHONE ? [] : [phone]), ...OTHER_SCREENS, DESKTOP]) {
    await stage.resize(screen.width, screen.height);
    for (const image of stage.images) {
      if (visibleArea(stage, image, MARGIN) > 0) visible.add(offsetOf(image));
      if (image.getBoundingClientRect().top < screen.height) level.add(offsetOf(image));
    }
    const best =
      screen === PHONE || screen === DESKTOP ? largestOf(stage, await candidatesOn(stage), SMALLEST_PAINT) : undefined;
    if (best && !largest.some(({ element, url }) => element === best.element && url === best.url)) largest.push(best);
  }
  const [only, other] = largest;
  if (!only) return { visible, level, lcpRanges: [] };
  if (!other && !only.url)
    return { visible, level, lcpRanges: [{ offset: offsetOf(only.element), from: MIN_VIEWPORT, to: MAX_VIEWPORT }] };
  return { visible, level, lcpRanges: await rangesOf(stage, largest, breakpoints) };
}
