import type { Candidate } from '../../markup/candidates.js';
import { assetAt, type Change, type Place, type Site, variantUrls, warnIfShrunk } from '../context.js';
import { addBackground, type Background, type BackgroundUrl } from '../css/backgrounds.js';
import type { Edit } from '../text/edits.js';
import type { Resolver } from '../urls.js';
import { standInFor } from './stand-in.js';

export interface BackgroundOptions {
  resolver: Resolver;
  /** Where the CSS starts. */
  place: Place;
  /** The quote to use in `type()`: the one that a surrounding attribute does not. */
  quote: string;
}

export function backgroundPaths(backgrounds: Background[], resolver: Resolver): string[] {
  return backgrounds.flatMap(({ urls }) => urls.flatMap(({ url }) => resolver.resolve(url)?.path ?? []));
}

function changeUrl(
  site: Site,
  background: Background,
  { url, start, end }: BackgroundUrl,
  options: BackgroundOptions,
): Change | undefined {
  const place = { ...options.place, line: (options.place.line ?? 1) + background.line - 1 };
  const reference = options.resolver.resolve(url);
  const asset = assetAt(site, reference, place);
  if (!reference || !asset || site.preloaded.has(reference.path)) return undefined;
  const { natural, recipe, formats } = asset;
  if (!background.isSized && (options.quote === '"' || /sprite/i.test(url)))
    warnIfShrunk(site, asset, 'a background that has no background-size', place);

  // A scaled-down file keeps the natural size through its resolution, but is only sharp where the box sets the size.
  const mayScale = background.fillsBox && !asset.mirrored && recipe.mirror === 'capped';
  const width = mayScale ? Math.min(natural.width, Math.max(...recipe.widths)) : natural.width;
  const resolution = width === natural.width ? '' : ` ${Number((width / natural.width).toPrecision(6))}x`;
  const need = { asset, formats, widths: [width] };
  const standIn = standInFor(site, asset);
  const { adoption } = site;
  const urlOf = variantUrls(site, reference, asset);
  const { quote } = options;
  const render = (): Edit[] => {
    const original = standIn.get();
    const variants = adoption
      .variantsFor(need)
      .filter(({ format, bytes }) => formats.some((wanted) => wanted === format) && bytes < (original?.bytes ?? 0));
    if (!original || (variants.length === 0 && original.path === reference.path)) return [];
    const option = ({ path, format }: Candidate): string =>
      `url(${urlOf(path)})${resolution} type(${quote}image/${format}${quote})`;
    // A browser takes the first type that it knows. Beside scaled files the original would win on its resolution.
    const offered = [...variants.sort((a, b) => a.bytes - b.bytes), ...(resolution ? [] : [original])];
    return [
      {
        start,
        end,
        text: variants.length > 0 ? `image-set(${offered.map(option).join(',')})` : `url(${urlOf(original.path)})`,
      },
    ];
  };
  return { isWaiting: adoption.order(need) || standIn.isWaiting, render };
}

/** Offers each background image in the configured formats, at the same natural size. Offsets are those of the CSS. */
export function changeBackgrounds(site: Site, backgrounds: Background[], options: BackgroundOptions): Change {
  const planned = backgrounds.map((background) => ({
    background,
    changes: background.urls.flatMap((url) => changeUrl(site, background, url, options) ?? []),
  }));
  return {
    isWaiting: planned.some(({ changes }) => changes.some(({ isWaiting }) => isWaiting)),
    render: () =>
      planned.flatMap(({ background, changes }) => {
        const replacements = changes.flatMap(({ render }) => render());
        return replacements.length > 0 ? [addBackground(background, replacements)] : [];
      }),
  };
}
