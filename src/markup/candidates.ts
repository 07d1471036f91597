import { isRasterFormat, mediaTypeOf, type RasterFormat } from '../formats.js';
import type { Variant } from '../manifest.js';

export type Candidate = Pick<Variant, 'path' | 'format' | 'width' | 'bytes'>;

/** The files to offer for one image. */
export interface Offer {
  /** For `<source>` elements, best first. */
  sources: { format: RasterFormat; candidates: Candidate[] }[];
  /** For the `<img>`. Empty when no variant beats the file in `src`. */
  fallback: Candidate[];
}

const BY_COMPATIBILITY: RasterFormat[] = ['jpeg', 'png', 'gif', 'webp', 'avif'];

/** The format for the `<img>`, then the newer ones for `<source>`s, newest first. */
export function splitFormats(formats: RasterFormat[]): RasterFormat[] {
  const [first, ...others] = BY_COMPATIBILITY.filter((format) => formats.includes(format));
  return first ? [first, ...others.filter((format) => format === 'webp' || format === 'avif').reverse()] : [];
}

/** Leaves out each file that is no smaller than one with at least as many pixels. Ascending by width. */
function worthwhile(files: Candidate[]): Candidate[] {
  const kept: Candidate[] = [];
  for (const file of files.toSorted((a, b) => b.width - a.width || a.bytes - b.bytes)) {
    if (file.bytes < (kept[0]?.bytes ?? Infinity)) kept.unshift(file);
  }
  return kept;
}

/**
 * Chooses among an image's variants. `original` competes with them, so a page never gets more bytes than it had, and
 * it stands in where a format could not hold the `widest` size. `formats` comes from `splitFormats`.
 */
export function chooseCandidates(
  original: Candidate,
  variants: Candidate[],
  formats: RasterFormat[],
  widest: number,
): Offer {
  const pick = (format: RasterFormat | undefined, rivals: Candidate[]): Candidate[] => {
    const all = worthwhile([...rivals, ...variants.filter((variant) => variant.format === format)]);
    const enough = all.findIndex(({ width }) => width >= widest);
    return enough < 0 ? all : all.slice(0, enough + 1);
  };
  const fallback = pick(formats[0], [original]);
  // A browser that takes a newer format also takes the older ones, so a source can list those where they are smaller.
  const sources = formats
    .slice(1)
    .map((format) => ({ format, candidates: pick(format, fallback) }))
    .filter(({ format, candidates }) => candidates.some((candidate) => candidate.format === format));
  return {
    sources,
    fallback: sources.length === 0 && fallback.every(({ path }) => path === original.path) ? [] : fallback,
  };
}

export function formatSrcset(candidates: Candidate[], urlOf: (path: string) => string): string {
  return candidates.map(({ path, width }) => `${urlOf(path)} ${width}w`).join(', ');
}

/** The formats that a mirrored image's variants offer, as `splitFormats` orders them. The first variant is the mirror. */
export function formatsIn(variants: Candidate[]): RasterFormat[] {
  return splitFormats(
    variants
      .slice(1)
      .map(({ format }) => format)
      .filter(isRasterFormat),
  );
}

/** The attributes of an offer's `<source>` elements. */
export function sourcesOf(
  { sources }: Offer,
  urlOf: (path: string) => string,
  sizes: string,
): { type: string; srcset: string; sizes: string }[] {
  return sources.map(({ format, candidates }) => ({
    type: mediaTypeOf(format),
    srcset: formatSrcset(candidates, urlOf),
    sizes,
  }));
}
