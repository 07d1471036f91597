import { type Size, scaleTo } from '../../image/targets.js';
import { dimensionOf } from '../css/cascade.js';
import type { Style } from '../css/style.js';
import { attribute, closest, type Element, isElement, parentOf, textOf } from '../html/dom.js';
import type { Additions } from '../html/marker.js';
import { type Asset, chooseWidths, type Need } from '../images/asset.js';
import { chooseHold, type Hold, naturalHold } from '../layout/hold.js';
import { formatDeclarations, imposedRules } from '../layout/imposed.js';
import { holdingRules } from '../layout/rules.js';
import { attributeTrial, tryWrapper } from '../layout/side-effects.js';
import { estimateSizes, fixedSizes, type Sizes } from '../layout/sizes.js';
import type { Page } from '../page.js';
import type { Reference } from '../urls.js';
import { boundedSizes, directedSources, type SourceGroup, variantSources } from './sources.js';

export type Urgency = 'priority' | 'eager' | 'lazy';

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
  need?: Need;
  /** For the srcset. `isOwn` if the author wrote it. */
  sizes?: { text: string; isOwn: boolean };
  reasons: string[];
}

/** A script will set `src` from these, and a srcset would then override it. */
const BOUND_SOURCE = /^(:src|x-bind:src|v-bind:src|ng-src|\[src\]|data-(hover|rollover|alt|dark|light)[\w-]*src)$/;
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

export function imposedFor({ canAddRules }: Page, image: Element, asset: Asset): Map<string, Record<string, string>> {
  const hasOwnSize = attribute(image, 'width') !== undefined || attribute(image, 'height') !== undefined;
  return canAddRules ? imposedRules(asset, hasOwnSize) : new Map();
}

/** A placeholder stays behind the image for good, so the image has to hide all of it. */
function placeholderFor(page: Page, style: Style, { recipe }: Asset, setting: Setting): ImageDecision['placeholder'] {
  const hasOwnBackground = style.declares('background-image') || style.declares('background-fill');
  if (
    !setting.canAddRules ||
    setting.volatile ||
    setting.hasOwnCandidates ||
    hasOwnBackground ||
    !style.always('object-fit', /^(fill|cover|)$/)
  )
    return undefined;
  return recipe.placeholder === 'blur' && !page.allowsDataUrls ? 'color' : recipe.placeholder;
}

function isAlone(image: Element): boolean {
  return (
    image.parentNode?.childNodes.every((node) => node === image || (!isElement(node) && textOf(node).trim() === '')) ??
    false
  );
}

/** Where an image stands, as far as that limits what may be done to it. */
interface Setting {
  hasOwnCandidates: boolean;
  /** Why its `src` may change, if it may. */
  volatile: string | undefined;
  isHydrated: boolean;
  canAddRules: boolean;
  /** Why the CSS that applies to it is not known, if it is not. */
  gap: string | undefined;
}

function settingOf(page: Page, image: Element): Setting {
  const { document, hydration, site } = page;
  const isHydrated =
    hydration.roots.size > 0 && closest(document, image, (element) => hydration.roots.has(element)) !== undefined;
  const template =
    document.templates.size > 0 ? closest(document, image, ({ tagName }) => tagName === 'template') : undefined;
  // The page's rules do not reach into a shadow tree, which is where a custom element puts its template.
  const isShadowed =
    template &&
    (attribute(template, 'shadowrootmode') !== undefined ||
      document.elements.some(({ tagName }) => tagName.includes('-')));
  const setsOwnSource = (name: string, value: string): boolean =>
    name.startsWith('on') && name !== 'onerror' && /\bthis\.src\s*=(?!=)/.test(value);
  const bound =
    image.attrs.find(({ name, value }) => BOUND_SOURCE.test(name) || setsOwnSource(name, value))?.name ??
    (page.scripts.swapped.some((matches) => matches(image)) && 'a script');
  const framework =
    isHydrated && !site.settings.html.hydrated ? 'a framework hydrates it (see html.hydrated)' : undefined;
  return {
    hasOwnCandidates: attribute(image, 'srcset') !== undefined || parentOf(image)?.tagName === 'picture',
    volatile: bound ? `${bound} may change its src` : framework,
    isHydrated,
    canAddRules: page.canAddRules && !isShadowed,
    gap: template ? 'a script decides where its template goes' : page.gap,
  };
}

function holdFor(image: Element, style: Style, natural: Size, setting: Setting): Hold {
  if (setting.hasOwnCandidates) return naturalHold('its own srcset or <picture> sets its natural size');
  if (!setting.canAddRules) return naturalHold('no style rules can be added here');
  if (!Number.isInteger(natural.width) || !Number.isInteger(natural.height) || natural.width === 0)
    return naturalHold('it has no size in whole pixels');
  const doubt = setting.volatile ?? setting.gap;
  if (doubt) return naturalHold(doubt);
  const alone = isAlone(image);
  return style.remember(`hold ${natural.width}x${natural.height} ${alone}`, () => chooseHold(style, natural, alone));
}

function sizesFor(style: Style, natural: Size, { route, width }: Hold): Sizes {
  if (route === 'natural') return fixedSizes(natural.width);
  const estimate = style.remember(`sizes ${natural.width}x${natural.height}`, () => estimateSizes(style, natural));
  return route === 'sized' ? fixedSizes(Math.max(width ?? 0, estimate.widest)) : estimate;
}

