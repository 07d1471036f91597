// Makes the pictures that the report embeds: thumbnails, and both sides of each slider.

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { namesIn } from '../../base/files/atomic.js';
import { formatOfName, isRasterFormat, mediaTypeOf, type SourceFormat } from '../../base/formats.js';
import { pathWithin } from '../../base/paths.js';
import { createRecipes, type Recipe } from '../../config/recipe.js';
import type { Settings } from '../../config/settings.js';
import { exifOfJpeg, readJpeg } from '../../media/image/containers/jpeg.js';
import { orientationOf } from '../../media/image/containers/tiff.js';
import { isAltered } from '../../media/image/geometry.js';
import { hasLocation } from '../../media/image/metadata/location.js';
import { scrub } from '../../media/image/metadata/scrub.js';
import type { Size } from '../../media/image/size.js';
import { recognise } from '../../media/image/sniff.js';
import { isRemote, rulePathOf } from '../../media/remote/names.js';
import type { Session } from '../../media/session.js';
import { readFileHeader, renderVariant } from '../../media/workers/single-jobs.js';
import { stemKey } from '../../mirror/plan/plan.js';
import { isSidecar, readSidecar } from '../../mirror/sources/sidecar.js';
import type { ImageWeight } from '../weights.js';

/** Both sides of a slider, as `data:` URLs. Neither has been through a lossy encoder. */
export interface Comparison extends ImageWeight {
  size: Size;
  before: string;
  after: string;
  /** The width of the original's lossless copy, or undefined if the file itself is embedded. */
  scaledTo: number | undefined;
}

const THUMBNAIL_WIDTH = 480;
const MAX_COMPARISONS = 3;
const MAX_TRIES = 8;
/** All sliders together may take this many characters, which keeps the report small enough for an email. */
const MAX_SLIDER_CHARACTERS = 6_000_000;
const MAX_EMBEDDED_BYTES = 1_500_000;
/** A lossless photo takes over a byte a pixel. */
const MAX_LOSSLESS_PIXELS = 2_000_000;
const MAX_RATIO_DIFFERENCE = 0.02;

const toDataUrl = (format: SourceFormat, bytes: Buffer): string =>
  `data:${mediaTypeOf(format)};base64,${bytes.toString('base64')}`;

/** Lists the recipes that an original may have. One that cannot be known is undefined. */
function recipesOf({ original: { file }, namedPath }: ImageWeight, settings: Settings): (Recipe | undefined)[] {
  if (isRemote(namedPath)) return [settings.recipeFor(rulePathOf(new URL(namedPath)))];
  const source = pathWithin(settings.source, file);
  const recipe = settings.recipeFor(source ?? pathWithin(settings.site, file) ?? namedPath);
  const folder = path.dirname(file);
  const names = source === undefined ? [] : namesIn(folder);
  const sidecar = names.find(isSidecar);
  if (!sidecar) return [recipe];
  // A source inherits the entry of one that it supersedes, such as the RAW beside a JPEG.
  const entries = [...readSidecar(path.join(folder, sidecar), names, settings.presetNames).entries]
    .filter(([name]) => stemKey(name) === stemKey(path.basename(file)))
    .map(([, entry]) => (entry ? settings.extendRecipe(recipe, entry) : undefined));
  return [recipe, ...entries];
}

function mayBeAltered(weight: ImageWeight, settings: Settings): boolean {
  const { preset } = weight;
  if (preset && !settings.presetNames.includes(preset)) return true;
  return recipesOf(weight, settings).some((own) => {
    const recipe = own && preset ? settings.extendRecipe(own, { preset }) : own;
    return !recipe || isAltered(recipe) || recipe.sources.length > 0;
  });
}

/** Encodes a file as an upright sRGB WebP without metadata. */
async function redraw(session: Session, file: string, width: number, lossless: boolean): Promise<string | undefined> {
  const recipe = createRecipes({ widths: [width], lossless, effort: 'fast' }, new Map()).recipeFor('');
  // When the worker is told that an animation is a RAW, it gives the first frame. It would take a TIFF at that word.
  const named = formatOfName(file) === 'tiff' ? 'tiff' : 'raw';
  const result = await renderVariant(session, { file, extensionFormat: named }, recipe, { format: 'webp', width });
  return result.state === 'done' ? toDataUrl('webp', result.bytes) : undefined;
}

/** Makes a `data:` URL of the file without its metadata, unless a browser would then show it differently. */
function embed(file: string): string | undefined {
  try {
    const bytes = readFileSync(file);
    const format = recognise(bytes);
    if (!isRasterFormat(format) || bytes.length > MAX_EMBEDDED_BYTES) return undefined;
    if (format === 'jpeg' && (orientationOf(exifOfJpeg(readJpeg(bytes))) ?? 1) > 1) return undefined;
    const scrubbed = scrub(bytes, format, undefined, true);
    return hasLocation(scrubbed) ? undefined : toDataUrl(format, scrubbed);
  } catch {
    return undefined;
  }
}

/** An SVG gets no thumbnail, as its text may hold private paths and names, and the workers draw no vectors. */
export function makeThumbnail(session: Session, { image }: ImageWeight): Promise<string | undefined> {
  const { width = THUMBNAIL_WIDTH, height = 0 } = image.size ?? {};
  const fitting = Math.max(1, Math.round(Math.min(THUMBNAIL_WIDTH, (2 * THUMBNAIL_WIDTH * width) / height)));
  return redraw(session, image.file, fitting, false);
}

async function compare(session: Session, weight: ImageWeight, size: Size): Promise<Comparison | undefined> {
  const { image, original } = weight;
  const after = mayBeAltered(weight, session.settings) ? undefined : embed(image.file);
  if (!after) return undefined;
  const recipe = createRecipes({}, new Map()).recipeFor('');
  const request = { extensionFormat: formatOfName(original.file) ?? 'jpeg', recipe };
  const result = await readFileHeader(session, original.file, request);
  if (result.state !== 'done') return undefined;
  const { header } = result;
  if (header.kind === 'animation' || header.kind === 'copy') return undefined;
  const ratio = size.width / size.height;
  // A crop or another picture would not line up.
  if (Math.abs(header.source.width / header.source.height / ratio - 1) > MAX_RATIO_DIFFERENCE) return undefined;
  // A redrawn picture has no colour under its transparent pixels.
  const whole = header.ambiguity || header.alpha ? undefined : embed(original.file);
  const width = Math.min(size.width, Math.floor(Math.sqrt(MAX_LOSSLESS_PIXELS * ratio)));
  const before = whole ?? (await redraw(session, original.file, width, true));
  return before ? { ...weight, size, before, after, scaledTo: whole ? undefined : width } : undefined;
}

/** Makes sliders for the heaviest images that are smaller than their originals. */
export async function makeComparisons(session: Session, heaviest: ImageWeight[]): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  let room = MAX_SLIDER_CHARACTERS;
  const lighter = heaviest.filter(({ image, original }) => image.bytes < original.bytes);
  for (const weight of lighter.slice(0, MAX_TRIES)) {
    const { image, original } = weight;
    if (!image.size || comparisons.some((other) => other.original.file === original.file)) continue;
    const comparison = await compare(session, weight, image.size);
    const length = comparison ? comparison.before.length + comparison.after.length : Infinity;
    if (!comparison || length > room) continue;
    room -= length;
    comparisons.push(comparison);
    if (comparisons.length === MAX_COMPARISONS) break;
  }
  return comparisons;
}
