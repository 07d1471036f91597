import type { Element } from '../../html/dom.js';
import { isAltered } from '../../image/geometry.js';
import type { CoverBackground } from '../../layout/measurements.js';
import { SMALL_SCREENS } from '../../layout/screens.js';
import type { Candidate } from '../../markup/candidates.js';
import { BOX } from '../../site/marker.js';
import { type Asset, capOf, type VariantRequest } from '../assets/asset.js';
import { derive } from '../assets/derive.js';
import type { RewriteContext } from '../context.js';
import type { Page } from '../page.js';
import { guardFor } from './guard.js';

/** Files for one density each, in every format. The best format comes first. */
export type DensityOffer = { density: number; file: Candidate }[][];

/** What a measured background is to show on one kind of small screen. */
export interface SmallBackground {
  fill: CoverBackground;
  asset: Asset;
  /** The part of the selector that follows the token. */
  guard: string;
  isWaiting: boolean;
  /** Undefined if the files turn out to save nothing. */
  offer: () => DensityOffer | undefined;
}

const DENSITIES = [1, 2, 3];
/** Other fonts can make the box a little flatter than it was measured. */
const SPARE = 1.06;
/** A file has to be this much narrower to be worth making. */
const WORTHWHILE = 0.88;

/** With `cover`, a narrow box shows only a strip of the picture. Cut to that strip, at the same position, it looks the same. */
function stripOf(
  { settings }: RewriteContext,
  asset: Asset,
  { ratio, position }: CoverBackground,
): { asset: Asset; share: number } {
  const { natural, recipe, origin } = asset;
  const percent = Math.ceil((ratio * SPARE * natural.height * 50) / natural.width) * 2;
  if (
    position === undefined ||
    percent > WORTHWHILE * 100 ||
    !origin ||
    origin.traits.kind === 'animation' ||
    isAltered(recipe)
  )
    return { asset, share: 1 };
  const crop = {
    left: `${Number(((100 - percent) * position).toFixed(2))}%`,
    top: 0,
    width: `${percent}%`,
    height: '100%',
  } as const;
  return { asset: derive(asset, settings.extendRecipe(recipe, { crop })), share: percent / 100 };
}

function offerOf(
  { adoption }: RewriteContext,
  need: VariantRequest,
  widths: number[],
  original: Candidate,
): DensityOffer | undefined {
  const files = adoption.variantsFor(need).filter(({ bytes }) => bytes < original.bytes);
  const weight = (list: DensityOffer[number]): number => list.at(-1)?.file.bytes ?? 0;
  const offer = need.formats
    .map((wanted) =>
      need.widths.flatMap((width) => {
        const file = files.find((one) => one.format === wanted && one.width === width);
        return file ? [{ density: DENSITIES[widths.indexOf(width)] as number, file }] : [];
      }),
    )
    .filter(({ length }) => length === need.widths.length);
  return offer.length > 0 && offer.length === need.formats.length
    ? offer.sort((a, b) => weight(a) - weight(b))
    : undefined;
}

/** Orders the files for a background that fills a small screen. Undefined where that is unsafe or saves nothing. */
export function planSmallBackground(
  page: Page,
  element: Element,
  fill: CoverBackground,
  whole: Asset,
): SmallBackground | undefined {
  const guard = guardFor(page, element, fill);
  if (!guard || whole.formats.length === 0) return undefined;
  const { asset, share } = stripOf(page.site, whole, fill);
  const drawn = Math.max(fill.width, (fill.height * whole.natural.width) / whole.natural.height) * share;
  const most = Math.min(asset.natural.width, Math.round(capOf(whole) * share));
  const ladder = asset.mirrored?.map(({ width }) => width).sort((a, b) => a - b);
  const widths = DENSITIES.map((density) => {
    const wanted = Math.ceil((drawn * density) / 20) * 20;
    return ladder?.find((width) => width >= wanted) ?? (wanted > most * WORTHWHILE ? most : wanted);
  });
  if (share === 1 && widths[0] === most) return undefined;
  const need = { asset, formats: asset.formats, widths: [...new Set(widths)] };
  const { site } = page;
  return {
    fill,
    asset: whole,
    guard,
    isWaiting: site.adoption.order(need),
    offer: () => offerOf(site, need, widths, whole.original),
  };
}

export function formatSmallBackground(
  { fill, guard }: SmallBackground,
  token: string,
  offer: DensityOffer,
  urlOf: (path: string) => string,
): string {
  const options = offer
    .flat()
    .map(({ density, file }) => `url(${urlOf(file.path)}) ${density}x type("image/${file.format}")`);
  const layers = fill.layers.map((layer) => (layer.includes('url(') ? `image-set(${options.join(',')})` : layer));
  return `@media screen and ${SMALL_SCREENS[fill.screen]?.media}{[${BOX}~="${token}"]${guard}{background-image:${layers.join(',')}!important}}`;
}
