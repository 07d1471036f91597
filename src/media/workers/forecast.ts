// A dry run encodes nothing, so it foresees a source's files from its header.
import { isRasterFormat } from '../../base/formats.js';
import type { Cache } from '../cache/cache.js';
import { frameOf } from '../image/geometry.js';
import type { ImageHeader } from '../image/header.js';
import { scaleTo } from '../image/size.js';
import { canAnimate, decoderOf, type EncodeRequest, type ImageInfo, targetsFor, widthCap } from '../image/targets.js';
import type { ImageJob } from './job.js';

function forecastInfo({ source, kind, alpha, hdr, format }: ImageHeader, request: EncodeRequest): ImageInfo {
  // The crop is left out, because only a real run reports a crop that does not fit.
  const { shaped, width } = frameOf(source, { ...request.recipe, crop: undefined }, widthCap(request));
  const size = kind === 'copy' ? source : scaleTo(shaped, width);
  const isRenamed =
    kind !== 'copy' &&
    isRasterFormat(request.extensionFormat) &&
    (kind !== 'animation' || canAnimate(request.extensionFormat));
  return {
    ...size,
    source: shaped,
    uncut: source,
    kind,
    alpha,
    hdr,
    pixels: 0,
    decoder: decoderOf(request.extensionFormat),
    format: isRenamed ? (request.extensionFormat as ImageInfo['format']) : format,
    warnings: [],
  };
}

/** Fills in an entry as if every file were in the cache. Returns whether a real run would have to encode any of them. */
export function forecastEntry({ key, request }: ImageJob['source'], header: ImageHeader, cache: Cache): boolean {
  const entry = cache.entry(key);
  entry.info ??= forecastInfo(header, request);
  const targets = targetsFor(entry.info, request);
  cache.recover(key, targets);
  for (const { id, width } of targets) entry.outputs[id] ??= { bytes: width, hash: '' };
  return targets.some(({ id }) => entry.outputs[id]?.hash === '');
}
