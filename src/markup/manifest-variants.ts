// Provides an image's variants from its entry in the manifest.
import { isRasterFormat, type RasterFormat } from '../formats.js';
import type { ManifestImage, Variant } from '../manifest.js';
import { orderFormats } from './candidates.js';
import type { Candidate, VariantProvider } from './variant-provider.js';

/** Returns the formats that an image offers beside its mirror file, which is the first variant. */
export function formatsOf({ variants }: ManifestImage): RasterFormat[] {
  const formats = variants.slice(1).map(({ format }) => format);
  return orderFormats(formats.filter(isRasterFormat));
}

export function widthsOf({ variants }: ManifestImage): number[] {
  return [...new Set(variants.map(({ width }) => width))].sort((a, b) => a - b);
}

export function manifestVariants({ variants }: ManifestImage, urlOf: (path: string) => string): VariantProvider {
  const isWide = variants.some(({ gamut }) => gamut);
  const toCandidate = ({ path, format, width, bytes, gamut }: Variant): Candidate => ({
    url: urlOf(path),
    format,
    width,
    bytes,
    isClipped: isWide && !gamut,
  });
  const all = variants.map(toCandidate);
  return {
    fullSize: () => all[0],
    variants: ({ formats, widths }) =>
      all.filter(({ format, width }) => formats.some((wanted) => wanted === format) && widths.includes(width)),
  };
}
