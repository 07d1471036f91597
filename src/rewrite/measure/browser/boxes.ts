// Records the box of every element, and finds what differs between two visits to a page.
import { HEIGHTS } from '../../../page/layout/screens.js';
import type { Difference } from '../protocol.js';
import { type PageFrame, sourceOffsetOf } from './frame.js';

interface Box {
  left: number;
  /**
   * The distance from the top of the element before it. This way one shift counts once, and rounding does not add
   * up.
   */
  top: number;
  width: number;
  height: number;
}

type Side = keyof Box;
const ALL_SIDES: Side[] = ['left', 'top', 'width', 'height'];

/** The boxes of a page's elements, by viewport width and then by the offset of the element's tag. */
export type BoxLayout = Map<number, Map<number, Box>>;

export async function boxLayoutOf(frame: PageFrame, viewports: number[]): Promise<BoxLayout> {
  const layout: BoxLayout = new Map();
  for (const viewport of viewports) {
    await frame.resize(viewport, HEIGHTS.usual);
    const boxes = new Map<number, Box>();
    let above = 0;
    for (const element of frame.elements()) {
      const { x, y, width, height } = element.getBoundingClientRect();
      if ((width === 0 && height === 0) || !element.checkVisibility() || /^(picture|source)$/.test(element.localName))
        continue;
      boxes.set(sourceOffsetOf(element), { left: x, top: y - above, width, height });
      above = y;
    }
    layout.set(viewport, boxes);
  }
  return layout;
}

/** A scaled file's height is rounded, so a box may differ by a little. */
function differs(before: Box | undefined, after: Box | undefined, sides: Side[]): boolean {
  return sides.some((side) => {
    const old = before?.[side] ?? 0;
    return Math.abs(old - (after?.[side] ?? 0)) > 1 + Math.abs(old) / 1000;
  });
}

/** Returns the offsets of the elements that differ in any of `sides`, at any viewport width. */
export function changedBetween(before: BoxLayout, after: BoxLayout, sides = ALL_SIDES): Set<number> {
  const changed = new Set<number>();
  for (const [viewport, old] of before) {
    const now = after.get(viewport) ?? old;
    for (const offset of [...old.keys(), ...now.keys()])
      if (differs(old.get(offset), now.get(offset), sides)) changed.add(offset);
  }
  return changed;
}

/** Compares two layouts. It ignores the `unstable` elements, which differ even between two visits to the original. */
export function differenceOf(frame: PageFrame, before: BoxLayout, after: BoxLayout, unstable: Set<number>): Difference {
  const among = (changed: Set<number>, elements: Element[]): Element[] =>
    elements.filter((element) => changed.has(sourceOffsetOf(element)) && !unstable.has(sourceOffsetOf(element)));
  const moved = among(changedBetween(before, after), frame.elements());
  const near: number[][] = [];
  // The boxes around an element change with it, so the innermost one is closest to the cause.
  let around = moved.find((element, index) => !element.contains(moved[index + 1] ?? null)) ?? null;
  while (around) {
    const container = around;
    near.push(frame.images.filter((image) => container.contains(image)).map(sourceOffsetOf));
    around = container.parentElement;
  }
  return { resized: among(changedBetween(before, after, ['width', 'height']), frame.images).map(sourceOffsetOf), near };
}
