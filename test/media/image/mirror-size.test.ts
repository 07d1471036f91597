import sharp from 'sharp';
import { expect, test } from 'vitest';
import { shrinkMirror } from '../../../src/media/image/mirror-size.js';
import { convert } from '../../support/convert.js';
import { draw, meanDifference, photo, randomFrom, screenshot } from '../../support/pictures.js';

const random = randomFrom(3);
const cells = Array.from({ length: 70 * 34 }, () => (random() < 0.5 ? 0 : 255));
const qrCode = draw(210, 100, (x, y) => Array(3).fill(cells[Math.floor(x / 3) + Math.floor(y / 3) * 70]));
const stacked = await screenshot(210, 120).raw().toBuffer();
const frames = sharp(stacked, { raw: { width: 210, height: 120, channels: 3, pageHeight: 60 } });

const SOURCES = {
  'sixteen.png': photo(210, 100).png({ palette: true, colours: 16 }),
  'grey.png': photo(210, 100).toColourspace('b-w').png({ adaptiveFiltering: true }),
  'turned-grey.png': photo(100, 200)
    .toColourspace('b-w')
    .withMetadata({ orientation: 6 })
    .png({ adaptiveFiltering: true }),
  'two.png': photo(210, 100).threshold().png({ palette: true, colours: 2 }),
  'text.png': screenshot(210, 100).png({ compressionLevel: 9 }),
  'text.webp': screenshot(210, 100).webp({ lossless: true }),
  'sixteen.gif': photo(210, 100).gif({ colours: 16, dither: 0 }),
  'moving.gif': frames.gif({ delay: [50, 90] }),
  'rough.jpg': photo(210, 300).jpeg({ quality: 8 }),
  'turned.jpg': photo(300, 200).withMetadata({ orientation: 6 }).jpeg({ quality: 20 }),
  'rough.webp': photo(210, 300).webp({ quality: 5 }),
};

test('a mirror file is no larger than its source, and still shows its picture', async () => {
  const { file, source, diagnostics } = await convert(SOURCES, { widths: [200], formats: [] });
  expect(diagnostics.filter(({ level }) => level !== 'info')).toEqual([]);
  const thumbnailOf = (bytes) =>
    sharp(bytes).autoOrient().resize(10, 10, { fit: 'fill' }).removeAlpha().raw().toBuffer();
  for (const name of Object.keys(SOURCES)) {
    expect.soft(file(name).length, `bytes of ${name}`).toBeLessThanOrEqual(source(name).length);
    expect.soft((await sharp(file(name)).metadata()).width, `width of ${name}`).toBe(200);
    const difference = meanDifference(await thumbnailOf(file(name)), await thumbnailOf(source(name)));
    expect.soft(difference, `change in ${name}`).toBeLessThan(8);
  }
  expect(await sharp(file('moving.gif')).metadata()).toMatchObject({ pages: 2, delay: [50, 90] });
});

test('a regular grid, which compresses worse at any other scale, grows by less than a tenth', async () => {
  const { file, source } = await convert(
    { 'a.png': qrCode.png({ palette: true, colours: 2 }) },
    { widths: [200], formats: [] },
  );
  expect(file('a.png').length).toBeLessThan(source('a.png').length * 1.1);
});

test('a JPEG that no quality can bring down to its source keeps the quality that was asked for', async () => {
  const first = Buffer.alloc(300);
  const job = {
    format: 'jpeg',
    decodedImage: { info: { kind: 'photo' }, maxMirrorBytes: 100 },
    quality: 77,
    encodeLossy: async (quality) => Buffer.alloc(200 + quality),
    finish: (bytes) => bytes,
  };
  expect(await shrinkMirror(first, job)).toBe(first);
});
