import type { Style } from '../../css/style.js';
import { attribute, type Element, isLazy, offsetOf } from '../../html/dom.js';
import type { Reference } from '../../html/urls.js';
import { scaleTo } from '../../image/size.js';
import type { FallbackLevel, ImageMeasurements } from '../../layout/measurements.js';
import { attributeTrial } from '../../layout/selector-safety.js';
import type { Sizes } from '../../layout/sizes.js';
import { naturalStrategy } from '../../layout/strategy.js';
import type { Additions } from '../../site/marker.js';
import { type Asset, chooseWidths, type VariantRequest } from '../assets/asset.js';
import type { Page } from '../page.js';
import { boundedSizes, directedSources, type SourceGroup, variantSources } from './art-direction.js';
import { attributesFor } from './attributes.js';
import { holdingRules } from './box-rules.js';
import { constraintsOf, findWrapperObstacle, type ImageConstraints } from './constraints.js';
import { chooseRoute, sizesFor } from './fallbacks.js';
import { formatDeclarations, imposedRules } from './layout-option.js';
import type { LoadingPriority } from './loading.js';

/** All that is decided about one `<img>` before its variants exist. */
export interface ImageDecision {
  /** Attributes that do not depend on the variants. */
  additions: Additions;
  /** The layout rules that it needs, by box token. */
  box: Map<string, string>;
  /** `<source>`s for media queries. */
  groups: SourceGroup[];
  placeholder?: 'blur' | 'color';
  /** Undefined if the image gets no srcset. More than one format means a wrapper. */
  need?: VariantRequest;
  /** For the srcset. `isOwn` if the author wrote it. */
  sizes?: { text: string; isOwn: boolean };
  reasons: string[];
  fallbackLevel: FallbackLevel;
  /** The next approach that gives other markup, if there is one. */
  safer: FallbackLevel | undefined;
}

/** One `<img>`, and what the page makes of it. */
export interface ImageUse {
  image: Element;
  reference: Reference;
  asset: Asset;
  urgency: LoadingPriority;
  /** Whether the author preloads its file. */
  isPreloaded: boolean;
}

export function imposedFor({ canAddRules }: Page, image: Element, asset: Asset): Map<string, Record<string, string>> {
  const hasOwnSize = attribute(image, 'width') !== undefined || attribute(image, 'height') !== undefined;
  return canAddRules ? imposedRules(asset, hasOwnSize) : new Map();
}

/** A placeholder stays behind the image for good, so the image has to hide all of it. */
function placeholderFor(
  page: Page,
  style: Style,
  { recipe }: Asset,
  setting: ImageConstraints,
): ImageDecision['placeholder'] {
  const hasOwnBackground = style.declares('background-image') || style.declares('background-fill');
  if (
    !setting.canAddRules ||
    setting.volatile ||
    setting.hasOwnCandidates ||
    hasOwnBackground ||
    !style.always('object-fit', /^(fill|cover|)$/)
  )
    return undefined;
  return recipe.placeholder === 'blur' && !page.allowsInline ? 'color' : recipe.placeholder;
}

/** What the author asked for is part of the page that a rewrite has to match, and so is never taken back. */
function guidanceFor({ measurements }: Page, image: Element, isAskedFor: boolean): ImageMeasurements | undefined {
  if (measurements?.isOriginal) return isAskedFor ? undefined : { fallbackLevel: 'untouched' };
  const own = measurements?.images[offsetOf(image)];
  return isAskedFor && own?.fallbackLevel === 'untouched' ? undefined : own;
}

