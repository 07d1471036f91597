import sharp from 'sharp';
import { expect, test } from 'vitest';
import { apng, exif, fixture, pngChunk, rewrap, SECRET, tiff, withChunks, withExif } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import { CORNERS, expectCorners, quadrants } from '../../support/pictures.js';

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

test('each frame of a turned animation comes out upright, and the frames keep their order', async () => {
  const first = await quadrants().raw().toBuffer();
  const frames = Buffer.concat([first, Buffer.alloc(first.length, 128)]);
  const turned = (value) =>
    sharp(frames, { raw: { width: 96, height: 128, channels: 3, pageHeight: 64 } })
      .withMetadata({ orientation: Number(value) })
      .webp({ lossless: true, delay: [100, 200] })
      .toBuffer();
  const sources = await Promise.all(Object.keys(SHOWN).map(async (value) => [`${value}.webp`, await turned(value)]));
  const { file } = await convert(Object.fromEntries(sources), { widths: [32, 200] });
  for (const value of Object.keys(SHOWN)) {
    for (const name of [`${value}.webp`, `${value}-32w.webp`]) await expectCorners(file(name), shown(value), 16);
    const { width, height, delay, orientation = 1 } = await sharp(file(`${value}.webp`)).metadata();
    const size = value > 4 ? { width: 64, height: 96 } : { width: 96, height: 64 };
    expect({ width, height, delay, orientation }, `${value}.webp`).toEqual({
      ...size,
      delay: [100, 200],
      orientation: 1,
    });
  }
});

test('an APNG, which is copied, keeps its orientation and nothing else of its EXIF data', async () => {
  const frame = await quadrants().png().toBuffer();
  const source = withChunks(apng(frame, frame), pngChunk('eXIf', exif({ 274: ['short', 6] })));
  for (const config of [{}, { metadata: 'copyright' }]) {
    const { file, manifest } = await convert({ 'turned.png': source }, config);
    expect((await sharp(file('turned.png')).metadata()).orientation, 'the orientation tag').toBe(6);
    expect(file('turned.png').includes(SECRET), 'whether the serial number is left').toBe(false);
    expect(manifest.images['turned.png']).toMatchObject({ width: 64, height: 96 });
  }
});

test.each([
  { xres: 8, yres: 4, orientation: 1, size: { width: 96, height: 128 } },
  { xres: 4, yres: 8, orientation: 1, size: { width: 192, height: 64 } },
  { xres: 8, yres: 4, orientation: 6, size: { width: 128, height: 96 } },
  { xres: 8, yres: 8.05, orientation: 1, size: { width: 96, height: 64 } },
])('a TIFF of $xres by $yres pixels per mm with orientation $orientation gets its true shape', async (given) => {
  const { xres, yres, orientation, size } = given;
  const source = await quadrants().withMetadata({ orientation }).tiff({ xres, yres, compression: 'lzw' }).toBuffer();
  const { file, manifest } = await convert({ 'fax.tif': source }, { widths: [32, 200] });
  expect(manifest.images['fax.jpg']).toMatchObject(size);
  expect(await sharp(file('fax.jpg')).metadata()).toMatchObject(size);
  for (const name of ['fax.jpg', 'fax-32w.webp']) await expectCorners(file(name), shown(orientation), 16);
});
