import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readBmp, readIco } from '../../../../src/media/image/containers/bitmap.js';
import { trackSize } from '../../../../src/media/image/containers/boxes.js';
import { readHeif } from '../../../../src/media/image/containers/heif.js';
import { findPreviews, isRawCutShort } from '../../../../src/media/image/containers/raw.js';
import { readSvg } from '../../../../src/media/image/containers/svg.js';
import { ImageError } from '../../../../src/media/image/error.js';
import { hasLocation } from '../../../../src/media/image/metadata/location.js';
import { scrub, scrubSvg } from '../../../../src/media/image/metadata/scrub.js';
import { sniff } from '../../../../src/media/image/sniff.js';
import { bmp, dng, exif, fixture, ico, RAW_CONTAINERS, rewrap, withExif } from '../../../support/containers.js';
import { animation, jpeg, photo } from '../../../support/pictures.js';

const small = withExif(await jpeg(16, 16));
const png = await photo(8, 8).png().toBuffer();
const scrubber = (format) => (bytes) => scrub(bytes, format, { author: 'A' });
const rawReaders = (bytes) => [findPreviews(bytes), isRawCutShort(bytes)];
const PARSERS = [
  ['JPEG', small, scrubber('jpeg')],
  ['PNG', png, scrubber('png')],
  ['WebP', await photo(8, 8).webp().toBuffer(), scrubber('webp')],
  ['GIF', await animation(8, 8, [50, 50]).gif().toBuffer(), scrubber('gif')],
  ['AVIF', fixture('animated.avif'), (bytes) => [scrub(bytes, 'avif'), trackSize(bytes)]],
  ['HEIC', rewrap(fixture('quadrants.heic'), { exif: exif(), turns: 1, thumbnail: true }), readHeif],
  ['ICO', ico(png), readIco],
  ['BMP', bmp(3, 3), readBmp],
  [
    'SVG',
    Buffer.from(
      `<!DOCTYPE svg [<!ENTITY a "b">]><svg viewBox="0 0 1 1"><image href="data:image/png;base64,${png.toString('base64')}"/></svg>`,
    ),
    (bytes) => [readSvg(bytes), scrubSvg(bytes)],
  ],
  ['DNG', dng({ width: 4, height: 4, preview: small }), rawReaders],
  ...Object.entries(RAW_CONTAINERS).map(([name, wrap]) => [name, wrap(small, 1), rawReaders]),
];

test.each(PARSERS)(
  '%s: cut or mutated input gives a result or an error of ours, and never hangs',
  (_, sample, parse) => {
    expect(parse(sample)).toBeDefined();
    const position = fc.nat(sample.length - 1);
    const damage = fc.array(fc.tuple(position, fc.constantFrom(0, 1, 0x7f, 0xff), fc.integer({ min: 1, max: 4 })), {
      maxLength: 6,
    });
    const property = fc.property(fc.option(position, { nil: undefined, freq: 2 }), damage, (length, changes) => {
      const bytes = Buffer.from(sample);
      for (const [at, value, run] of changes) bytes.fill(value, at, Math.min(bytes.length, at + run));
      const input = bytes.subarray(0, length);
      expect(typeof hasLocation(input)).toBe('boolean');
      for (const read of [parse, () => sniff(input, 'raw')]) {
        try {
          read(input);
        } catch (error) {
          // Buffer's own bounds check detects a truncated file, and the worker turns that error into a message.
          if (!(error instanceof RangeError)) expect(error).toBeInstanceOf(ImageError);
        }
      }
    });
    fc.assert(property, { seed: 20261221, numRuns: 600 });
  },
);
