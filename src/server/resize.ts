// Answers a URL such as `lake.jpg?w=700&format=auto` for one image.

import type { Report } from '../base/events.js';
import { isRasterFormat, mediaTypeOf, type RasterFormat } from '../base/formats.js';
import type { Settings } from '../config/settings.js';
import {
  type EncodeRequest,
  formatsFor,
  type ImageInfo,
  targetsFor,
  type VariantChoice,
} from '../media/image/targets.js';
import type { Source } from '../media/workers/source.js';
import type { Choice, Encoder } from './encoder.js';
import { badParameter, formatFor, type ImageQuery, widthFor } from './image-query.js';
import { type Content, contentOf } from './respond.js';

export interface ImageContext {
  settings: Settings;
  encoder: Encoder;
  report: Report;
}

/** Says which variant a query is likely to pick, before the image has been decoded. */
export function likelyChoice(query: ImageQuery, request: EncodeRequest): VariantChoice | undefined {
  const { extensionFormat, recipe } = request;
  const ownFormat = isRasterFormat(extensionFormat) ? extensionFormat : 'jpeg';
  const format = formatFor(query, recipe.formats) ?? ownFormat;
  const isOffered = format === ownFormat || recipe.formats.some((listed) => listed === format);
  return isOffered ? { format, width: widthFor(query, request) } : undefined;
}

function choose(query: ImageQuery, request: EncodeRequest, info: ImageInfo): Choice {
  // An SVG, an icon or an APNG has no variants.
  if (info.kind === 'copy') return 'mirror';
  const width = widthFor(query, request);
  const fits = (format: RasterFormat): boolean =>
    targetsFor(info, { ...request, variants: [{ format, width }] }).length > 0;
  const ownFormat = info.format as RasterFormat;
  const offered = formatsFor(request.recipe, info).filter(fits);
  const format = formatFor(query, offered) ?? ownFormat;
  if (format !== ownFormat && !offered.includes(format))
    throw badParameter(
      'format',
      `must be one of auto, ${[...new Set([...offered, ownFormat])].join(', ')} for this image.`,
    );
  return { format, width };
}

export async function resize(
  { settings, encoder }: ImageContext,
  source: Source,
  query: ImageQuery,
  signal: AbortSignal,
): Promise<Content> {
  const { preset } = query;
  const recipe = preset ? settings.extendRecipe(source.request.recipe, { preset }) : source.request.recipe;
  const request = { extensionFormat: source.request.extensionFormat, recipe };
  const hashed = encoder.identify({ ...source, request });
  const info = await encoder.infoOf(hashed, signal, likelyChoice(query, request));
  const choice = choose(query, request, info);
  const bytes = await encoder.render(hashed, choice, signal);
  const { format } = choice === 'mirror' ? info : choice;
  return { ...contentOf(bytes, mediaTypeOf(format)), isNegotiated: query.format === 'auto' };
}