/** Why the image cannot go in a `<picture>`, if it cannot. */
function findWrapperObstacle(page: Page, image: Element, setting: Setting, isPreloaded: boolean): string | undefined {
  const { picture } = page.site.settings.html;
  if (picture === 'never') return "html.picture is 'never'";
  if (setting.isHydrated) return 'a framework hydrates it';
  if (isPreloaded) return 'it is preloaded in one format';
  if (picture === 'always') return undefined;
  if (!setting.canAddRules) return 'no style rules can be added here';
  if (setting.gap) return setting.gap;
  const parent = parentOf(image)?.tagName ?? '';
  if (parent.includes('-') || attribute(image, 'slot') !== undefined)
    return `<${parent}> may look for it among its children`;
  if (page.scripts.placed.some((matches) => matches(image))) return 'a script relies on its place in the tree';
  const selector = tryWrapper(image, page.cascade);
  return selector && `the selector ${selector.replace(/\s+/g, ' ').slice(0, 80)} would notice`;
}

export function decideImage(
  page: Page,
  image: Element,
  reference: Reference,
  asset: Asset,
  urgency: Urgency,
  isPreloaded: boolean,
): ImageDecision {
  const setting = settingOf(page, image);
  const style = page.cascade.styleOf(image);
  const isUnnoticed = attributeTrial(image, page.cascade);
  const additions: Additions = {};
  const add = (attributes: Additions): void => {
    const isFree = Object.keys(attributes).every((name) => attribute(image, name) === undefined);
    if (isFree && isUnnoticed(attributes)) Object.assign(additions, attributes);
  };
  const ownSizes = attribute(image, 'sizes');
  const hasOwnAuto = /^\s*auto\b/i.test(ownSizes ?? '');
  // An author's `sizes="auto"` takes effect only when lazy, and then takes the box's shape from the attributes.
  const isSelfContained = hasOwnAuto && setting.hasOwnCandidates;
  // `all` and `revert-layer` reach past the rule that would keep the attributes from sizing the image.
  const imposed = imposedFor(page, image, asset);
  const imposedWidth = [...imposed.values()].find(({ width }) => width)?.width;
  const shown = imposedWidth?.endsWith('px')
    ? { ...asset, natural: scaleTo(asset.natural, Number.parseInt(imposedWidth, 10)) }
    : asset;
  if (setting.canAddRules && !isSelfContained && !style.declares('all')) add(dimensionsFor(image, shown));
  if (asset.alt !== undefined) add({ alt: asset.alt });
  if (urgency === 'lazy' && page.site.settings.html.lazy && !isSelfContained) add({ loading: 'lazy' });
  const isLazy = (additions.loading ?? attribute(image, 'loading'))?.toLowerCase() === 'lazy';
  if (urgency === 'priority' && !isLazy) add({ fetchpriority: 'high' });
  add({ decoding: 'async' });

  const canAddSources = setting.canAddRules && !setting.isHydrated && !setting.volatile;
  const groups = !canAddSources
    ? []
    : (setting.hasOwnCandidates ? variantSources : directedSources)(page, image, reference, asset);
  const isDirected = groups.length > 0 && !setting.hasOwnCandidates;
  const hold = isDirected
    ? naturalHold('each of its sources has a size of its own')
    : holdFor(image, style, asset.natural, setting);
  const box = holdingRules(hold.route, asset.natural, { ...additions, ...(imposedWidth && { width: undefined }) });
  for (const [token, declarations] of imposed) box.set(token, formatDeclarations(declarations));
  // A source's height replaces the image's, and has to give way to the picture's shape just as ours does.
  if (isDirected) box.set('h', 'height:auto');
  const placeholder = isDirected
    ? asset.recipe.placeholder && placeholderFor(page, style, asset, setting) && 'color'
    : placeholderFor(page, style, asset, setting);
  const decision: ImageDecision = {
    additions,
    box,
    groups,
    placeholder,
    reasons: [`${hold.route} route, as ${hold.reason}`],
  };
  const isContained = hold.route === 'contain' || hold.route === 'rigid';
  const estimate = isDirected ? boundedSizes(page, image, asset) : sizesFor(style, asset.natural, hold);
  // Outside containment, a `sizes` from the recipe would resize the image.
  const given = isContained || isDirected ? asset.recipe.sizes : undefined;
  const sizes = given ? { text: given, widest: asset.natural.width, isConstant: false, suitsAuto: false } : estimate;
  if (asset.formats.length === 0 || setting.hasOwnCandidates || setting.volatile) return decision;
  if (ownSizes !== undefined && !isContained)
    return { ...decision, reasons: [...decision.reasons, 'no srcset, as its own sizes would then resize it'] };
  if (!isUnnoticed({ srcset: 'a 1w', sizes: ownSizes ?? sizes.text }))
    return { ...decision, reasons: [...decision.reasons, 'no srcset, as a selector tests for one'] };

  const isAuto =
    isLazy && isContained && sizes.suitsAuto && !isPreloaded && isUnnoticed({ sizes: `auto, ${sizes.text}` });
  const obstacle =
    asset.formats.length > 1 && !isDirected ? findWrapperObstacle(page, image, setting, isPreloaded) : undefined;
  if (obstacle) decision.reasons.push(`no <picture>, as ${obstacle}`);
  const widths =
    ownSizes === undefined
      ? chooseWidths(asset, sizes.widest, sizes.isConstant && !isAuto)
      : chooseWidths(asset, asset.natural.width, false);
  decision.need = { asset, formats: obstacle ? asset.formats.slice(0, 1) : asset.formats, widths };
  decision.sizes = { text: ownSizes ?? (isAuto ? `auto, ${sizes.text}` : sizes.text), isOwn: ownSizes !== undefined };
  return decision;
}
