import { readFileSync } from 'node:fs';
import path from 'node:path';
import { createRecipes } from '../../config/recipe.js';
import { formatOfName, isRasterFormat } from '../../formats.js';
import { exifOfJpeg, readJpeg } from '../../image/containers/jpeg.js';
import { orientationOf } from '../../image/containers/tiff.js';
import { hasLocation } from '../../image/metadata/location.js';
import { scrub } from '../../image/metadata/scrub.js';
import type { Size } from '../../image/size.js';
import { recognise } from '../../image/sniff.js';
import type { Session } from '../../session.js';
import { inspectHeader, renderPreview } from '../inspect.js';
import type { ImageWeight } from '../weights.js';

/** Both sides of a slider, as `data:` URLs. Neither has been through a lossy encoder. */
export interface Comparison extends ImageWeight {
  size: Size;
  before: string;
  after: string;
  /** The width of the original's lossless copy, unless the file itself is embedded. */
  scaledTo: number | undefined;
}

const THUMBNAIL_WIDTH = 480;
const MAX_COMPARISONS = 3;
const MAX_TRIES = 8;
/** For all sliders together, in characters. It keeps the report small enough for an email. */
const ROOM = 6_000_000;
const LARGEST_FILE = 1_500_000;
/** A lossless photo takes over a byte a pixel. */
const MAX_LOSSLESS_PIXELS = 2_000_000;
const SAME_SHAPE = 0.02;

const toDataUrl = (format: string, bytes: Buffer): string => `data:image/${format};base64,${bytes.toString('base64')}`;

/** An upright sRGB WebP without metadata. Under a JPEG's name, an animation gives its first frame. */
async function redraw(session: Session, file: string, width: number, lossless: boolean): Promise<string | undefined> {
  const recipe = createRecipes({ widths: [width], lossless, effort: 'fast' }, new Map()).recipeFor('');
  const named = formatOfName(file) === 'raw' ? 'raw' : 'jpeg';
  const output = await renderPreview(session, file, { extensionFormat: named, recipe }, { format: 'webp', width });
  return output && toDataUrl('webp', output);
}

/** The file's own pixels without its metadata, if a browser then shows it the same. */
function embed(file: string): string | undefined {
  try {
    const bytes = readFileSync(file);
    const format = recognise(bytes);
    if (!isRasterFormat(format) || bytes.length > LARGEST_FILE) return undefined;
    if (format === 'jpeg' && (orientationOf(exifOfJpeg(readJpeg(bytes))) ?? 1) > 1) return undefined;
    const scrubbed = scrub(bytes, format, undefined, true);
    return hasLocation(scrubbed) ? undefined : toDataUrl(format, scrubbed);
  } catch {
    return undefined;
  }
}

/** An SVG gets none: its text may hold paths and names, and the workers draw no vectors. */
export function makeThumbnail(session: Session, { image }: ImageWeight): Promise<string | undefined> {
  const { width = THUMBNAIL_WIDTH, height = 0 } = image.size ?? {};
  const fitting = Math.max(1, Math.round(Math.min(THUMBNAIL_WIDTH, (2 * THUMBNAIL_WIDTH * width) / height)));
  return redraw(session, path.join(session.settings.site, image.path), fitting, false);
}

async function compare(session: Session, weight: ImageWeight, size: Size): Promise<Comparison | undefined> {
  const { image, original } = weight;
  const after = embed(path.join(session.settings.site, image.path));
  if (!after) return undefined;
  const recipe = createRecipes({}, new Map()).recipeFor('');
  const request = { extensionFormat: formatOfName(original.file) ?? 'jpeg', recipe };
  const { header } = await inspectHeader(session, original.file, request);
  if (!header || header.kind === 'animation' || header.kind === 'copy') return undefined;
  const ratio = size.width / size.height;
  // A crop or another picture would not line up.
  if (Math.abs(header.source.width / header.source.height / ratio - 1) > SAME_SHAPE) return undefined;
  const whole = header.isAmbiguous ? undefined : embed(original.file);
  const width = Math.min(size.width, Math.floor(Math.sqrt(MAX_LOSSLESS_PIXELS * ratio)));
  const before = whole ?? (await redraw(session, original.file, width, true));
  return before ? { ...weight, size, before, after, scaledTo: whole ? undefined : width } : undefined;
}

/** Sliders for the first of `heaviest` that are a smaller stand-in for some other file. */
export async function makeComparisons(session: Session, heaviest: ImageWeight[]): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  let room = ROOM;
  for (const weight of heaviest.filter(({ image, original }) => image.bytes < original.bytes).slice(0, MAX_TRIES)) {
    const { image, original } = weight;
    if (!image.size || comparisons.some((other) => other.original.file === original.file)) continue;
    const comparison = await compare(session, weight, image.size);
    const length = comparison ? comparison.before.length + comparison.after.length : Infinity;
    if (!comparison || length > room) continue;
    room -= length;
    if (comparisons.push(comparison) === MAX_COMPARISONS) break;
  }
  return comparisons;
}
