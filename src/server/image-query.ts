// Reads `?w=700&format=auto&preset=hero`, or a host's CDN URL, and works out which variant that stands for.

import { formatOfName, isRasterFormat, mediaTypeOf, type RasterFormat } from '../base/formats.js';
import type { Cdn } from '../config/cdn.js';
import { type EncodeRequest, widthCap } from '../media/image/targets.js';
import { HttpError } from './errors.js';

export interface ImageQuery {
  width: number | undefined;
  format: RasterFormat | 'auto' | undefined;
  preset: string | undefined;
  /** The request's `Accept` header. */
  accept: string;
}

const PARAMETERS = ['w', 'format', 'preset'];
/** Other image servers take these. Ignoring one would send a picture that its author did not mean. */
const FOREIGN_PARAMETERS = ['width', 'h', 'height', 'q', 'quality', 'fit', 'crop', 'dpr', 'f', 'fm'];
/** A client gets one of these only if it names the type, because old browsers send `image/*` too. */
const NEGOTIATED_FORMATS: RasterFormat[] = ['avif', 'webp'];

export function badParameter(name: string, fault: string): HttpError {
  return new HttpError(400, `The parameter ${name} ${fault}`);
}

export function asksForVariant(parameters: URLSearchParams): boolean {
  return PARAMETERS.some((name) => parameters.has(name));
}

function parseWidth(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw badParameter('w', 'must be a whole number of pixels, such as 800.');
}

function parseFormat(text: string): RasterFormat | 'auto' {
  const format = formatOfName(`.${text}`);
  if (text === 'auto') return text;
  if (isRasterFormat(format) && !text.includes('.')) return format;
  throw badParameter('format', 'must be auto, avif, webp, jpeg, png or gif.');
}

/** Returns undefined if the URL asks for the file as it is. Any unrelated parameter, such as `?v=2`, is ignored. */
export function parseImageQuery(
  parameters: URLSearchParams,
  accept: string,
  presets: string[],
): ImageQuery | undefined {
  const foreign = FOREIGN_PARAMETERS.find((name) => parameters.has(name));
  if (foreign) throw badParameter(foreign, 'is not supported. Use w, format or preset.');
  if (!asksForVariant(parameters)) return undefined;
  const repeated = PARAMETERS.find((name) => parameters.getAll(name).length > 1);
  if (repeated) throw badParameter(repeated, 'is given more than once.');
  const width = parameters.get('w');
  const format = parameters.get('format');
  const preset = parameters.get('preset') ?? undefined;
  if (preset !== undefined && !presets.includes(preset))
    throw badParameter('preset', `must be one of ${presets.join(', ')}.`);
  return {
    width: width === null ? undefined : parseWidth(width),
    format: format === null ? undefined : parseFormat(format),
    preset,
    accept,
  };
}

/** Rounds up to one of the recipe's widths. A result above the image's own width stands for its full size. */
export function widthFor({ width = Infinity }: ImageQuery, request: EncodeRequest): number {
  return request.recipe.widths.find((listed) => listed >= width) ?? widthCap(request);
}

function weightIn(accept: string, format: RasterFormat): number {
  for (const entry of accept.toLowerCase().split(',')) {
    const [type, ...options] = entry.split(';').map((part) => part.trim());
    if (type !== mediaTypeOf(format)) continue;
    const weight = options.find((option) => option.startsWith('q='));
    return weight ? Number(weight.slice(2)) : 1;
  }
  return 0;
}

/** Returns the format that a query picks from those that are `offered`, or undefined for the mirror file's format. */
export function formatFor({ format, accept }: ImageQuery, offered: string[]): RasterFormat | undefined {
  if (format !== 'auto') return format;
  const accepted = NEGOTIATED_FORMATS.filter((one) => offered.includes(one) && weightIn(accept, one) > 0);
  return accepted.sort((a, b) => weightIn(accept, b) - weightIn(accept, a))[0];
}

/** The path is percent-encoded. */
interface CdnRequest {
  path: string;
  width: string;
}

function fromQuery({ searchParams }: URL): CdnRequest {
  return { path: searchParams.get('url') ?? '', width: searchParams.get('w') ?? '' };
}

function fromCloudflarePath({ pathname }: URL): CdnRequest | undefined {
  const [, width, path] =
    /^\/cdn-cgi\/image\/width=(\d+),format=auto,fit=scale-down(?:,onerror=redirect)?(\/.*)$/.exec(pathname) ?? [];
  return width && path ? { path, width } : undefined;
}

function readCdnRequest(cdn: Cdn | undefined, url: URL): CdnRequest | undefined {
  const provider = typeof cdn === 'object' ? cdn.provider : undefined;
  if (provider === 'netlify' && url.pathname === '/.netlify/images') return fromQuery(url);
  if (provider === 'vercel' && url.pathname === '/_vercel/image') return fromQuery(url);
  return provider === 'cloudflare' ? fromCloudflarePath(url) : undefined;
}

/**
 * Returns the server's own URL for a URL of a CDN that answers on the site's host, and any other URL as it is. The server
 * stands in for that CDN, so that a site which was rewritten for it can be looked at.
 */
export function withoutHostCdn(cdn: Cdn | undefined, url: URL): URL {
  const request = readCdnRequest(cdn, url);
  if (!request) return url;
  if (!/^\/(?!\/)/.test(request.path)) throw badParameter('url', 'must be a path on this site, such as /img/lake.jpg.');
  const own = new URL(url.origin);
  own.pathname = request.path;
  own.search = String(new URLSearchParams({ w: request.width, format: 'auto' }));
  return own;
}
