import type { CoverBackground } from '../../layout/measurements.js';
import { SMALL_SCREENS } from '../../layout/screens.js';
import { backdropOf } from './background.js';
import { withSides } from './breakpoints.js';
import { offsetOf, type PageFrame } from './frame.js';

/** The least and the greatest viewport height that each of the small screens allows. */
const HEIGHTS_AT: ((width: number) => number[])[] = [
  (width) => [Math.ceil(width * 1.5), Math.ceil(width * 2.3)],
  () => [320, 1024],
];

function areaOf(stage: PageFrame, element: Element, isFixed: boolean): { width: number; height: number } {
  const { body, documentElement } = stage.document;
  // The body's background is the root's, unless that has one of its own.
  const rootStyle = getComputedStyle(documentElement);
  const isRoots = rootStyle.backgroundImage === 'none' && rootStyle.backgroundColor === 'rgba(0, 0, 0, 0)';
  return isFixed ? stage : (element === body && isRoots ? documentElement : element).getBoundingClientRect();
}

function fillOf(stage: PageFrame, element: Element, screen: number): CoverBackground | undefined {
  const backdrop = backdropOf(element);
  if (backdrop?.size !== 'cover') return undefined;
  const { layers, url, position, isFixed } = backdrop;
  const { width, height } = areaOf(stage, element, isFixed);
  const share = /^([\d.]+%|0px)$/.test(position) ? Number.parseFloat(position) / 100 : Number.NaN;
  if (height === 0) return undefined;
  return {
    offset: offsetOf(element),
    screen,
    layers,
    url,
    position: share <= 1 ? share : undefined,
    width,
    height,
    ratio: width / height,
    class: element.getAttribute('class') ?? undefined,
    style: element.getAttribute('style') ?? undefined,
  };
}

/** The most that either comes to. Undefined if they do not show the same. */
function merge(fill: CoverBackground, other: CoverBackground | undefined): CoverBackground | undefined {
  if (String(fill.layers) !== String(other?.layers) || !other) return undefined;
  return {
    ...fill,
    position: fill.position === other.position ? fill.position : undefined,
    width: Math.max(fill.width, other.width),
    height: Math.max(fill.height, other.height),
    ratio: Math.max(fill.ratio, other.ratio),
  };
}

/** The backgrounds that fill the width of a small screen, and stay the same picture on all screens of its kind. */
export async function findFills(stage: PageFrame, breakpoints: number[]): Promise<CoverBackground[]> {
  const found: CoverBackground[] = [];
  for (const [screen, { from, to }] of SMALL_SCREENS.entries()) {
    const viewports = withSides(breakpoints, [from, to]).filter((width) => width >= from && width <= to);
    let coverBackgrounds: [Element, CoverBackground | undefined][] | undefined;
    for (const width of viewports) {
      for (const height of coverBackgrounds?.length === 0 ? [] : (HEIGHTS_AT[screen]?.(width) ?? [])) {
        await stage.resize(width, height);
        coverBackgrounds ??= stage
          .elements()
          .filter((element) => element.getBoundingClientRect().width >= width * 0.75)
          .map((element) => [element, fillOf(stage, element, screen)]);
        coverBackgrounds = coverBackgrounds.flatMap(([element, fill]) =>
          fill ? [[element, merge(fill, fillOf(stage, element, screen))]] : [],
        );
      }
    }
    found.push(...(coverBackgrounds ?? []).flatMap(([, fill]) => fill ?? []));
  }
  return found;
}
