// Chooses the `width`, `height`, `alt` and `decoding` attributes to add to an image.

import type { Size } from '../../media/image/size.js';
import { dimensionOf } from '../../page/css/cascade.js';
import { attribute, type Element } from '../../page/html/dom.js';
import { whyRatioResizes } from '../../page/layout/engine-differences.js';
import type { Additions } from '../../page/site/marker.js';
import type { Decision } from '../decision.js';
import type { ImageInput } from './input.js';
import { hasOwnAutoSizes } from './loading.js';

/** A ratio is written at this width, so that rounding to whole numbers changes nothing. */
const RATIO_WIDTH = 1000;

/** Vue, Alpine and Angular can set the size from these attributes. imgpipe's `width: auto` would override that size. */
const BOUND_SIZE = /^((:|v-bind:|x-bind:|ng-attr-)(width|height)(\.\w+)*|\[(attr\.)?(width|height)\]|[vx]-bind)$/;

const wholePixels = (length: number): string => String(Math.max(1, Math.round(length)));

/** Returns the attributes that give the picture's shape, in proportion to one that the author wrote. */
export function missingDimensions(element: Element, shape: Size): Additions {
  const width = attribute(element, 'width');
  const height = attribute(element, 'height');
  if (width === undefined && height === undefined)
    return { width: wholePixels(shape.width), height: wholePixels(shape.height) };
  const given = dimensionOf(width ?? height);
  if ((width !== undefined && height !== undefined) || !given?.endsWith('px')) return {};
  const pixels = Number.parseFloat(given);
  if (width === undefined) return { width: wholePixels(shape.width * (pixels / shape.height)) };
  return { height: wholePixels(shape.height * (pixels / shape.width)) };
}

/** Returns the attributes if the author wrote none of them and no selector would notice them, and otherwise nothing. */
export function ifHarmless({ element, isUnnoticed }: ImageInput, attributes: Additions): Additions {
  const isFree = Object.keys(attributes).every((name) => attribute(element, name) === undefined);
  return isFree && isUnnoticed(attributes) ? attributes : {};
}

/** Returns why `width` and `height` attributes could change the image's box, or undefined if they cannot. */
function whyDimensionsResize(image: ImageInput): string | undefined {
  const { element, style, constraints } = image;
  if (!constraints.canAddRules) return 'no style rules can be added here';
  // `all` and `revert-layer` reach past the rule that would keep the attributes from sizing the image.
  if (style.declares('all')) return 'its own CSS sets all or revert-layer';
  if (hasOwnAutoSizes(image)) return 'its own sizes starts with auto';
  if (constraints.shadowHost) return `<${constraints.shadowHost}> may set its size from a shadow tree`;
  const bound = element.attrs.find(({ name }) => BOUND_SIZE.test(name));
  return bound ? `a script may set its size from ${bound.name}` : whyRatioResizes(style);
}

/** `size` is the natural size, or the one that the `layout` option asks for. */
export function decideDimensions(image: ImageInput, size: Size): Decision<Additions> {
  const { element, asset } = image;
  const risk = whyDimensionsResize(image);
  if (risk) return { choice: {}, reason: risk };
  const ratioShape = asset.ratio ? { width: RATIO_WIDTH, height: RATIO_WIDTH / asset.ratio } : undefined;
  const shape = size.width > 0 ? size : ratioShape;
  if (!shape) return { choice: {}, reason: 'its file states neither a size nor a shape' };
  const missing = missingDimensions(element, shape);
  if (Object.keys(missing).length === 0) return { choice: {}, reason: 'the page gives it a width or height already' };
  if (!image.isUnnoticed(missing)) return { choice: {}, reason: 'a selector would notice them' };
  return { choice: missing, reason: 'they reserve its space before it loads' };
}
