// Writes the `<link rel="preload">` for an image that is the Largest Contentful Paint (LCP).
import { mediaTypeOf, type SourceFormat } from '../base/formats.js';
import type { LcpRange } from '../page/layout/measurements.js';
import { MAX_VIEWPORT, MIN_VIEWPORT } from '../page/layout/screens.js';
import { formatAddedTag } from '../page/site/marker.js';

type ViewportRange = Pick<LcpRange, 'from' | 'to'>;

export interface Preload {
  media?: string;
  /** A browser that lacks this format skips the link. */
  format?: SourceFormat;
  href?: string;
  imagesrcset?: string;
  imagesizes?: string;
  /** The default is true. */
  isPriority?: boolean;
}

export const coversAllScreens = ({ from, to }: ViewportRange): boolean => from <= MIN_VIEWPORT && to >= MAX_VIEWPORT;

/** Returns the media query for a range of viewport widths, or undefined for a range that covers all screens. */
export function mediaOf({ from, to }: ViewportRange): string | undefined {
  const limits: string[] = [];
  if (from > MIN_VIEWPORT) limits.push(`(min-width: ${from}px)`);
  if (to < MAX_VIEWPORT) limits.push(`(max-width: ${to}px)`);
  return limits.join(' and ') || undefined;
}

export function formatPreload({ media, format, isPriority = true, ...urls }: Preload, isXmlStyle: boolean): string {
  const type = format && mediaTypeOf(format);
  return formatAddedTag(
    'link',
    { rel: 'preload', as: 'image', type, ...urls, media, fetchpriority: isPriority ? 'high' : undefined },
    isXmlStyle,
  );
}
