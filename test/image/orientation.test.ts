import sharp from 'sharp';
import { expect, test } from 'vitest';
import { fixture, rewrap, tiff, withExif } from '../support/containers.js';
import { convert } from '../support/convert.js';
import { CORNERS, expectCorners, quadrants } from '../support/pictures.js';

// This table from the EXIF standard says which stored corner shows at top left, top right, bottom left and bottom right.
const SHOWN = { 1: '0123', 2: '1032', 3: '3210', 4: '2301', 5: '0213', 6: '2031', 7: '3120', 8: '1302' };
const shown = (orientation) => [...SHOWN[orientation]].map((corner) => CORNERS[corner]);

test('every EXIF orientation comes out upright, with its size taken after rotation', async () => {
  const stored = await quadrants().jpeg({ quality: 95 }).toBuffer();
  const sources = Object.keys(SHOWN).map((value) => [
    `${value}.jpg`,
    withExif(stored, tiff({ 274: ['short', Number(value)] })),
  ]);
  const { file, manifest } = await convert(Object.fromEntries(sources), { widths: [32, 100] });
  for (const value of Object.keys(SHOWN)) {
    for (const name of [`${value}.jpg`, `${value}.avif`, `${value}-32w.webp`])
      await expectCorners(file(name), shown(value), 12);
    expect(manifest.images[`${value}.jpg`]).toMatchObject(
      value > 4 ? { width: 64, height: 96 } : { width: 96, height: 64 },
    );
    expect((await sharp(file(`${value}.jpg`)).metadata()).orientation).toBeUndefined();
  }
});

test.each([
  ['heic', 'jpg', async () => fixture('quadrants.heic')],
  ['avif', 'avif', () => quadrants().avif({ quality: 90 }).toBuffer()],
])('a %s that its container turns is turned once, with or without an EXIF tag', async (type, mirror, make) => {
  const { file, manifest } = await convert({
    [`plain.${type}`]: rewrap(await make(), { turns: 3 }),
    [`tagged.${type}`]: rewrap(await make(), { turns: 3, exif: tiff({ 274: ['short', 6] }) }),
  });
  for (const name of ['plain', 'tagged']) {
    expect(manifest.images[`${name}.${mirror}`]).toMatchObject({ width: 64, height: 96 });
    for (const extension of [mirror, 'webp']) await expectCorners(file(`${name}.${extension}`), shown(6));
  }
});
