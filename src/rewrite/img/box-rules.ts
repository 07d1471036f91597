// The CSS declarations that keep an image's box as it was.
import { dimensionOf } from '../../page/css/cascade.js';
import { containment } from '../../page/guard/size-rules.js';
import { attribute } from '../../page/html/dom.js';
import { type Limit, limitsToSet, whyRatioResizes } from '../../page/layout/engine-differences.js';
import { type FailureRule, failureRulesFor } from '../../page/layout/failed-image.js';
import type { SizingStrategy } from '../../page/layout/strategy.js';
import { containerOf } from '../../page/layout/width.js';
import type { Additions } from '../../page/site/marker.js';
import type { ImageInput } from './input.js';

/** CSS declarations, by the token in `data-imgpipe-box` that selects them. */
export type BoxRules = Map<string, string>;

/** Every page with scripts gets all of these rules, because a router may bring in an image that needs one. */
export const CONSTANT_RULES = {
  w: 'width:auto',
  h: 'height:auto',
  // The guard takes `h` away once an image has loaded, but an image with sources needs this rule for good.
  a: 'height:auto',
  f: 'flex-shrink:0',
  // Without a script to end it, containment that no CSS proves safe must not begin.
  u: '@media not (scripting){contain:none;aspect-ratio:auto}',
  // These four limit nothing. `limitsToSet` says why an image needs them.
  nw: 'min-width:0',
  nh: 'min-height:0',
  xw: 'max-width:999999px',
  xh: 'max-height:999999px',
};

/** A page with the guard has no use for these. Rules are written in the order of their tokens, so `wc` beats `w`. */
const FAILED_IMAGE_RULES = { i: 'display:inline-block', s: 'place-self:start', wc: 'width:fit-content' };

const DECLARATIONS = { ...CONSTANT_RULES, ...FAILED_IMAGE_RULES };
type Token = keyof typeof DECLARATIONS;

const TOKENS: Record<Limit | FailureRule, Token> = {
  'min-width': 'nw',
  'min-height': 'nh',
  'max-width': 'xw',
  'max-height': 'xh',
  'inline-block': 'i',
  'place-self': 's',
  'fit-content': 'wc',
};

export const isContained = (kind: SizingStrategy['kind']): boolean => kind === 'contain' || kind === 'rigid';

/** Tells whether the image has an aspect ratio before its file loads, once it has the `added` attributes too. */
export function hasRatio({ element, style }: Pick<ImageInput, 'element' | 'style'>, added: Additions = {}): boolean {
  const hasBothAttributes = (['width', 'height'] as const).every((name) =>
    dimensionOf(added[name] ?? attribute(element, name))?.endsWith('px'),
  );
  return hasBothAttributes || style.always('aspect-ratio', /\d/);
}

/** Returns the limits that keep WebKit from laying the image out differently once it has been given a ratio. */
function limitsOf(image: ImageInput): Limit[] {
  const { style, constraints } = image;
  if (hasRatio(image)) return [];
  const limits = limitsToSet(style);
  if (!constraints.unknownCssReason) return limits;
  // CSS that cannot be read may make it a flex item, and a maximum does no harm if it does not.
  const maximums: Limit[] = ['max-width', 'max-height'];
  return [...limits, ...maximums.filter((limit) => !style.always(limit, /./))];
}

/** A guarded image needs no rule for a failed request, because the guard then takes its additions back. */
function failureRulesOf(image: ImageInput, kind: SizingStrategy['kind']): FailureRule[] {
  const { page, element, style, asset, constraints } = image;
  if (constraints.isGuarded || constraints.unknownCssReason || asset.natural.width === 0) return [];
  // These attributes, which a script may also set, hide an element by a rule that any `display` of ours would beat.
  const mayBeHidden = page.hasScripts || ['hidden', 'popover'].some((name) => attribute(element, name) !== undefined);
  const rules = style.remember(`failure ${kind}`, () => failureRulesFor(style, isContained(kind)));
  return rules.filter((rule) => rule !== 'inline-block' || !mayBeHidden);
}

/** `added` says which size attributes imgpipe adds. They must give only the shape, so rules undo them as sizes. */
export function boxRulesFor(
  image: ImageInput,
  { kind, isUnproven }: SizingStrategy,
  added: { width: boolean; height: boolean },
): BoxRules {
  const tokens: Token[] = [];
  if (added.width) tokens.push('w');
  if (added.height) tokens.push('h');
  if (kind === 'rigid') tokens.push('f');
  if (isContained(kind) && isUnproven) tokens.push('u');
  const getsRatio = added.width || added.height || isContained(kind);
  if (getsRatio) tokens.push(...[...limitsOf(image), ...failureRulesOf(image, kind)].map((rule) => TOKENS[rule]));
  const rules: BoxRules = new Map(tokens.map((token) => [token, DECLARATIONS[token]]));
  const { width, height } = image.asset.natural;
  const size = `${width}x${height}`;
  if (isContained(kind)) rules.set(size, containment(width, height));
  return rules;
}

/**
 * A variant's height is rounded, so once the guard has ended containment its ratio is slightly off. A rule can give back
 * the exact ratio, unless padding, a border or a stretching container could make that rule change the box.
 */
export function takesRatioRule({ page, style, constraints }: ImageInput): boolean {
  const isKnown = !constraints.unknownCssReason && !constraints.shadowHost && !page.scripts.whoHas('addsCss');
  const isItem = containerOf(style)?.ever('display', /flex|grid|var/);
  return isKnown && !isItem && !style.declares('spacing') && !whyRatioResizes(style);
}
