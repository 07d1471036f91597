// Removes metadata, including the GPS location, from the files that are published.
import { isRasterFormat, type RasterFormat } from '../../formats.js';
import { scrubGif } from '../containers/gif.js';
import { scrubAvif } from '../containers/heif.js';
import { exifOfJpeg, readJpeg, scrubJpeg } from '../containers/jpeg.js';
import { scrubPng } from '../containers/png.js';
import { replaceEmbeddedImages } from '../containers/svg.js';
import { orientationOf, TAG, writeExif } from '../containers/tiff.js';
import { scrubWebp } from '../containers/webp.js';
import { recognise } from '../sniff.js';
import { type Credit, creditExif } from './credit.js';
import { removeEditorNotes } from './svg-notes.js';

/** Removes all metadata without touching the pixels. Each container keeps a fixed list of parts and drops the rest. */
export function scrub(bytes: Buffer, format: RasterFormat, credit?: Credit, keepProfile = false): Buffer {
  if (format === 'avif') return scrubAvif(bytes);
  if (format === 'gif') return scrubGif(bytes, [credit?.author, credit?.rights].filter(Boolean).join(', '));
  const scrubContainer = { jpeg: scrubJpeg, png: scrubPng, webp: scrubWebp }[format];
  return scrubContainer(bytes, credit && creditExif(credit), { keepProfile });
}

/** Scrubs an image whose pixels are not converted, so it keeps its profile and orientation. */
export function scrubUnconverted(image: Buffer, keepsCredit = false): Buffer {
  const format = recognise(image);
  try {
    if (format === 'svg') return scrubSvg(image, keepsCredit);
    if (format !== 'jpeg') return isRasterFormat(format) ? scrub(image, format, undefined, true) : image;
    const orientation = orientationOf(exifOfJpeg(readJpeg(image))) ?? 1;
    const exif = orientation > 1 ? writeExif([[TAG.orientation, orientation]]) : undefined;
    return scrubJpeg(image, exif, { keepProfile: true });
  } catch {
    // The caller searches the result for a location and warns.
    return image;
  }
}

/** Scrubs an SVG and the images in it. */
export function scrubSvg(bytes: Buffer, keepsCredit = false): Buffer {
  return replaceEmbeddedImages(removeEditorNotes(bytes, keepsCredit), (image) => scrubUnconverted(image, keepsCredit));
}
