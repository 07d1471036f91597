// Knows where WebKit and Firefox lay an image out differently from Chromium once it has a ratio or size containment.
// These differences were measured in WebKit 2.50 and Firefox 153.

import type { Size } from '../../media/image/size.js';
import type { Style } from '../css/style.js';
import { estimateSizes } from './sizes.js';
import { AUTO, containerOf, FLEX, OUT_OF_FLOW, UNLIMITED } from './width.js';

const AXES = ['width', 'height'] as const;
type Axis = (typeof AXES)[number];
export type Limit = `${'min' | 'max'}-${Axis}`;

const CONTENT_KEYWORD = /(fit|min|max)-content/;
export const NO_MINIMUM = /^(auto|0[a-z%]*|)$/;
/** These values take back a limit that a weaker rule has set. */
const RESET = /^(none|auto|initial|unset|revert|inherit)$/;
/** A value that starts with a number and is no percentage does not depend on the container. */
const LENGTH = /^[\d.]+[a-z]+$/;

const otherAxis = (axis: Axis): Axis => (axis === 'width' ? 'height' : 'width');

/** Returns the axes along which a flex container may stretch the image. */
function stretchedAxes(style: Style): Axis[] {
  const container = containerOf(style);
  if (!container?.ever('display', /flex|box|var/) || style.always('position', OUT_OF_FLOW)) return [];
  if (!container.ever('align-items', /^(normal|stretch|)$|var/) && !style.declares('align-self')) return [];
  const axes: Axis[] = [];
  if (container.ever('flex-direction', /column|var/)) axes.push('width');
  if (!container.always('flex-direction', /^column/)) axes.push('height');
  return axes.filter((axis) => style.ever(axis, AUTO));
}

/**
 * Once an image has an `aspect-ratio`, which its `width` and `height` attributes give it, WebKit carries each limit over
 * to the other axis, where it keeps a flex item from stretching. It does not do so if that axis has a limit of its own.
 * The result lists the limits that the image therefore needs, with values that limit nothing.
 */
export function limitsToSet(style: Style): Limit[] {
  return stretchedAxes(style).flatMap((axis) => {
    const other = otherAxis(axis);
    const limits: Limit[] = [];
    if (!style.always(`max-${other}`, UNLIMITED) && style.ever(`max-${axis}`, UNLIMITED)) limits.push(`max-${axis}`);
    if (!style.always(`min-${other}`, NO_MINIMUM) && style.ever(`min-${axis}`, AUTO)) limits.push(`min-${axis}`);
    return limits;
  });
}

function canSet(style: Style, limit: Limit): boolean {
  const values = style.breakpoints.flatMap((viewport) => style.everyValue(limit, viewport));
  if (values.some((value) => RESET.test(value))) return false;
  // Where the container also runs the other way, a minimum of 0 would let the image shrink.
  const container = containerOf(style) as Style;
  const turns = container.ever('flex-direction', /column|var/) && !container.always('flex-direction', /^column/);
  return limit.startsWith('max') || !turns;
}

/** Tells whether a percentage of this element's height is a length that does not depend on its contents. */
function hasDefiniteHeight(style: Style | undefined): boolean {
  if (!style || style.always('height', LENGTH)) return true;
  if (!style.always('height', /^[\d.]/)) return false;
  return style.always('position', OUT_OF_FLOW) || hasDefiniteHeight(containerOf(style));
}

/** Without a ratio, WebKit takes `fit-content` and its kin for the natural size, whatever sizes the other axis. */
function hasBoundKeyword(style: Style): boolean {
  const isFlexItem = containerOf(style)?.ever('display', FLEX);
  const isFree = (axis: Axis): boolean =>
    style.always(axis, /^(auto|)$|-content/) &&
    style.always(`min-${axis}`, NO_MINIMUM) &&
    style.always(`max-${axis}`, UNLIMITED);
  return AXES.some((axis) => style.ever(axis, CONTENT_KEYWORD) && (isFlexItem || !isFree(otherAxis(axis))));
}