export function decideImage(page: Page, { image, reference, asset, urgency, isPreloaded }: ImageUse): ImageDecision {
  const setting = constraintsOf(page, image);
  const style = page.cascade.styleOf(image);
  const isUnnoticed = attributeTrial(image, page.cascade);
  const imposed = imposedFor(page, image, asset);
  const imposedWidth = [...imposed.values()].find(({ width }) => width)?.width;
  const shown = imposedWidth?.endsWith('px')
    ? { ...asset, natural: scaleTo(asset.natural, Number.parseInt(imposedWidth, 10)) }
    : asset;
  const canAddSources = setting.canAddRules && !setting.isHydrated && !setting.volatile;
  const directed = canAddSources && !setting.hasOwnCandidates ? directedSources(page, image, reference, asset) : [];
  const isDirected = directed.length > 0;
  const measurements = isDirected ? undefined : guidanceFor(page, image, imposed.size > 0);
  const { fallbackLevel, rest, ...route } = chooseRoute(image, style, asset.natural, setting, measurements);
  const isUntouched = fallbackLevel === 'untouched';
  const additions = attributesFor(page, image, shown, setting, { urgency, isSized: !isUntouched, isUnnoticed });
  if (isUntouched)
    return {
      additions,
      box: new Map(),
      groups: [],
      reasons: ['no srcset, as the browser shows other boxes with it'],
      fallbackLevel,
      safer: undefined,
    };

  const hold = isDirected ? naturalStrategy('each of its sources has a size of its own') : route.hold;
  const box = holdingRules(hold.kind, asset.natural, { ...additions, ...(imposedWidth && { width: undefined }) });
  for (const [token, declarations] of imposed) box.set(token, formatDeclarations(declarations));
  // A source's height replaces the image's, and has to give way to the picture's shape just as ours does.
  if (isDirected) box.set('h', 'height:auto');
  const placeholder = placeholderFor(page, style, asset, setting);
  const decision: ImageDecision = {
    additions,
    box,
    groups: canAddSources && setting.hasOwnCandidates ? variantSources(page, image, reference, asset) : directed,
    placeholder: placeholder && isDirected ? 'color' : placeholder,
    reasons: [`${hold.kind} route, as ${hold.reason}`],
    fallbackLevel,
    safer: isDirected
      ? undefined
      : rest.find((next) => next !== 'unwrapped' && (next !== 'untouched' || imposed.size === 0)),
  };
  if (asset.formats.length === 0 || setting.hasOwnCandidates || setting.volatile) return decision;

  const isContained = hold.kind === 'contain' || hold.kind === 'rigid';
  // Outside containment, a `sizes` from the recipe or the author would resize the image.
  const ownSizes = attribute(image, 'sizes');
  const given = ownSizes ?? (isContained || isDirected ? asset.recipe.sizes : undefined);
  if (ownSizes !== undefined && !isContained)
    return { ...decision, reasons: [...decision.reasons, 'no srcset, as its own sizes would then resize it'] };
  const estimate = isDirected ? boundedSizes(page, image, asset) : sizesFor(style, asset.natural, hold, measurements);
  const sizes: Sizes =
    given === undefined ? estimate : { text: given, widest: asset.natural.width, isConstant: false, suitsAuto: false };
  if (!isUnnoticed({ srcset: 'a 1w', sizes: sizes.text }))
    return { ...decision, reasons: [...decision.reasons, 'no srcset, as a selector tests for one'] };
  if (sizes.needs) decision.reasons.push('sizes as measured');

  const isAuto =
    isLazy(image, additions.loading) &&
    isContained &&
    sizes.suitsAuto &&
    !isPreloaded &&
    isUnnoticed({ sizes: `auto, ${sizes.text}` });
  const hasChoice = asset.formats.length > 1 && !isDirected;
  const isUnwrapped = fallbackLevel === 'unwrapped' || fallbackLevel === 'natural';
  const obstacle =
    hasChoice &&
    (isUnwrapped ? 'the browser shows other boxes with it' : findWrapperObstacle(page, image, setting, isPreloaded));
  if (obstacle) decision.reasons.push(`no <picture>, as ${obstacle}`);
  else if (hasChoice && fallbackLevel === 'planned') decision.safer = 'unwrapped';
  const widths = chooseWidths(asset, sizes.widest, sizes.isConstant && !isAuto, sizes.needs);
  decision.need = { asset, formats: obstacle ? asset.formats.slice(0, 1) : asset.formats, widths };
  decision.sizes = { text: isAuto ? `auto, ${sizes.text}` : sizes.text, isOwn: ownSizes !== undefined };
  return decision;
}
