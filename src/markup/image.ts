import { ImgpipeError } from '../base/diagnostic.js';
import type { WebFormat } from '../base/formats.js';
import type { Manifest, Variant } from '../base/manifest.js';
import { chooseOffer, formatSrcset, sourcesOf } from './candidates.js';
import { findImage, type UrlOptions, urlWriter } from './lookup.js';
import { formatsOf, manifestVariants, widthsOf } from './manifest-variants.js';
import { type AttributeValues, formatAttributes } from './tag.js';

export interface GetImageOptions extends UrlOptions {
  /** Default: the one from `images.json`, if there is one. */
  alt?: string;
  /** Default: the viewport's width, up to the image's own, after `auto` if it is lazy. */
  sizes?: string;
  /** The size to show it at. The side that is not given follows from the picture's shape. */
  width?: number;
  height?: number;
  /** Loads the image at once and before others. It is meant for the Largest Contentful Paint (LCP). */
  priority?: boolean;
  /** Default: `'lazy'`, unless it has `priority`. */
  loading?: 'lazy' | 'eager';
  /** `false` gives a bare `<img>`, in the most compatible format. */
  picture?: boolean;
}

/** The attributes have their names in HTML. Those that do not apply are absent. */
export interface ImageAttributes {
  src: string;
  alt?: string;
  width?: number;
  height?: number;
  srcset?: string;
  sizes?: string;
  loading?: 'lazy' | 'eager';
  decoding: 'async';
  fetchpriority?: 'high';
}

export interface ImageMarkup {
  attributes: ImageAttributes;
  /** The `<source>` elements before the `<img>`, best first. With none, no `<picture>` is needed. */
  sources: { type: string; srcset: string; sizes: string }[];
}

export interface RenderImageOptions extends GetImageOptions {
  /** Further attributes for the `<img>`, such as `class`. They beat imgpipe's own. */
  attributes?: AttributeValues;
}

export interface ImageUrlOptions extends UrlOptions {
  /** The narrowest variant that has so many pixels across, or else the widest. Default: the widest. */
  width?: number;
  /** Default: the mirror's own, or with `width` the most compatible one that comes in several widths. */
  format?: WebFormat;
}

/** Returns the attributes and sources for a mirrored image. It throws an `ImgpipeError` if the manifest lacks it. */
export function getImage(manifest: Manifest, path: string, options: GetImageOptions = {}): ImageMarkup {
  const image = findImage(manifest, path, options);
  const { priority = false, loading = priority ? undefined : 'lazy', alt = image.alt, picture = true } = options;
  const ratio = image.width / image.height;
  const width = options.width ?? (options.height ? Math.round(options.height * ratio) : image.width);
  const height = options.height ?? Math.round(width / ratio);
  const sizes = options.sizes ?? `${loading === 'lazy' ? 'auto, ' : ''}(max-width: ${width}px) 100vw, ${width}px`;
  const mirror = image.variants[0] as Variant;
  const urlOf = urlWriter(manifest, options);
  const formats = picture ? formatsOf(image) : formatsOf(image).slice(0, 1);
  const offer = chooseOffer(manifestVariants(image, urlOf), { formats, widths: widthsOf(image) });
  const srcset = formatSrcset(offer.fallback);
  // An element that a script makes starts to load as soon as it has a URL, so those come last.
  const attributes: ImageAttributes = {
    ...(alt !== undefined && { alt }),
    ...(width > 0 && { width }),
    ...(height > 0 && { height }),
    ...(loading && { loading }),
    decoding: 'async',
    ...(priority && { fetchpriority: 'high' }),
    ...(srcset && { sizes, srcset }),
    src: urlOf(mirror.path),
  };
  return { attributes, sources: sourcesOf(offer, sizes) };
}

/** Returns the same as HTML: an `<img>`, inside a `<picture>` if there are sources. Every value is escaped. */
export function renderImage(manifest: Manifest, path: string, options: RenderImageOptions = {}): string {
  const { attributes, sources } = getImage(manifest, path, options);
  const image = `<img${formatAttributes({ ...attributes, ...options.attributes })}>`;
  const wrapped = sources.map((source) => `<source${formatAttributes(source)}>`).join('');
  return wrapped ? `<picture>${wrapped}${image}</picture>` : image;
}

/** Returns the URL of one variant, as for a link preview or a CSS background. */
export function imageUrl(manifest: Manifest, path: string, options: ImageUrlOptions = {}): string {
  const image = findImage(manifest, path, options);
  const { variants, cdn } = image;
  const onCdn =
    options.width && !options.format && cdn?.find(({ width }) => width >= Math.min(image.width, options.width ?? 0));
  if (onCdn) return onCdn.url;
  const { width = Infinity, format = (options.width && formatsOf(image)[0]) || variants[0]?.format } = options;
  const fitting = variants.filter((variant) => variant.format === format).sort((a, b) => a.width - b.width);
  const chosen = fitting.find((variant) => variant.width >= width) ?? fitting.at(-1);
  if (chosen) return urlWriter(manifest, options)(chosen.path);
  const present = [...new Set(variants.map((variant) => variant.format))].join(', ');
  const fix = cdn
    ? 'The CDN chooses the format, so ask for a width only'
    : `Ask for one of ${present}, or add the format to formats`;
  throw new ImgpipeError('missing-image', `${path} has no ${format} variant. ${fix}.`);
}
