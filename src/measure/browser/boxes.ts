import { HEIGHTS } from '../../layout/screens.js';
import type { Difference } from '../protocol.js';
import { offsetOf, type PageFrame } from './frame.js';

/** Left, the distance below the element before it, width and height. So one shift counts once, and rounding does not add up. */
type Box = number[];

/** The boxes of a page's elements at each of some viewport widths. */
export type Layout = Map<number, Map<number, Box>>;

export async function layoutOf(stage: PageFrame, viewports: number[]): Promise<Layout> {
  const layout: Layout = new Map();
  for (const viewport of viewports) {
    await stage.resize(viewport, HEIGHTS.usual);
    const boxes = new Map<number, Box>();
    let above = 0;
    for (const element of stage.elements()) {
      const { x, y, width, height } = element.getBoundingClientRect();
      if ((width === 0 && height === 0) || !element.checkVisibility() || /^(picture|source)$/.test(element.localName))
        continue;
      boxes.set(offsetOf(element), [x, y - above, width, height]);
      above = y;
    }
    layout.set(viewport, boxes);
  }
  return layout;
}

/** A scaled file's height is rounded, so a box may differ by a little. */
const differs = (before: Box = [], after: Box = [], sides: number[]): boolean =>
  sides.some((side) => Math.abs((before[side] ?? 0) - (after[side] ?? 0)) > 1 + Math.abs(before[side] ?? 0) / 1000);

/** The elements that differ on any of `sides`, at any viewport width. */
export function changedBetween(before: Layout, after: Layout, sides = [0, 1, 2, 3]): Set<number> {
  const changed = new Set<number>();
  for (const [viewport, old] of before) {
    const now = after.get(viewport) ?? old;
    for (const at of [...old.keys(), ...now.keys()]) if (differs(old.get(at), now.get(at), sides)) changed.add(at);
  }
  return changed;
}

/** `unsteady` are the elements that differ between any two visits. */
export function differenceOf(stage: PageFrame, before: Layout, after: Layout, unsteady: Set<number>): Difference {
  const among = (changed: Set<number>, elements: Element[]): Element[] =>
    elements.filter((element) => changed.has(offsetOf(element)) && !unsteady.has(offsetOf(element)));
  const moved = among(changedBetween(before, after), stage.elements());
  const near: number[][] = [];
  // The boxes around an element change with it, so the innermost one is closest to the cause.
  let around = moved.find((element, index) => !element.contains(moved[index + 1] ?? null)) ?? null;
  for (; around; around = around.parentElement)
    near.push(stage.images.filter((image) => around?.contains(image)).map(offsetOf));
  return { resized: among(changedBetween(before, after, [2, 3]), stage.images).map(offsetOf), near };
}
