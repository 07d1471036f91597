import type { Style } from '../../css/style.js';
import { type Element, isElement, textOf } from '../../html/dom.js';
import type { Size } from '../../image/size.js';
import type { FallbackLevel, ImageMeasurements } from '../../layout/measurements.js';
import { estimateSizes, fixedSizes, type Sizes } from '../../layout/sizes.js';
import { chooseStrategy, doubtfulStrategy, naturalStrategy, type SizingStrategy } from '../../layout/strategy.js';
import type { ImageConstraints } from './constraints.js';

/** How an image is held under one approach. */
export interface Route {
  hold: SizingStrategy;
  fallbackLevel: FallbackLevel;
  /** The approaches to fall back on, in order. */
  rest: FallbackLevel[];
}

const SIZING =
  /^((min-|max-)?(width|height)|flex-(grow|basis|direction|wrap)|grid-(template-columns|column)|columns|float|display|object-fit)$/;

function isAlone(image: Element): boolean {
  return (
    image.parentNode?.childNodes.every((node) => node === image || (!isElement(node) && textOf(node).trim() === '')) ??
    false
  );
}

function holdFor(image: Element, style: Style, natural: Size, setting: ImageConstraints): SizingStrategy {
  if (setting.hasOwnCandidates) return naturalStrategy('its own srcset or <picture> sets its natural size');
  if (!setting.canAddRules) return naturalStrategy('no style rules can be added here');
  if (!Number.isInteger(natural.width) || !Number.isInteger(natural.height) || natural.width === 0)
    return naturalStrategy('it has no size in whole pixels');
  if (setting.volatile) return naturalStrategy(setting.volatile);
  if (setting.gap) return doubtfulStrategy(setting.gap);
  const alone = isAlone(image);
  return style.remember(`hold ${natural.width}x${natural.height} ${alone}`, () =>
    chooseStrategy(style, natural, alone),
  );
}

/** A browser has seen the image only at rest, so what it measured does not hold for one that a state or a device resizes. */
function measuredSizes(style: Style, measurements: ImageMeasurements | undefined): ImageMeasurements['sizes'] {
  return measurements?.sizes && !style.changesUnseen(SIZING) ? measurements.sizes : undefined;
}

/** With `measurements`, a doubt that a browser can settle does not stop containment. */
export function chooseRoute(
  image: Element,
  style: Style,
  natural: Size,
  setting: ImageConstraints,
  measurements: ImageMeasurements | undefined,
): Route {
  const proven = holdFor(image, style, natural, setting);
  const mayGuess =
    proven.isUnproven && measuredSizes(style, measurements) && !style.ever('object-fit', /none|scale-down/);
  const all: FallbackLevel[] = [
    ...(mayGuess ? (['contain', 'rigid'] as const) : []),
    'planned',
    'unwrapped',
    ...(proven.kind === 'natural' ? [] : (['natural'] as const)),
    'untouched',
  ];
  const [fallbackLevel = 'planned', ...rest] = all.slice(
    Math.max(0, all.indexOf(measurements?.fallbackLevel as FallbackLevel)),
  );
  if (fallbackLevel === 'contain' || fallbackLevel === 'rigid')
    return { fallbackLevel, rest, hold: { kind: fallbackLevel, reason: 'the browser shows the same boxes with it' } };
  const isProven = fallbackLevel === 'planned' || fallbackLevel === 'unwrapped';
  return { fallbackLevel, rest, hold: isProven ? proven : naturalStrategy('the browser shows other boxes without it') };
}

export function sizesFor(
  style: Style,
  natural: Size,
  { kind, width }: SizingStrategy,
  measurements: ImageMeasurements | undefined,
): Sizes {
  if (kind === 'natural') return fixedSizes(natural.width);
  const measured = kind === 'sized' ? undefined : measuredSizes(style, measurements);
  if (measured) return { ...measured, isConstant: measured.text === `${measured.widest}px`, suitsAuto: false };
  const estimate = style.remember(`sizes ${natural.width}x${natural.height}`, () => estimateSizes(style, natural));
  return kind === 'sized' ? fixedSizes(Math.max(width ?? 0, estimate.widest)) : estimate;
}
