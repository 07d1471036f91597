// Works out an upper bound on the width that an item of a flex row grows to.
import type { Style } from '../css/style.js';
import {
  AUTO,
  contentFloorOf,
  gapOf,
  isSurely,
  isSurelyInFlow,
  largest,
  leastLength,
  mayOverflowParent,
  spacingOf,
} from './values.js';

interface Row {
  container: Style;
  viewport: number;
  /** An upper bound on the row's width. */
  whole: number;
}

/** The least that an item takes from a row: its basis, and its share of the room that is left. */
interface Claim {
  basis: number;
  grow: number;
}

/** The values that can serve as an item's basis. `auto` stands for the width of its contents. */
function basesOf(item: Style, viewport: number): string[] {
  const bases = item.values('flex-basis', viewport);
  const given = bases.filter((basis) => !AUTO.test(basis));
  return given.length < bases.length ? [...given, ...item.values('width', viewport)] : given;
}

const growthOf = (item: Style, viewport: number): number[] => item.values('flex-grow', viewport).map(Number);

function claimOf(item: Style, { viewport, whole }: Row): Claim {
  // An item that stops at its `max-width` leaves the rest to the others.
  if (!isSurelyInFlow(item, viewport) || !isSurely(item, 'max-width', viewport, /^(none|100%|)$/))
    return { basis: 0, grow: 0 };
  const bases = basesOf(item, viewport).map((basis) => Math.min(whole, leastLength(item, basis, viewport, whole)));
  return { basis: Math.min(...bases), grow: Math.min(...growthOf(item, viewport)) || 0 };
}

function sumOf(items: Style[], row: Row): Claim {
  const claims = items.map((item) => claimOf(item, row));
  return {
    basis: claims.reduce((sum, { basis }) => sum + basis, 0),
    grow: claims.reduce((sum, { grow }) => sum + grow, 0),
  };
}

function basisOf(item: Style, { viewport, whole }: Row): number {
  return largest(basesOf(item, viewport).map((basis) => item.length(basis, viewport, whole)));
}

/** Returns the item's width on a line of that width, which it shares with items that claim `total` together with it. */
function shareOf(item: Style, row: Row, total: Claim): number {
  const own = claimOf(item, row);
  const basis = basisOf(item, row);
  const grow = largest(growthOf(item, row.viewport));
  const room = Math.max(0, row.whole - basis - (total.basis - own.basis));
  return basis + (room * grow) / Math.max(1, grow + total.grow - own.grow);
}

/**
 * A line breaks when the next item does not fit, so it has less room left than that item needs. That bounds an item on
 * every line but the last, where it can still count on the items that follow it.
 */
function wrappedWidth(item: Style, row: Row): number {
  const { container, viewport, whole } = row;
  const { items } = container;
  const mostNeeded = container.remember(`widest item ${viewport}`, () => {
    const needOf = (other: Style): number =>
      Math.max(basisOf(other, row), contentFloorOf(other, viewport)) + spacingOf(other, viewport, whole);
    const mayBreak = container.declares('before') || items.some((other) => other.declares('order'));
    return mayBreak ? Infinity : largest([...new Set(items)].map(needOf));
  });
  const onFullLine =
    Math.max(basisOf(item, row), contentFloorOf(item, viewport)) + mostNeeded + gapOf(container, viewport, whole);
  const following = items.slice(items.length + 1 - (item.place?.fromEnd ?? 1));
  return Math.max(onFullLine, shareOf(item, row, sumOf([item, ...following], row)));
}

/** Returns the width that a row's contents can push it to, or 0 if they cannot. */
function overflowOf(container: Style, viewport: number): number {
  return container.remember(`overflow ${viewport}`, () => {
    if (!mayOverflowParent(container, viewport)) return 0;
    const contents = container.items.reduce((sum, { place }) => sum + (place?.minContent || 0), 0);
    return Number.isFinite(contents) ? contents : viewport;
  });
}

/** Returns an upper bound on the width of an item that can grow, apart from what its own `min-width` asks for. */
export function grownWidth(item: Style, container: Style, viewport: number, bound: number): number {
  if (item.parent !== container || !item.place) return bound;
  const whole = Math.max(bound, overflowOf(container, viewport));
  const row = { container, viewport, whole };
  // A negative margin gives the other items more room than the row has.
  const overhangs = (other: Style): boolean =>
    other.everyValue('overhang', viewport).some((value) => !(other.length(value, viewport, whole) >= 0));
  if (container.remember(`overhangs ${viewport}`, () => container.items.some(overhangs))) return whole;
  const total = container.remember(`claims ${viewport}`, () => sumOf(container.items, row));
  const widths = [contentFloorOf(item, viewport), shareOf(item, row, total)];
  if (!isSurely(container, 'flex-wrap', viewport, /^(nowrap|)$/)) widths.push(wrappedWidth(item, row));
  return Math.min(whole, Math.max(bound, viewport), largest(widths));
}