/** With a ratio, WebKit counts such an image's width differently when it sizes a container by its contents. */
function hasUnresolvedHeight(style: Style): boolean {
  if (!style.ever('width', AUTO) || !style.ever('height', /%/) || !style.ever('max-width', /%/)) return false;
  const container = containerOf(style);
  const isResolved = hasDefiniteHeight(container) && !container?.ever('display', /grid/);
  return !isResolved && !style.always('position', OUT_OF_FLOW);
}

/** A stretched image with a ratio outgrows a percentage of a height that its container gets from `aspect-ratio`. */
function hasLimitFromRatio(style: Style): boolean {
  const isShaped = Boolean(containerOf(style)?.ever('aspect-ratio', /\d/));
  return isShaped && style.ever('max-height', /%/) && stretchedAxes(style).includes('height');
}

/** Tells whether a grid is told to stretch the image along an axis that has no size. By default it does not. */
function isStretchedByGrid(style: Style): boolean {
  const container = containerOf(style);
  if (!container?.ever('display', /grid/)) return false;
  const isAsked = (prefix: string): boolean =>
    style.ever(`${prefix}-self`, /stretch/) || container.ever(`${prefix}-items`, /stretch/);
  return (isAsked('align') && style.ever('height', AUTO)) || (isAsked('justify') && style.ever('width', AUTO));
}

/** Returns why WebKit would change the image's box if it got an `aspect-ratio`, or undefined if it would not. */
export function whyRatioResizes(style: Style): string | undefined {
  if (hasBoundKeyword(style)) return 'WebKit takes a size such as fit-content from its natural size';
  if (hasUnresolvedHeight(style)) return 'WebKit has its own way with a percentage of a height that is not set';
  if (isStretchedByGrid(style)) return 'WebKit would stop stretching it in its grid';
  if (hasLimitFromRatio(style)) return "WebKit would ignore its max-height, which depends on its container's ratio";
  const blocked = limitsToSet(style).find((limit) => !canSet(style, limit));
  return blocked && `WebKit would stop stretching it, and its CSS leaves no way to set ${blocked}`;
}

function isZoomed(style: Style | undefined): boolean {
  return style !== undefined && (!style.always('zoom', /^(1|100%|normal|)$/) || isZoomed(style.parent));
}

/**
 * A flex container of a set height may stretch an image beyond its natural size. If room is then short, WebKit shrinks
 * the image back as far as that size. Other engines do not shrink it at all.
 */
function mayShrinkAfterStretching(style: Style, natural: Size): boolean {
  const container = containerOf(style);
  if (!container || style.always('flex-shrink', /^0$/)) return false;
  return stretchedAxes(style).some((axis) => {
    if (!style.ever(otherAxis(axis), /^(auto|)$|%/)) return false;
    if (axis === 'height') return hasDefiniteHeight(container) && mayBeTallerThan(container, natural.height);
    const isBounded = container.ever('max-height', /^\d/) || hasDefiniteHeight(container);
    return isBounded && estimateSizes(style, natural).widest >= natural.width;
  });
}

function mayBeTallerThan(style: Style, pixels: number): boolean {
  return style.breakpoints.some((viewport) =>
    style.values('height', viewport).some((value) => !(style.length(value, viewport) <= pixels)),
  );
}

/** Returns why some engine would change the image's box under size containment, or undefined if none would. */
export function whyContainmentResizes(style: Style, natural: Size): string | undefined {
  // Firefox applies `zoom` twice to the contained size, which only a fixed width makes irrelevant.
  if (isZoomed(style) && !style.always('width', LENGTH)) return 'Firefox would apply its zoom twice';
  if (mayShrinkAfterStretching(style, natural)) return 'WebKit may shrink it to its natural size as a flex item';
  return whyRatioResizes(style);
}
