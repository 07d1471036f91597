import { addBackground, type Background, type BackgroundUrl } from '../../css/backgrounds.js';
import type { SourceLocation } from '../../diagnostic.js';
import type { Edit } from '../../files/text-edits.js';
import type { Resolver } from '../../html/urls.js';
import type { Candidate } from '../../markup/candidates.js';
import { capOf } from '../assets/asset.js';
import { fallbackFileFor } from '../assets/fallback-file.js';
import { assetAt, type Change, type RewriteContext, variantUrls, warnIfShrunk } from '../context.js';

export interface BackgroundOptions {
  resolver: Resolver;
  /** Where the CSS starts. */
  place: SourceLocation;
  /** The quote to use in `type()`: the one that a surrounding attribute does not. */
  quote: string;
  /** Files that are preloaded by their own URL. A background that switched to a variant would load twice. */
  preloaded: Set<string>;
}

/** The file that a browser with every format takes for a background. Undefined if that is the one that was named. */
export interface BackgroundOffer {
  path: string;
  best: () => Candidate | undefined;
}

export interface BackgroundChange extends Change {
  offers: BackgroundOffer[];
}

export function backgroundPaths(backgrounds: Background[], resolver: Resolver): string[] {
  return backgrounds.flatMap(({ urls }) => urls.flatMap(({ url }) => resolver.resolve(url)?.path ?? []));
}

function changeUrl(
  site: RewriteContext,
  background: Background,
  { url, start, end }: BackgroundUrl,
  options: BackgroundOptions,
): (Change & BackgroundOffer) | undefined {
  const place = { ...options.place, line: (options.place.line ?? 1) + background.line - 1 };
  const reference = options.resolver.resolve(url);
  const asset = assetAt(site, reference, place);
  if (!reference || !asset || options.preloaded.has(reference.path)) return undefined;
  const { natural, formats } = asset;
  if (!background.isSized && (options.quote === '"' || /sprite/i.test(url)))
    warnIfShrunk(site, asset, 'a background that has no background-size', place);

  // A scaled-down file keeps the natural size through its resolution, but is only sharp where the box sets the size.
  const width = background.fillsBox ? capOf(asset) : natural.width;
  const resolution = width === natural.width ? '' : ` ${Number((width / natural.width).toPrecision(6))}x`;
  const need = { asset, formats, widths: [width] };
  const standIn = fallbackFileFor(site, asset);
  const { adoption } = site;
  const urlOf = variantUrls(site, reference, asset);
  const { quote } = options;
  const smaller = (): Candidate[] =>
    adoption
      .variantsFor(need)
      .filter(({ format, bytes }) => formats.some((wanted) => wanted === format) && bytes < (standIn.get()?.bytes ?? 0))
      .sort((a, b) => a.bytes - b.bytes);
  const render = (): Edit[] => {
    const [original, variants] = [standIn.get(), smaller()];
    if (!original || (variants.length === 0 && original.path === reference.path)) return [];
    const option = ({ path, format }: Candidate): string =>
      `url(${urlOf(path)})${resolution} type(${quote}image/${format}${quote})`;
    // A browser takes the first type that it knows. Beside scaled files the original would win on its resolution.
    const offered = [...variants, ...(resolution ? [] : [original])];
    return [
      {
        start,
        end,
        text: variants.length > 0 ? `image-set(${offered.map(option).join(',')})` : `url(${urlOf(original.path)})`,
      },
    ];
  };
  return {
    isWaiting: adoption.order(need) || standIn.isWaiting,
    render,
    path: reference.path,
    best: () => smaller()[0] ?? standIn.get(),
  };
}

/** Offers each background image in the configured formats, at the same natural size. Offsets are those of the CSS. */
export function changeBackgrounds(
  site: RewriteContext,
  backgrounds: Background[],
  options: BackgroundOptions,
): BackgroundChange {
  const planned = backgrounds.map((background) => ({
    background,
    changes: background.urls.flatMap((url) => changeUrl(site, background, url, options) ?? []),
  }));
  return {
    offers: planned.flatMap(({ changes }) => changes),
    isWaiting: planned.some(({ changes }) => changes.some(({ isWaiting }) => isWaiting)),
    render: () =>
      planned.flatMap(({ background, changes }) => {
        const replacements = changes.flatMap(({ render }) => render());
        return replacements.length > 0 ? [addBackground(background, replacements)] : [];
      }),
  };
}
