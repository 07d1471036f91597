import { statSync } from 'node:fs';
import { formatByteSize } from '../../base/byte-size.js';
import { type Diagnostic, fileFailure, systemCodeOf } from '../../base/diagnostic.js';
import type { FileHashes } from '../../base/files/hash-index.js';
import { isRasterFormat } from '../../base/formats.js';
import type { Settings } from '../../config/settings.js';
import { cacheKey } from '../../media/cache/keys.js';
import { tooManyPixels } from '../../media/image/error.js';
import { frameOf } from '../../media/image/geometry.js';
import type { ImageHeader } from '../../media/image/header.js';
import { scaleTo } from '../../media/image/size.js';
import { canAnimate, decoderOf, type EncodeRequest, type ImageInfo, widthCap } from '../../media/image/targets.js';
import type { HashedSource, Source } from '../../media/workers/source.js';

export type ReadResult =
  | { state: 'read'; hashed: HashedSource }
  | { state: 'failed'; diagnostic: Diagnostic & { changedAt?: number } }
  | { state: 'gone' };

/** Hashes a source as it is on disk now. */
export function readSource(source: Source, hashes: FileHashes, { limits }: Settings): ReadResult {
  const { file } = source;
  let changedAt: number | undefined;
  try {
    const stats = statSync(file);
    changedAt = stats.ctimeMs;
    if (!stats.isFile()) return { state: 'gone' };
    if (stats.size > limits.fileSize) {
      const message = `is ${formatByteSize(stats.size)}, over the limit of ${formatByteSize(limits.fileSize)}. Export a smaller file, or raise limits.fileSize.`;
      return { state: 'failed', diagnostic: { level: 'error', code: 'too-large', file, message } };
    }
    const hash = hashes.of(file, stats);
    const key = cacheKey(hash, source.request);
    return { state: 'read', hashed: { ...source, hash, key, bytes: stats.size, changedAt } };
  } catch (error) {
    if (/ENOENT|ENOTDIR/.test(systemCodeOf(error) ?? '')) return { state: 'gone' };
    const diagnostic = fileFailure('read', file, error);
    // Windows locks a file while it is being copied. With `changedAt`, a watcher waits for it as for any slow copy.
    return { state: 'failed', diagnostic: systemCodeOf(error) === 'EBUSY' ? { ...diagnostic, changedAt } : diagnostic };
  }
}

/** Checks a cached image against `limits.pixels`, so that it is refused just as it would be when decoded. */
export function checkPixelLimit({ pixels }: ImageInfo, { limits }: Settings): Diagnostic | undefined {
  if (pixels <= limits.pixels) return undefined;
  const { code, message } = tooManyPixels(pixels, limits.pixels);
  return { level: 'error', code, message };
}

/** Predicts a source's `ImageInfo` from its header alone, for a dry run. */
export function forecastInfo({ source, kind, alpha, hdr, format }: ImageHeader, request: EncodeRequest): ImageInfo {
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
