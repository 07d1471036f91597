import type { SourceFormat } from '../../../base/formats.js';
import type { ColourSpace } from '../colour.js';
import { brandsOf, findBox } from '../containers/boxes.js';
import { findGainMap } from './container.js';

/** How a source holds HDR. Only a JPEG's gain map can be kept. `signal` is a picture coded with the PQ or HLG curve. */
export type HdrKind = 'jpeg-gain-map' | 'heif-gain-map' | 'signal';

export function hdrKindOf(bytes: Buffer, format: SourceFormat, space?: ColourSpace): HdrKind | undefined {
  if (space?.hdr) return 'signal';
  if (format === 'jpeg') return findGainMap(bytes) && 'jpeg-gain-map';
  if (format !== 'heic' && format !== 'avif') return undefined;
  // The standard marks a gain map with a brand. Apple and Samsung name theirs as an auxiliary image.
  const hasMap = brandsOf(bytes).includes('tmap') || findBox(bytes, 'meta')?.body.includes(':aux:hdrgainmap');
  return hasMap ? 'heif-gain-map' : undefined;
}
