// Prepares an image for sending in its own format, which it keeps whatever that is.
import type { SourceFormat } from '../../formats.js';
import { scrubHeic } from '../containers/heif.js';
import { recognise } from '../sniff.js';
import { hasCameraData } from './camera-data.js';
import { hasLocation } from './location.js';
import { scrubUnconverted } from './scrub.js';
import { mayNameLocalPath } from './svg-notes.js';

/** Camera data is a serial number, a thumbnail, an embedded video or a local path. */
export type PrivateData = 'location' | 'camera-data';

type Result =
  | { state: 'clean' }
  | { state: 'scrubbed'; bytes: Buffer; hadLocation: boolean }
  /** The file holds something that cannot be removed. */
  | { state: 'private'; holds: PrivateData };

function mayHoldCameraData(bytes: Buffer, format: SourceFormat | undefined): boolean {
  // Every camera puts a preview or a thumbnail into these, and each maker marks it in its own way.
  if (format === 'raw' || format === 'heic') return true;
  if (format === 'avif' && bytes.includes('thmb')) return true;
  return (format === 'svg' && mayNameLocalPath(bytes)) || hasCameraData(bytes);
}

/** The result is undefined for a format that cannot be scrubbed, and for a damaged file. */
function scrubbedCopy(bytes: Buffer, format: SourceFormat | undefined): Buffer | undefined {
  if (format !== 'heic') {
    const scrubbed = scrubUnconverted(bytes);
    // An SVG that has nothing to remove comes back as it is.
    return scrubbed === bytes && format !== 'svg' ? undefined : scrubbed;
  }
  try {
    return scrubHeic(bytes);
  } catch {
    return undefined;
  }
}

export function withoutPrivateData(bytes: Buffer, extensionFormat: SourceFormat | undefined): Result {
  const format = recognise(bytes, extensionFormat);
  const hadLocation = hasLocation(bytes);
  if (!hadLocation && !mayHoldCameraData(bytes, format)) return { state: 'clean' };
  const scrubbed = scrubbedCopy(bytes, format);
  if (hadLocation && hasLocation(scrubbed ?? bytes)) return { state: 'private', holds: 'location' };
  return scrubbed ? { state: 'scrubbed', bytes: scrubbed, hadLocation } : { state: 'private', holds: 'camera-data' };
}
