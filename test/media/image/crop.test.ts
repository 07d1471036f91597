import sharp from 'sharp';
import { expect, test } from 'vitest';
import { exif, withExif } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import {
  animation,
  CORNERS,
  draw,
  expectColour,
  expectCorners,
  jpeg,
  photo,
  pixelsOf,
  quadrants,
  solid,
} from '../../support/pictures.js';

const BANDS = () => draw(300, 100, (x) => CORNERS[Math.floor(x / 100)]).png();

/** Builds one source under each set of options, and returns the decoded WebP of each. */
async function underEach(source, cases, config = {}) {
  const rules = Object.entries(cases).map(([name, options]) => ({ match: `${name}.*`, ...options }));
  const result = await convert(
    Object.fromEntries(rules.map((_, index) => [`${Object.keys(cases)[index]}.png`, source()])),
    { formats: ['webp'], widths: [50, 300], rules, ...config },
  );
  const decoded = await Promise.all(
    Object.keys(cases)
      .filter((name) => result.names.includes(`${name}.webp`))
      .map(async (name) => [name, await pixelsOf(result.file(`${name}.webp`))]),
  );
  return { ...result, ...Object.fromEntries(decoded) };
}

test('aspectRatio cuts at the position, in the mirror and at every width', async () => {
  const square = { aspectRatio: '1:1' };
  const { middle, left, focal, file } = await underEach(BANDS, {
    middle: square,
    left: { ...square, position: 'left' },
    focal: { aspectRatio: 1, position: { x: 0.9, y: 0.5 } },
  });
  for (const [index, picture] of [left, middle, focal].entries()) {
    expect(picture).toMatchObject({ width: 100, height: 100 });
    for (const x of [0.05, 0.95]) expectColour(picture.at(x, 0.5), CORNERS[index]);
  }
  expect(await pixelsOf(file('left.png')), 'left.png').toMatchObject({ width: 100, height: 100 });
  expect(await pixelsOf(file('left-50w.webp')), 'left-50w.webp').toMatchObject({ width: 50, height: 50 });
});

test("'attention' and 'entropy' find the part with something in it", async () => {
  const detail = await photo(100, 100).png().toBuffer();
  const source = () =>
    solid([128, 128, 128], 300, 100)
      .composite([{ input: detail, left: 200, top: 0 }])
      .png();
  const found = await underEach(source, {
    attention: { aspectRatio: 1, position: 'attention' },
    entropy: { aspectRatio: 1, position: 'entropy' },
  });
  for (const name of ['attention', 'entropy'])
    expect(found[name].at(0.7, 0.5).slice(0, 3)).not.toEqual([128, 128, 128]);
});

test("'contain' pads with the background, and 'inside' only scales", async () => {
  const padding = { aspectRatio: 1, fit: 'contain' };
  const { white, tinted, inside } = await underEach(BANDS, {
    white: padding,
    tinted: { ...padding, background: '#00f', position: 'top' },
    inside: { aspectRatio: 6, fit: 'inside' },
  });
  expect(white, 'the padded image').toMatchObject({ width: 300, height: 300 });
  expect(inside, "the image with fit: 'inside'").toMatchObject({ width: 150, height: 50 });
  expectColour(white.at(0.5, 0.1), [255, 255, 255]);
  expectColour(white.at(0.5, 0.5), CORNERS[1]);
  expectColour(tinted.at(0.5, 0.1), CORNERS[1]);
  expectColour(tinted.at(0.5, 0.9), [0, 0, 255]);
});

test('crop takes pixels or percentages, and one outside the picture is an error', async () => {
  const { pixels, percent, about } = await underEach(BANDS, {
    pixels: { crop: { left: 200, top: 0, width: 100, height: 40 } },
    percent: { crop: { left: '0%', top: '50%', width: '20%', height: '50%' } },
    outside: { crop: { left: 250, top: 0, width: 100, height: 40 } },
  });
  expect(pixels, 'the crop in pixels').toMatchObject({ width: 100, height: 40 });
  expect(percent, 'the crop in percent').toMatchObject({ width: 60, height: 50 });
  expectColour(pixels.at(0.05, 0.5), CORNERS[2]);
  expect(about('outside.png')).toMatchObject({
    code: 'option-invalid',
    message: expect.stringContaining('is 300x100'),
  });
});

test('an animation is cut frame by frame', async () => {
  const { file } = await convert(
    { 'a.gif': animation(80, 40, [50, 70]).gif({ delay: [50, 70] }) },
    { aspectRatio: 1, formats: ['webp'] },
  );
  for (const name of ['a.gif', 'a.webp'])
    expect(await sharp(file(name)).metadata()).toMatchObject({ width: 40, height: 40, pages: 2, delay: [50, 70] });
});

test("upscale with kernel 'nearest' keeps the hard edges of pixel art, and densities multiply the widths", async () => {
  const { file, names } = await convert(
    { 'a.png': quadrants(4, 4).png() },
    { widths: [32], densities: [1, 2], upscale: true, kernel: 'nearest', formats: ['webp'] },
  );
  expect(names).toEqual(['a-32w.webp', 'a.png', 'a.webp']);
  for (const [name, side] of [
    ['a.webp', 64],
    ['a-32w.webp', 32],
  ])
    expect((await pixelsOf(file(name))).data.equals(await quadrants(side, side).ensureAlpha().raw().toBuffer())).toBe(
      true,
    );
});

