import { isRasterFormat, isWebFormat, type SourceFormat } from '../formats.js';
import { readBmp, readIco } from './containers/bitmap.js';
import { trackSize } from './containers/boxes.js';
import { readSvg } from './containers/svg.js';
import { decode, isUndecodableAnimation } from './decode.js';
import { readHeader } from './decoders/sharp.js';
import { isAltered } from './geometry.js';
import { hasLocation } from './metadata/location.js';
import type { DecodeLimits } from './pixels.js';
import { sniff } from './sniff.js';
import type { EncodeRequest, ImageInfo } from './targets.js';

/** What a page needs to know of a file before any variant of it is made. */
export interface ImageHeader extends Pick<ImageInfo, 'format' | 'kind' | 'alpha' | 'source' | 'ratio'> {
  /** Whether browsers can show the file as it is. */
  isShowable: boolean;
  hasLocation: boolean;
  /** Browsers disagree on its size: some apply an EXIF rotation in a PNG or WebP, and some do not. */
  isAmbiguous?: boolean;
}

async function readWebHeader(
  bytes: Buffer,
  format: SourceFormat,
): Promise<Omit<ImageHeader, 'format' | 'isShowable' | 'hasLocation'>> {
  if (!isRasterFormat(format)) {
    const size =
      format === 'svg' ? readSvg(bytes) : { ...(format === 'bmp' ? readBmp : readIco)(bytes), ratio: undefined };
    return { kind: 'copy', alpha: true, source: { width: size.width, height: size.height }, ratio: size.ratio };
  }
  // libvips does not open AVIF sequences at all.
  if (format === 'avif' && isUndecodableAnimation(bytes, format))
    return { kind: 'copy', alpha: true, source: trackSize(bytes) };
  const { autoOrient, orientation = 1, pages = 1, hasAlpha } = await readHeader(bytes);
  const kind = isUndecodableAnimation(bytes, format) ? 'copy' : pages > 1 && format !== 'avif' ? 'animation' : 'photo';
  return { kind, alpha: hasAlpha, source: autoOrient, isAmbiguous: orientation > 1 && format !== 'jpeg' };
}

/** Reads only the header where that is enough. */
export async function readImageHeader(
  bytes: Buffer,
  request: EncodeRequest,
  admit: DecodeLimits['admit'],
): Promise<ImageHeader> {
  const format = sniff(bytes, request.extensionFormat);
  const common = { isShowable: isWebFormat(format), hasLocation: hasLocation(bytes) };
  if (isWebFormat(format)) return { ...(await readWebHeader(bytes, format)), format, ...common };
  const { info } = await decode(bytes, request, admit);
  return {
    format: info.format,
    kind: info.kind,
    alpha: info.alpha,
    source: isAltered(request.recipe) ? info.uncut : { width: info.width, height: info.height },
    ...common,
  };
}
