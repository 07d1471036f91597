// Resolves the `cdn` key, and gives the URLs at which that CDN has a file of the site.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { inspect } from 'node:util';
import { type Diagnostic, ImgpipeError, messageOf } from '../base/diagnostic.js';
import type { CdnVariant } from '../base/manifest.js';
import { type CdnService, needsSiteOrigin, serviceUrl } from '../markup/cdn-providers.js';
import { basePathOf, encodePath, encodePrefix } from '../markup/url.js';
import { parseJson } from './json.js';
import { decodeText } from './read.js';
import type { CdnFunction, CdnImage, Config } from './types.js';
import { isWhole } from './validators.js';

/** `warning` says what the CDN's own settings seem to lack. */
export type Cdn = (CdnService & { warning?: Diagnostic }) | CdnFunction;

/** The settings that a CDN's URLs depend on. */
interface CdnSite {
  cdn: Cdn | undefined;
  base: string;
}

/** A file for the CDN to read. `sitePath` is relative to the web root, and is not URL-encoded. */
export interface CdnSource {
  sitePath: string;
  width: number;
  height: number;
}

const PIXEL_PUPPY_URL = 'https://pixelpuppy.io';

const VERCEL_FILE = 'vercel.json';

const DEFAULT_QUALITY = 75;

function wholeNumbersIn(value: unknown): number[] {
  const numbers: number[] = Array.isArray(value) ? value.filter((one) => isWhole(one, Number.MAX_SAFE_INTEGER)) : [];
  return [...new Set(numbers)].sort((a, b) => a - b);
}

/** Vercel answers only for the widths and qualities under `images` in vercel.json. Without that file, `sizes` is empty. */
function readVercelImages(folder: string): { sizes: number[]; quality: number } {
  let images: { sizes?: unknown; qualities?: unknown } | undefined;
  try {
    const text = decodeText(readFileSync(path.join(folder, VERCEL_FILE)));
    images = (parseJson(text) as { images?: typeof images }).images;
  } catch {
    // A build warns that no sizes were found.
  }
  const distance = (quality: number): number => Math.abs(quality - DEFAULT_QUALITY);
  const [quality = DEFAULT_QUALITY] = wholeNumbersIn(images?.qualities).sort((a, b) => distance(a) - distance(b));
  return { sizes: wholeNumbersIn(images?.sizes), quality };
}

function resolveVercel(folder: string, configWidths: number[]): Cdn {
  const { sizes, quality } = readVercelImages(folder);
  if (sizes.length > 0) return { provider: 'vercel', url: '', widths: sizes, quality };
  const message = `is missing, is not valid or lists no images.sizes, and Vercel resizes only to those sizes. Add "images": { "sizes": [${configWidths.join(', ')}], "formats": ["image/avif", "image/webp"] }.`;
  const warning: Diagnostic = { level: 'warn', code: 'cdn-setup', file: path.join(folder, VERCEL_FILE), message };
  return { provider: 'vercel', url: '', widths: configWidths, quality, warning };
}

/** `folder` is that of the config file, and `configWidths` are its top-level widths. */
export function resolveCdn(option: Config['cdn'], folder: string, configWidths: number[]): Cdn | undefined {
  if (!option) return undefined;
  if (typeof option === 'function') return option;
  if (option === 'vercel') return resolveVercel(folder, configWidths);
  if (typeof option === 'string') return { provider: option, url: '' };
  const url = encodePrefix(new URL(option.url ?? PIXEL_PUPPY_URL).href).replace(/\/+$/, '');
  return { ...option, url };
}

/**
 * A run that writes CDN URLs calls this before it changes a file. It throws if the URLs cannot be written. Loading the
 * config does not check this, because a plugin or `--base` may give the site's address later, and `watch` needs none.
 */
export function checkCdnSetup(
  { cdn, base, configFile }: CdnSite & { configFile: string | undefined },
  report: (diagnostic: Diagnostic) => void,
): void {
  if (typeof cdn !== 'object') return;
  if (needsSiteOrigin(cdn) && !URL.canParse(base)) {
    const message = `cdn fetches each image by its whole URL, but base names no host. Set base to the site's address, such as 'https://example.com${base}'.`;
    throw new ImgpipeError('config-invalid', message, configFile);
  }
  if (cdn.warning) report(cdn.warning);
}

export const originOf = (base: string): string => (URL.canParse(base) ? new URL(base).origin : '');

/**
 * Encodes what would end a URL in a srcset or end a `<style>`. Other characters stay, because the URL may be signed.
 */
function encodeResult(url: string): string {
  return url.replace(/[^!-~]+|["<>\\]|,$/g, encodePath);
}

function callFunction(cdn: CdnFunction, image: CdnImage, width: number): string {
  const url: unknown = cdn({ ...image }, { width });
  if (typeof url === 'string' && /^(\/|https?:\/\/)/i.test(url)) return encodeResult(url);
  if (!(url instanceof Promise)) throw new Error(`it returned ${inspect(url, { depth: 0, maxStringLength: 80 })}`);
  // A rejection that nothing handles would end the process.
  url.catch(() => {});
  throw new Error('it is async');
}

function variantAt(cdn: Cdn, origin: string, image: CdnImage, width: number): CdnVariant | undefined {
  if (typeof cdn === 'function') return { url: callFunction(cdn, image, width), width };
  const accepted = cdn.widths ? cdn.widths.find((one) => one >= width) : width;
  if (accepted === undefined) return undefined;
  // Only Vercel has fixed widths, and it never enlarges a picture.
  return { url: serviceUrl(cdn, { origin, path: image.path }, accepted), width: Math.min(accepted, image.width) };
}

/**
 * Returns the CDN's variants of a file for these ascending widths, none wider than the file. A CDN with fixed widths
 * gives the next wider one that it has. If the file can have no variants, `problem` says why.
 */
export function cdnVariantsOf(
  { cdn, base }: CdnSite,
  { sitePath, width, height }: CdnSource,
  widths: number[],
): { variants: CdnVariant[]; problem?: Pick<Diagnostic, 'level' | 'code' | 'message'> } {
  if (!cdn) return { variants: [] };
  // Netlify's emulator decodes a path once too often, and the live service may too. A page would then show no picture.
  if (typeof cdn === 'object' && cdn.provider === 'netlify' && /[%#?]/.test(sitePath)) {
    const message =
      'has %, # or ? in its path, which Netlify may misread, so every screen gets the whole file. Rename it.';
    return { variants: [], problem: { level: 'warn', code: 'cdn-name', message } };
  }
  const image = { path: encodePrefix(basePathOf(base)) + encodePath(sitePath), width, height };
  const origin = originOf(base);
  const byWidth = new Map<number, CdnVariant>();
  try {
    for (const wanted of widths) {
      const variant = variantAt(cdn, origin, image, Math.min(wanted, width));
      if (variant) byWidth.set(variant.width, variant);
    }
  } catch (error) {
    const message = `gets no CDN URLs, because the cdn function failed for ${image.path}: ${messageOf(error)}. It has to return a URL that starts with / or https://.`;
    return { variants: [], problem: { level: 'error', code: 'cdn-failed', message } };
  }
  return { variants: [...byWidth.values()] };
}
