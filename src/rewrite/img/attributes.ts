import { dimensionOf } from '../../css/cascade.js';
import { attribute, type Element, isLazy } from '../../html/dom.js';
import type { Additions } from '../../site/marker.js';
import type { Asset } from '../assets/asset.js';
import type { Page } from '../page.js';
import type { ImageConstraints } from './constraints.js';
import type { LoadingPriority } from './loading.js';

/** Ratios are given at this width, so that rounding to whole numbers changes nothing. */
const RATIO_WIDTH = 1000;

/** The attributes that give the picture's shape, in keeping with one that the author wrote. */
function dimensionsFor(image: Element, { natural, ratio }: Asset): Pick<Additions, 'width' | 'height'> {
  const shape = natural.width > 0 ? natural : ratio ? { width: RATIO_WIDTH, height: RATIO_WIDTH / ratio } : undefined;
  const [width, height] = [attribute(image, 'width'), attribute(image, 'height')];
  if (!shape || (width !== undefined && height !== undefined)) return {};
  const whole = (length: number): string => String(Math.max(1, Math.round(length)));
  if (width === undefined && height === undefined) return { width: whole(shape.width), height: whole(shape.height) };
  const given = dimensionOf(width ?? height);
  if (!given?.endsWith('px')) return {};
  const scale = Number.parseFloat(given) / (width === undefined ? shape.height : shape.width);
  return width === undefined ? { width: whole(shape.width * scale) } : { height: whole(shape.height * scale) };
}

export interface AttributeOptions {
  urgency: LoadingPriority;
  /** Whether `width` and `height` are wanted. */
  isSized: boolean;
  isUnnoticed: (attributes: Additions) => boolean;
}

/** The attributes that do not depend on the variants. None replaces an author's, and no selector notices any. */
export function attributesFor(
  page: Page,
  image: Element,
  asset: Asset,
  setting: ImageConstraints,
  { urgency, isSized, isUnnoticed }: AttributeOptions,
): Additions {
  const additions: Additions = {};
  const add = (attributes: Additions): void => {
    const isFree = Object.keys(attributes).every((name) => attribute(image, name) === undefined);
    if (isFree && isUnnoticed(attributes)) Object.assign(additions, attributes);
  };
  // An author's `sizes="auto"` takes effect only when lazy, and then takes the box's shape from the attributes.
  const isSelfContained = /^\s*auto\b/i.test(attribute(image, 'sizes') ?? '') && setting.hasOwnCandidates;
  // `all` and `revert-layer` reach past the rule that would keep the attributes from sizing the image.
  if (isSized && setting.canAddRules && !isSelfContained && !page.cascade.styleOf(image).declares('all'))
    add(dimensionsFor(image, asset));
  if (asset.alt !== undefined) add({ alt: asset.alt });
  if (urgency === 'lazy' && page.site.settings.html.lazy && !isSelfContained) add({ loading: 'lazy' });
  if (urgency === 'priority' && !isLazy(image, additions.loading)) add({ fetchpriority: 'high' });
  add({ decoding: 'async' });
  return additions;
}
