// Gives a measured `cover` background smaller files on phones and tablets, cut to the part that they show.
import { mediaTypeOf } from '../../formats.js';
import { BOX } from '../../guard/markers.js';
import type { Element } from '../../html/dom.js';
import type { UrlStyle } from '../../html/urls.js';
import { isAltered } from '../../image/geometry.js';
import type { CoverBackground } from '../../layout/measurements.js';
import { SMALL_SCREENS } from '../../layout/screens.js';
import { byBytes, type Candidate, savesNothing } from '../../markup/variant-provider.js';
import type { Asset, VariantRequest } from '../assets/asset.js';
import { derive } from '../assets/derive.js';
import type { SiteVariants } from '../assets/site-variants.js';
import { maxWidthOf } from '../assets/widths.js';
import type { Page } from '../page.js';
import { stateSelectorFor } from './state-selector.js';

/** What a measured background is to show on one kind of small screen. */
export interface SmallBackground {
  measured: CoverBackground;
  /** This is the uncut image. */
  whole: Asset;
  request: VariantRequest;
  /** The width to offer for each of `DENSITIES`. */
  widthPerDensity: number[];
  stateSelector: string;
}

export interface DensityCandidate extends Candidate {
  density: number;
}

const DENSITIES = [1, 2, 3];
/** Other fonts can make the box a little flatter than it was measured, so a strip is cut this much wider. */
const STRIP_MARGIN = 1.06;
/** A file is worth making only if it has at most this share of the full width. */
const MAX_SHARE = 0.88;

/**
 * With `cover`, a narrow box shows only a strip of the picture. A file that is cut to that strip looks the same at the
 * same position. `share` is the strip's share of the full width.
 */
function stripOf({ site }: Page, asset: Asset, { ratio, position }: CoverBackground): { asset: Asset; share: number } {
  const { natural, recipe, origin } = asset;
  const percent = Math.ceil((ratio * STRIP_MARGIN * natural.height * 50) / natural.width) * 2;
  const canBeCut = origin && origin.traits.kind !== 'animation' && !isAltered(recipe);
  if (position === undefined || percent > MAX_SHARE * 100 || !canBeCut) return { asset, share: 1 };
  const crop = {
    left: `${Number(((100 - percent) * position).toFixed(2))}%`,
    top: 0,
    width: `${percent}%`,
    height: '100%',
  } as const;
  return { asset: derive(asset, site.settings.extendRecipe(recipe, { crop })), share: percent / 100 };
}

/** The result is undefined where smaller files would be unsafe or would save nothing. */
export function planSmallBackground(
  page: Page,
  element: Element,
  measured: CoverBackground,
  whole: Asset,
): SmallBackground | undefined {
  const stateSelector = stateSelectorFor(page, element, measured);
  if (!stateSelector || whole.formats.length === 0) return undefined;
  const { asset, share } = stripOf(page, whole, measured);
  const drawn = Math.max(measured.width, (measured.height * whole.natural.width) / whole.natural.height) * share;
  const maxWidth = Math.min(asset.natural.width, Math.round(maxWidthOf(whole) * share));
  const existing = asset.mirrored?.map(({ width }) => width).sort((a, b) => a - b);
  const widthPerDensity = DENSITIES.map((density) => {
    const wanted = Math.ceil((drawn * density) / 20) * 20;
    return existing?.find((width) => width >= wanted) ?? (wanted > maxWidth * MAX_SHARE ? maxWidth : wanted);
  });
  if (share === 1 && widthPerDensity[0] === maxWidth) return undefined;
  const request = { asset, formats: asset.formats, widths: [...new Set(widthPerDensity)] };
  return { measured, whole, request, widthPerDensity, stateSelector };
}

/**
 * Returns a list of files for each format, the lightest format first. The result is empty unless every file exists and
 * is smaller than the original.
 */
export function smallCandidates(
  { request, whole, widthPerDensity }: SmallBackground,
  variants: SiteVariants,
  urlStyle: UrlStyle,
): DensityCandidate[][] {
  const original = { ...whole.original, url: '' };
  const all = variants.providerFor(request.asset, urlStyle).variants(request);
  const smaller = all.filter((file) => !savesNothing(file, original));
  const lists = request.formats.map((format) =>
    request.widths.flatMap((width) => {
      const file = smaller.find((one) => one.format === format && one.width === width);
      return file ? [{ ...file, density: DENSITIES[widthPerDensity.indexOf(width)] as number }] : [];
    }),
  );
  if (lists.some(({ length }) => length < request.widths.length)) return [];
  return lists.sort((a, b) => byBytes(a.at(-1) as Candidate, b.at(-1) as Candidate));
}

export function formatSmallBackground(
  { measured, stateSelector }: SmallBackground,
  token: string,
  candidates: DensityCandidate[],
): string {
  const options = candidates.map(
    ({ url, density, format }) => `url(${url}) ${density}x type("${mediaTypeOf(format)}")`,
  );
  const layers = measured.layers.map((layer) => (layer.includes('url(') ? `image-set(${options.join(',')})` : layer));
  const rule = `[${BOX}~="${token}"]${stateSelector}{background-image:${layers.join(',')}!important}`;
  return `@media screen and ${SMALL_SCREENS[measured.screen]?.media}{${rule}}`;
}