test('the built-in presets give their shapes, and a config changes one key by key', async () => {
  const names = ['thumbnail', 'avatar', 'product', 'og', 'hero'];
  const config = {
    formats: ['webp'],
    effort: 'fast',
    presets: { thumbnail: { widths: [160] } },
    rules: names.map((preset) => ({ match: `${preset}.*`, preset })),
  };
  const { manifest } = await convert(Object.fromEntries(names.map((name) => [`${name}.jpg`, jpeg(700, 333)])), config);
  const sizes = (name) =>
    [...new Set(manifest.images[`${name}.jpg`].variants.map(({ width, height }) => `${width}x${height}`))].sort();
  expect(Object.fromEntries(names.map((name) => [name, sizes(name)]))).toEqual({
    thumbnail: ['160x90'],
    avatar: ['192x192', '48x48', '96x96'],
    product: ['400x400', '700x700'],
    og: ['1200x630'],
    hero: ['600x285', '700x333'],
  });
});

test.each([
  'bayer',
  'floyd-steinberg',
  'atkinson',
  {
    map: [
      [0, 2],
      [3, 1],
    ],
  },
  {
    kernel: [
      [0, 0, 0.5],
      [0, 0.5, 0],
    ],
  },
])('dither %j gives pure black and white of the right mean at each width', async (dither) => {
  const { file } = await convert({ 'a.png': solid([128, 128, 128], 128, 64).png() }, { widths: [64, 128], dither });
  for (const name of ['a.png', 'a.webp', 'a-64w.webp', 'a-64w.avif']) {
    const reds = [...(await pixelsOf(file(name))).data].filter((_, index) => index % 4 === 0);
    expect([...new Set(reds)].sort()).toEqual([0, 255]);
    expect(reds.filter(Boolean).length / reds.length).toBeCloseTo(0.5, 1);
  }
});

test('dither can keep colour and more levels', async () => {
  const { file } = await convert(
    { 'a.png': photo(64, 64).png() },
    { formats: ['webp'], dither: { color: true, levels: 4 } },
  );
  const { data } = await pixelsOf(file('a.webp'));
  expect(
    [...new Set(data)].sort((a, b) => a - b),
    'channel values',
  ).toEqual([0, 85, 170, 255]);
  const hasColour = data.some((value, index) => index % 4 === 0 && value !== data[index + 1]);
  expect(hasColour, 'some pixel is not grey').toBe(true);
});

test('transform runs on every variant after resizing, and a change to what it does misses the cache', async () => {
  const stamp =
    (background) =>
    (image, { width }) =>
      image.composite([
        { input: { create: { width: width / 2, height: 8, channels: 3, background } }, gravity: 'northwest' },
      ]);
  const { project, file } = await convert({ 'a.png': quadrants().png() }, { widths: [48, 96], formats: ['webp'] });
  for (const [colour, expected, encoded] of [
    ['#fff', [255, 255, 255], 1],
    ['#fff', [255, 255, 255], 0],
    ['#000', [0, 0, 0], 1],
  ]) {
    expect(await project.build({ transform: stamp(colour) })).toMatchObject({ ok: true, encoded });
    for (const name of ['a.png', 'a.webp', 'a-48w.webp']) {
      expectColour((await pixelsOf(file(name))).at(0.25, 0.05), expected);
      await expectCorners(file(name));
    }
  }
  expect((await project.build({ transform: (image) => image.resize(10) })).diagnostics).toMatchObject([
    { code: 'transform-failed', message: expect.stringContaining('keep the size') },
  ]);
});

test('exif copies the facts asked for into the manifest, and never a location', async () => {
  const details = {
    33434: ['rational', 1, 250],
    33437: ['rational', 28, 10],
    34855: ['short', 200],
    36867: ['ascii', '2026:06:21 05:14:00'],
    42036: ['ascii', 'EF 50mm'],
  };
  const source = withExif(
    await jpeg(),
    exif({ 271: ['ascii', 'Canon'], 272: ['ascii', 'Canon EOS 5D'], 34665: ['directory', details] }),
  );
  const { manifest } = await convert(
    { 'all.jpg': source, 'some.jpg': source },
    { formats: [], exif: ['date', 'camera', 'lens', 'exposure'], rules: [{ match: 'some.*', exif: ['lens'] }] },
  );
  expect(manifest.images['all.jpg'].exif).toEqual({
    date: '2026-06-21T05:14:00',
    camera: 'Canon EOS 5D',
    lens: 'EF 50mm',
    exposure: { seconds: 0.004, fNumber: 2.8, iso: 200 },
  });
  expect(manifest.images['some.jpg'].exif).toEqual({ lens: 'EF 50mm' });
});

test('filename names the variants, which change with the picture; the mirror keeps its name and old ones go', async () => {
  const { project, names } = await convert(
    { 'x/a.jpg': jpeg() },
    { widths: [32, 64], formats: ['webp'], filename: '[name].[width]x[height].[hash].[ext]' },
  );
  expect(names).toEqual(
    [/^x\/a\.32x24\.\w{8}\.webp$/, /^x\/a\.64x48\.\w{8}\.webp$/, /^x\/a\.jpg$/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
  project.remove('node_modules');
  project.write({ 'src/img/x/a.jpg': await jpeg(64, 48, 2) });
  const watcher = await project.watch();
  const second = project.list();
  expect(second).toHaveLength(4);
  expect(
    second.filter((name) => names.includes(name)),
    'names that survived the edit',
  ).toEqual(['x/a.jpg']);
  expect(watcher.diagnostics()).toEqual([]);
  project.remove(`dist/img/${second[1]}`);
  await expect.poll(() => project.list()).toEqual(second);
});
