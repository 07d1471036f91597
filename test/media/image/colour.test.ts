import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import {
  displayP3Profile,
  fixture,
  iccProfile,
  pngChunk,
  rewrap,
  withChunks,
  withProfile,
} from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import {
  CORNERS,
  draw,
  expectColour,
  expectCorners,
  photo,
  pixelsOf,
  quadrants,
  solid,
} from '../../support/pictures.js';

// The expected colours come from the published matrices to linear sRGB, not from any decoder.
const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
const encoded = (light) =>
  255 * (light <= 0.0031308 ? Math.max(0, light) * 12.92 : 1.055 * Math.min(1, light) ** (1 / 2.4) - 0.055);
const through = (matrix, curve) =>
  CORNERS.map((colour) =>
    matrix.map((row) => encoded(row.reduce((sum, weight, channel) => sum + weight * curve(colour[channel] / 255), 0))),
  );
const FROM_P3 = through(
  [
    [1.2249, -0.2249, 0],
    [-0.0421, 1.0421, 0],
    [-0.0196, -0.0786, 1.0983],
  ],
  linear,
);
const FROM_ADOBE = through(
  [
    [1.3984, -0.3984, 0],
    [0, 1, 0],
    [0, -0.0429, 1.0429],
  ],
  (value) => value ** 2.2,
);
const ADOBE = [
  [0.6097, 0.3111, 0.0195],
  [0.2053, 0.6257, 0.0609],
  [0.1492, 0.0632, 0.7446],
];
const SRGB = [
  [0.4361, 0.2225, 0.0139],
  [0.3851, 0.7169, 0.0971],
  [0.1431, 0.0606, 0.7141],
];
const SHARP = { quality: 'max', formats: ['webp'], gamut: 'srgb' };

test("with gamut: 'srgb', Display P3 becomes sRGB in every container, by profile or by code points", async () => {
  const icc = await displayP3Profile();
  const profile = pngChunk('iCCP', 'p3\0\0', deflateSync(icc));
  const avif = await quadrants().avif({ quality: 95 }).toBuffer();
  const { file, manifest } = await convert(
    {
      'a.jpg': withProfile(await quadrants().jpeg({ quality: 98 }).toBuffer(), icc),
      'b.png': withChunks(await quadrants().png().toBuffer(), profile),
      'deep.png': withChunks(await quadrants().toColourspace('rgb16').png().toBuffer(), profile),
      'coded.png': withChunks(await quadrants().png().toBuffer(), pngChunk('cICP', [12, 13, 0, 1])),
      'c.heic': rewrap(fixture('quadrants.heic'), { icc }),
      'd.heic': rewrap(fixture('quadrants.heic'), { nclx: [12, 13] }),
      'e.avif': rewrap(avif, { nclx: [12, 13] }),
      'f.avif': rewrap(await quadrants().avif({ quality: 95, bitdepth: 10 }).toBuffer(), { icc }),
    },
    SHARP,
  );
  const paths = Object.values(manifest.images).flatMap(({ variants }) => variants.map(({ path }) => path));
  expect(paths).toHaveLength(16);
  for (const path of paths) {
    await expectCorners(file(path), FROM_P3, 7);
    expect((await sharp(file(path)).metadata()).icc).toBeUndefined();
  }
});

test('Adobe RGB and a profile that swaps the channels are applied', async () => {
  const stored = await quadrants().jpeg({ quality: 98 }).toBuffer();
  const { file } = await convert(
    {
      'adobe.jpg': withProfile(stored, iccProfile(ADOBE, 2.2)),
      'swap.jpg': withProfile(stored, iccProfile([SRGB[1], SRGB[2], SRGB[0]], 2.2)),
    },
    SHARP,
  );
  await expectCorners(file('adobe.jpg'), FROM_ADOBE, 7);
  await expectCorners(
    file('swap.jpg'),
    CORNERS.map(([red, green, blue]) => [blue, red, green]),
  );
});

test('CMYK, grey and 16-bit files come out as the colours that they show', async () => {
  const { file } = await convert(
    {
      'ink.jpg': solid([160, 110, 90]).withIccProfile('cmyk').toColourspace('cmyk').jpeg({ quality: 98 }),
      'grey.jpg': solid([120, 120, 120]).toColourspace('b-w').jpeg(),
      'deep.png': solid([120, 120, 120]).toColourspace('grey16').png(),
      'scan.tiff': quadrants().toColourspace('rgb16').tiff({ compression: 'lzw' }),
    },
    SHARP,
  );
  expect((await sharp(file('ink.jpg')).metadata()).space).toBe('srgb');
  expectColour((await pixelsOf(file('ink.jpg'))).at(0.5, 0.5), [160, 110, 90], 14);
  for (const name of ['grey.webp', 'deep.webp'])
    expectColour((await pixelsOf(file(name))).at(0.5, 0.5), [120, 120, 120], 2);
  await expectCorners(file('scan.jpg'));
});

test("a PNG's gamma is applied, as browsers apply it", async () => {
  const { file } = await convert({
    'a.png': withChunks(await solid([64, 64, 64]).png().toBuffer(), pngChunk('gAMA', [0, 1, 0x86, 0xa0])),
  });
  expectColour((await pixelsOf(file('a.png'))).at(0.5, 0.5), Array(3).fill(encoded(64 / 255)), 1);
});

test('HDR mid-grey lands on mid-grey, and highlights are not clipped flat', async () => {
  // BT.2408 puts an 18% grey card at a signal of 38% in both PQ and HLG.
  const signal = await draw(96, 64, (x) => Array(3).fill([97, 160, 190][Math.floor(x / 32)]))
    .avif({ quality: 95 })
    .toBuffer();
  const { file } = await convert(
    { 'pq.avif': rewrap(signal, { nclx: [9, 16] }), 'hlg.avif': rewrap(signal, { nclx: [9, 18] }) },
    SHARP,
  );
  for (const name of ['pq.webp', 'hlg.webp']) {
    const { at } = await pixelsOf(file(name));
    expectColour(at(0.15, 0.5), Array(3).fill(encoded(26 / 203)), 6);
    expect(at(0.85, 0.5)[0]).toBeGreaterThan(at(0.5, 0.5)[0] + 5);
  }
});

test('transparency is kept and never turns black, and a fully opaque alpha channel is dropped', async () => {
  const cutOut = () => draw(96, 64, (x) => (x < 48 ? [0, 0, 0, 0] : [200, 60, 40, 255]));
  const { file, names } = await convert(
    {
      'cut.png': cutOut().png(),
      'layer.tiff': cutOut().tiff({ compression: 'lzw' }),
      'solid.tiff': photo(96, 64).ensureAlpha().tiff({ compression: 'lzw' }),
      'named.jpg': cutOut().png(),
    },
    { formats: ['avif', 'webp', 'jpeg'], widths: [48, 96] },
  );
  for (const name of names.filter((path) => /^(cut|layer)/.test(path))) {
    const { at } = await pixelsOf(file(name));
    expect(at(0.2, 0.5)[3], `alpha on the left of ${name}`).toBe(0);
    expect(at(0.8, 0.5)[3], `alpha on the right of ${name}`).toBe(255);
  }
  expect(names).toEqual(expect.arrayContaining(['layer.png', 'cut-48w.png', 'solid.jpg']));
  expect((await sharp(file('solid.webp')).metadata()).hasAlpha).toBe(false);
  expectColour((await pixelsOf(file('named.jpg'))).at(0.2, 0.5), [255, 255, 255]);
});
