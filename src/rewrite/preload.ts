import type { LcpRange } from '../layout/measurements.js';
import { MAX_VIEWPORT, MIN_VIEWPORT } from '../layout/screens.js';
import { formatAddedTag } from '../site/marker.js';

export type Range = Pick<LcpRange, 'from' | 'to'>;

export interface Preload {
  media?: string;
  /** A browser that lacks the format skips the link. */
  format?: string;
  href?: string;
  imagesrcset?: string;
  imagesizes?: string;
}

export const isEverywhere = ({ from, to }: Range): boolean => from <= MIN_VIEWPORT && to >= MAX_VIEWPORT;

/** The media query for some viewport widths. Undefined for all of them. */
export function mediaOf({ from, to }: Range): string | undefined {
  const limits = [from > MIN_VIEWPORT && `(min-width: ${from}px)`, to < MAX_VIEWPORT && `(max-width: ${to}px)`];
  return limits.filter(Boolean).join(' and ') || undefined;
}

export function formatPreload({ media, format, ...urls }: Preload, isXmlStyle: boolean): string {
  const type = format && `image/${format}`;
  return formatAddedTag(
    'link',
    { rel: 'preload', as: 'image', type, ...urls, media, fetchpriority: 'high' },
    isXmlStyle,
  );
}
