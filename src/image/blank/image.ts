// Takes the location and serial numbers out of an image of any format, and changes nothing else.
import type { SourceFormat } from '../../formats.js';
import { readTiff, TAG } from '../containers/tiff.js';
import { recognise } from '../sniff.js';
import { type Blanker, untilDamage } from './blanker.js';
import { blankJpegSegments } from './jpeg.js';
import { blankCanonHeap } from './maker-notes.js';
import { blankMetadata } from './metadata.js';
import { blankPng } from './png.js';

/** Overwrites `bytes`. The result is another buffer only where the length may have changed. */
export function blankImage(bytes: Buffer, blanker: Blanker, extensionFormat?: SourceFormat): Buffer {
  const format = recognise(bytes, extensionFormat);
  if (format === 'png') return blankPng(bytes, blanker);
  // A DNG says in its standard tags all that is needed to develop it.
  blanker.keepsMakerNotes = format === 'raw' && !readTiff(bytes)[0]?.has(TAG.dngVersion);
  untilDamage(() => {
    if (format === 'jpeg') blankJpegSegments(bytes, blanker);
    if (bytes.toString('latin1', 6, 14) === 'HEAPCCDR') blankCanonHeap(bytes.subarray(bytes.readUInt32LE(2)), blanker);
  });
  blankMetadata(bytes, blanker);
  return bytes;
}
