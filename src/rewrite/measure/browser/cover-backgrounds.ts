import type { CoverBackground } from '../../../page/layout/measurements.js';
import { SMALL_SCREENS, type SmallScreen } from '../../../page/layout/screens.js';
import { backgroundOf } from './background.js';
import { withSides } from './breakpoints.js';
import { type PageFrame, sourceOffsetOf } from './frame.js';

function areaOf(frame: PageFrame, element: Element, isFixed: boolean): { width: number; height: number } {
  const { body, documentElement } = frame.document;
  // CSS moves the body's background to the root element, unless the root has one of its own.
  const rootStyle = getComputedStyle(documentElement);
  const isRoots = rootStyle.backgroundImage === 'none' && rootStyle.backgroundColor === 'rgba(0, 0, 0, 0)';
  return isFixed ? frame : (element === body && isRoots ? documentElement : element).getBoundingClientRect();
}

function coverBackgroundOf(frame: PageFrame, element: Element, screen: number): CoverBackground | undefined {
  const background = backgroundOf(element);
  if (background?.size !== 'cover') return undefined;
  const { url, isFixed } = background;
  const { width, height } = areaOf(frame, element, isFixed);
  if (height === 0) return undefined;
  return {
    offset: sourceOffsetOf(element),
    screen,
    url,
    width,
    height,
    ratio: width / height,
    class: element.getAttribute('class') ?? undefined,
    style: element.getAttribute('style') ?? undefined,
  };
}

/** Combines two measurements of one background into their maximum. Returns undefined if they show different images. */
function merge(first: CoverBackground, other: CoverBackground | undefined): CoverBackground | undefined {
  if (first.url !== other?.url) return undefined;
  return {
    ...first,
    width: Math.max(first.width, other.width),
    height: Math.max(first.height, other.height),
    ratio: Math.max(first.ratio, other.ratio),
  };
}

/** Takes the backgrounds of the wide elements at the first size, and keeps those that are the same at every other. */
async function findOnScreen(frame: PageFrame, screen: number, widths: number[]): Promise<CoverBackground[]> {
  const { shortest, tallest } = SMALL_SCREENS[screen] as SmallScreen;
  const sizes = widths.flatMap((width) => [shortest(width), tallest].map((height) => ({ width, height })));
  const [first, ...others] = sizes;
  if (!first) return [];
  await frame.resize(first.width, first.height);
  const backgrounds = new Map<Element, CoverBackground>();
  for (const element of frame.elements()) {
    const isWide = element.getBoundingClientRect().width >= first.width * 0.75;
    const background = isWide ? coverBackgroundOf(frame, element, screen) : undefined;
    if (background) backgrounds.set(element, background);
  }
  for (const { width, height } of others) {
    if (backgrounds.size === 0) break;
    await frame.resize(width, height);
    for (const [element, background] of backgrounds) {
      const merged = merge(background, coverBackgroundOf(frame, element, screen));
      if (merged) backgrounds.set(element, merged);
      else backgrounds.delete(element);
    }
  }
  return [...backgrounds.values()];
}

/** Finds the backgrounds that span a small screen, and that show the same image on every screen of that range. */
export async function findCoverBackgrounds(frame: PageFrame, breakpoints: number[]): Promise<CoverBackground[]> {
  const found: CoverBackground[] = [];
  for (const [screen, { from, to }] of SMALL_SCREENS.entries()) {
    const widths = withSides(breakpoints, [from, to]).filter((width) => width >= from && width <= to);
    found.push(...(await findOnScreen(frame, screen, widths)));
  }
  return found;
}
