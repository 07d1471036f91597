// Chooses an image's sizing strategy and its `sizes`, from the page's CSS and from what a browser measured.
import { SCALING } from '../../page/css/declarations.js';
import type { Style } from '../../page/css/style.js';
import { type Element, isElement, textOf } from '../../page/html/dom.js';
import { isMagnified } from '../../page/layout/magnification.js';
import type { FallbackLevel, ImageMeasurements } from '../../page/layout/measurements.js';
import { estimateSizes, fixedSizes, type Sizes } from '../../page/layout/sizes.js';
import {
  chooseStrategy,
  doubtfulStrategy,
  naturalStrategy,
  type SizingStrategy,
  shadowTreeStrategy,
} from '../../page/layout/strategy.js';
import type { ImageInput } from './input.js';

export interface Sizing {
  strategy: SizingStrategy;
  fallbackLevel: FallbackLevel;
  /** Measuring tries these levels in order if this one shifts the layout. */
  saferLevels: FallbackLevel[];
}

const SIZING_PROPERTY =
  /^((min-|max-)?(width|height)|flex-(grow|basis|direction|wrap)|grid-(template-columns|column-start|column-end)|column-(count|width)|float|display|object-fit)$/;

export function isOnlyChild(element: Element): boolean {
  const siblings = element.parentNode?.childNodes ?? [];
  return siblings.every((node) => node === element || (!isElement(node) && textOf(node).trim() === ''));
}

/** Returns the best strategy that the page's CSS proves safe. */
function provenStrategy({ element, style, asset: { natural }, constraints }: ImageInput): SizingStrategy {
  if (constraints.hasOwnCandidates) return naturalStrategy('its own srcset or <picture> sets its natural size');
  if (!constraints.canAddRules) return naturalStrategy('no style rules can be added here');
  if (!Number.isInteger(natural.width) || !Number.isInteger(natural.height) || natural.width === 0)
    return naturalStrategy('it has no size in whole pixels');
  if (constraints.mustKeepSrc) return naturalStrategy(constraints.mustKeepSrc.reason);
  if (constraints.unknownCssReason) return doubtfulStrategy(constraints.unknownCssReason);
  if (constraints.shadowHost) return shadowTreeStrategy(constraints.shadowHost);
  if (style.everInherits('writing-mode', /vertical|sideways|^tb|var/))
    return doubtfulStrategy('it stands in vertical text, where the CSS does not bound its width');
  const isAlone = isOnlyChild(element);
  return style.remember(`strategy ${natural.width}x${natural.height} ${isAlone}`, () =>
    chooseStrategy(style, natural, isAlone),
  );
}

/** A browser has seen the image only at rest, so its figures do not hold for one that a state or a device resizes. */
function measuredSizes(style: Style, measurements: ImageMeasurements | undefined): ImageMeasurements['sizes'] {
  if (!measurements?.sizes || style.changesUnseen(SIZING_PROPERTY)) return undefined;
  return isMagnified(style) && style.changesUnseen(SCALING) ? undefined : measurements.sizes;
}

/** With `measurements`, a doubt that a browser can settle does not rule out containment. */
export function decideSizing(image: ImageInput, measurements: ImageMeasurements | undefined): Sizing {
  const { style } = image;
  const proven = provenStrategy(image);
  const levels: FallbackLevel[] = [];
  if (proven.isUnproven && measuredSizes(style, measurements) && !style.ever('object-fit', /none|scale-down/))
    levels.push('contain', 'rigid');
  levels.push('planned', 'unwrapped');
  if (proven.kind !== 'natural') levels.push('natural');
  levels.push('untouched');

  const index = Math.max(0, levels.indexOf(measurements?.fallbackLevel as FallbackLevel));
  const fallbackLevel = levels[index] as FallbackLevel;
  let strategy = proven;
  if (fallbackLevel === 'contain' || fallbackLevel === 'rigid')
    strategy = { kind: fallbackLevel, reason: 'a browser showed the same layout with it' };
  else if (fallbackLevel === 'natural' || fallbackLevel === 'untouched')
    strategy = naturalStrategy('the layout shifted in a browser with any other');
  return { strategy, fallbackLevel, saferLevels: levels.slice(index + 1) };
}

export function sizesFor(
  { style, asset: { natural } }: ImageInput,
  { kind, width = 0 }: SizingStrategy,
  measurements: ImageMeasurements | undefined,
): Sizes {
  if (kind === 'natural') return fixedSizes(natural.width);
  const measured = kind === 'sized' ? undefined : measuredSizes(style, measurements);
  if (measured) return { ...measured, isConstant: measured.text === `${measured.widest}px`, suitsAuto: false };
  const estimate = style.remember(`sizes ${natural.width}x${natural.height}`, () => estimateSizes(style, natural));
  return kind === 'sized' ? fixedSizes(Math.max(width, estimate.widest)) : estimate;
}
