import type { Recipe } from '../config/recipe.js';
import type { QualityByWidth, QualityLevel } from '../config/types.js';
import type { Problem } from '../diagnostic.js';
import { isRasterFormat, type RasterFormat, type SourceFormat, type WebFormat } from '../formats.js';
import type { ExifSummary } from '../manifest.js';
import type { Placeholder } from './placeholder.js';
import { type Size, scaleTo } from './size.js';

/** What is wanted of one source. */
export interface EncodeRequest {
  /** The format that the source's name claims. */
  extensionFormat: SourceFormat;
  recipe: Recipe;
  /** The variants to make, in place of those that the recipe lists. */
  variants?: { format: RasterFormat; width: number }[];
  /** Whether the image's own file stays where the site has it, so that it gets no mirror file. */
  isAdopted?: boolean;
}

/** What decoding found. The size is the mirror's. */
export interface ImageInfo extends Size {
  /** The mirror's format. */
  format: WebFormat;
  /** A `copy` is published scrubbed but not re-encoded, and has no variants. */
  kind: 'photo' | 'graphic' | 'animation' | 'copy';
  alpha: boolean;
  /** The source's upright size after cutting and padding, not rounded. */
  source: Size;
  /** The same before. */
  uncut: Size;
  placeholder?: Placeholder;
  shot?: ExifSummary;
  /** How many pixels were decoded, all frames together. */
  pixels: number;
  /** An SVG's width over its height, where it has one. */
  ratio?: number;
  warnings: Problem[];
}

/** One file to encode. */
export interface VariantSpec extends Size {
  /** Distinct for distinct bytes, among the targets of one decoded picture. */
  id: string;
  format: WebFormat;
  quality: number;
  isMirror: boolean;
  /** Worth a slower encode. */
  isThorough: boolean;
}

/** In order of urgency: a page needs only the mirror, and AVIF costs more than the rest together. */
export const STAGES = ['mirror', 'quick', 'slow'] as const;
export type Stage = (typeof STAGES)[number];

export function stageOf({ isMirror, format }: VariantSpec): Stage {
  if (isMirror) return 'mirror';
  return format === 'avif' ? 'slow' : 'quick';
}

const MAX_SIDE: Record<RasterFormat, number> = { webp: 16383, avif: 16384, jpeg: 65500, gif: 65535, png: Infinity };

/** Each column scores about the same in every format; docs/performance.md has the method. */
const LEVELS = {
  avif: { low: 50, mid: 55, high: 68, max: 85 },
  webp: { low: 58, mid: 77, high: 86, max: 94 },
  jpeg: { low: 58, mid: 77, high: 87, max: 94 },
};

function levelAt(quality: QualityLevel | QualityByWidth | undefined, width: number): QualityLevel {
  if (typeof quality !== 'object') return quality ?? 'mid';
  const steps = Object.entries(quality).filter(([key]) => Number(key) > 0);
  return (steps.find(([key]) => Number(key) >= width) ?? steps.at(-1))?.[1] ?? 'mid';
}

function qualityFor({ quality }: Recipe, format: WebFormat, width: number): number {
  if (format !== 'avif' && format !== 'webp' && format !== 'jpeg') return 100;
  const own =
    typeof quality === 'object' && format in quality ? (quality as Record<string, QualityLevel>)[format] : quality;
  const level = levelAt(own as QualityLevel | QualityByWidth, width);
  return typeof level === 'number' ? level : LEVELS[format][level];
}

/** The widest picture that an order can need. */
export function widthCap({ recipe, variants = [] }: EncodeRequest): number {
  return recipe.mirror === 'full' ? Infinity : Math.max(...recipe.widths, ...variants.map(({ width }) => width));
}

export function fits(format: RasterFormat, { width, height }: Size): boolean {
  return Math.max(width, height) <= MAX_SIDE[format];
}

/** The recipe's formats that can hold this picture. Transparency and animation are never given up. */
export function formatsFor(recipe: Recipe, info: Pick<ImageInfo, 'format' | 'kind' | 'alpha'>): RasterFormat[] {
  if (info.kind === 'copy') return [];
  const listed = recipe.formats.map((format) => (format === 'original' ? info.format : format)).filter(isRasterFormat);
  if (info.kind === 'animation') return [...new Set(listed)].filter((format) => format === 'webp' || format === 'gif');
  return [...new Set(listed.map((format) => (format === 'jpeg' && info.alpha ? 'png' : format)))];
}

/** Every file that an order yields, the mirror first. */
export function targetsFor(info: ImageInfo, request: EncodeRequest): VariantSpec[] {
  const { recipe } = request;
  const target = (format: WebFormat, width: number): VariantSpec => {
    // An adopted image's full size is what backgrounds and dense screens load, and often the only size that is made.
    const isThorough =
      Boolean(request.isAdopted) && format === 'avif' && width === info.width && recipe.effort === 'balanced';
    const quality = qualityFor(recipe, format, width);
    const { height } = width === info.width ? info : scaleTo(info.source, width);
    const isMirror = format === info.format && width === info.width;
    return {
      id: `${width}-q${quality}-${isThorough ? 'thorough' : recipe.effort}.${format}`,
      format,
      width,
      height,
      quality,
      isMirror,
      isThorough,
    };
  };
  const widths = [...recipe.widths.filter((width) => width < info.width), info.width];
  const wanted =
    request.variants ?? formatsFor(recipe, info).flatMap((format) => widths.map((width) => ({ format, width })));
  const variants = (info.kind === 'copy' ? [] : wanted)
    .map(({ format, width }) => target(format, Math.min(width, info.width)))
    .filter((variant) => fits(variant.format as RasterFormat, variant));
  const all = request.isAdopted ? variants : [target(info.format, info.width), ...variants];
  return [...new Map(all.map((variant) => [variant.id, variant])).values()];
}
