import sharp from 'sharp';
import { expect, test } from 'vitest';
import { scrub } from '../../../src/media/image/metadata/scrub.js';
import { apng, bmp, fixture, ico, withExif, withSegment } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import {
  animation,
  CORNERS,
  draw,
  expectCorners,
  jpeg,
  meanDifference,
  photo,
  pixelsOf,
  quadrants,
  screenshot,
  solid,
} from '../../support/pictures.js';

test('a screenshot keeps its exact pixels in WebP, and its mirror is no larger than it', async () => {
  const { file, source } = await convert({ 'shot.png': screenshot(500, 200).png({ palette: true }) });
  expect((await pixelsOf(file('shot.webp'))).data.equals((await pixelsOf(source('shot.png'))).data)).toBe(true);
  expect(file('shot.png').length).toBeLessThanOrEqual(source('shot.png').length);
  expect(file('shot-400w.webp').includes('VP8L')).toBe(true);
  expect((await sharp(file('shot.avif')).metadata()).chromaSubsampling ?? '4:4:4').toBe('4:4:4');
});

test('an icon keeps its exact pixels in WebP, although no two neighbours are alike', async () => {
  const icon = draw(32, 32, (x, y) => CORNERS[(x + y) % 4]).png();
  const { file, source } = await convert({ 'icon.png': icon }, { formats: ['webp'] });
  expect(meanDifference((await pixelsOf(file('icon.webp'))).data, (await pixelsOf(source('icon.png'))).data)).toBe(0);
});

test('a photo saved as PNG is encoded as a photo, and `lossless` overrides the guess both ways', async () => {
  const rules = [
    { match: 'exact.*', lossless: true },
    { match: 'rough.*', lossless: false },
  ];
  const { file, source } = await convert(
    {
      'photo.png': photo(200, 100).png(),
      'exact.png': photo(200, 100, 2).png(),
      'rough.png': screenshot(200, 100).png(),
    },
    { rules },
  );
  const isLossless = (name) => file(name).includes('VP8L');
  expect(isLossless('photo.webp'), 'photo.webp is lossless').toBe(false);
  expect(isLossless('exact.webp'), 'exact.webp is lossless').toBe(true);
  expect(isLossless('rough.webp'), 'rough.webp is lossless').toBe(false);
  expect(meanDifference((await pixelsOf(file('exact.webp'))).data, (await pixelsOf(source('exact.png'))).data)).toBe(0);
});

test('a heavily compressed JPEG is stripped and never grows, at its own size or scaled down', async () => {
  const small = await photo(300, 200).jpeg({ quality: 20 }).toBuffer();
  const { file, source } = await convert(
    { 'small.jpg': withExif(small), 'wide.jpg': photo(420, 200).jpeg({ quality: 20 }) },
    { widths: [400], formats: [] },
  );
  expect(file('small.jpg').length).toBeLessThanOrEqual(small.length);
  expect((await pixelsOf(file('small.jpg'))).data.equals((await pixelsOf(small)).data)).toBe(true);
  expect((await pixelsOf(file('wide.jpg'))).width).toBe(400);
  expect(file('wide.jpg').length).toBeLessThanOrEqual(source('wide.jpg').length);
});

test.each(['gif', 'webp'])('an animated %s keeps its frames, delays and loop count, and gets no AVIF', async (type) => {
  const timing = { delay: [50, 120, 300], loop: 3 };
  const { file, names, manifest } = await convert(
    {
      [`a.${type}`]: animation(80, 40, timing.delay)[type](timing),
      [`wide.${type}`]: animation(200, 100, timing.delay)[type](timing),
    },
    { widths: [40, 100] },
  );
  expect(manifest.images[`a.${type}`]).toMatchObject({ width: 80, height: 40 });
  expect(manifest.images[`wide.${type}`]).toMatchObject({ width: 100, height: 50 });
  expect(names).toContain('a-40w.webp');
  for (const name of names) {
    const { width, height, format, ...rest } = await sharp(file(name)).metadata();
    expect({ name, ratio: width / height, ...rest }).toMatchObject({ name, ratio: 2, pages: 3, ...timing });
  }
});

test('an APNG and an animated AVIF stay animated, and have no still variants', async () => {
  const frames = await Promise.all([0, 1].map((index) => solid(CORNERS[index]).png().toBuffer()));
  const { file, source, names, manifest } = await convert(
    { 'a.png': apng(...frames), 'b.avif': fixture('animated.avif') },
    { widths: [32] },
  );
  expect(names).toEqual(['a.png', 'b.avif']);
  expect(file('a.png').equals(source('a.png'))).toBe(true);
  expect(file('b.avif').includes('stsz')).toBe(true);
  expect(manifest.images['b.avif']).toMatchObject({ width: 64, height: 48 });
});

test("the decoder goes by the bytes, and the mirror's bytes fit its name", async () => {
  const { file, ok } = await convert({
    'phone.jpg': fixture('quadrants.heic'),
    'edit.NEF': quadrants().jpeg(),
    'IMG_1.JPG': quadrants().png(),
    'saved.png': quadrants().webp(),
  });
  expect(ok).toBe(true);
  for (const [name, format] of Object.entries({
    'phone.jpg': 'jpeg',
    'edit.jpg': 'jpeg',
    'IMG_1.JPG': 'jpeg',
    'saved.png': 'png',
  })) {
    expect((await sharp(file(name)).metadata()).format).toBe(format);
    await expectCorners(file(name));
  }
});

test('a JPEG with stray bytes, or without its end marker, is converted', async () => {
  const whole = await quadrants().jpeg().toBuffer();
  const table = whole.indexOf(Buffer.from([0xff, 0xc0]));
  const { file, diagnostics } = await convert({
    'stray.jpg': Buffer.concat([whole.subarray(0, table), Buffer.from([1, 2, 3]), whole.subarray(table)]),
    'open.jpg': whole.subarray(0, -2),
    'odd.jpg': withSegment(whole, 0xe0, 'JFIF\0\x03\x07\0\0\x01\0\x01\0\0'),
  });
  expect(diagnostics).toEqual([]);
  for (const name of ['stray', 'open', 'odd'])
    for (const type of ['jpg', 'webp']) await expectCorners(file(`${name}.${type}`));
});

test('a file that is no whole image is named with its cause, and nothing of it is published', async () => {
  const half = async (image) => {
    const bytes = await (image.toBuffer?.() ?? image);
    return bytes.subarray(0, Math.floor(bytes.length * 0.7));
  };
  const cut = {
    jpg: jpeg(200, 200),
    png: photo(99, 99).png(),
    webp: photo(99, 99).webp(),
    gif: photo(99, 99).gif(),
    avif: photo(99, 99).avif({ quality: 90 }),
    tiff: photo(99, 99).tiff(),
    heic: fixture('quadrants.heic'),
    bmp: bmp(9, 9),
    svg: Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"><g><path d="M0 0 9 9"/></g></svg>'),
  };
  const faults = {
    ...Object.fromEntries(
      Object.entries(cut).map(([type, image]) => [`cut-${type}.${type}`, [half(image), 'truncated']]),
    ),
    'grey.jpg': [Buffer.concat([await half(jpeg(200, 200)), Buffer.from([0xff, 0xd9])]), 'corrupt-image'],
    'empty.jpg': ['', 'empty-file'],
    'lfs.jpg': ['version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n', 'lfs-pointer'],
    'page.jpg': ['<!DOCTYPE html><title>404</title>', 'not-an-image'],
    'photo.svg': [jpeg(), 'wrong-extension'],
  };
  const { about, names, ok, failed } = await convert({
    ...Object.fromEntries(Object.entries(faults).map(([name, [content]]) => [name, content])),
    'good.jpg': jpeg(),
  });
  for (const [name, [, code]] of Object.entries(faults)) expect(about(name)?.code, name).toBe(code);
  expect(about('page.jpg').message).toMatch(/HTML page/);
  expect({ ok, failed, names }).toEqual({ ok: false, failed: 14, names: ['good.avif', 'good.jpg', 'good.webp'] });
});

test('a picture too tall for WebP and AVIF gets the sizes that fit', async () => {
  const { names, ok } = await convert({ 'long.png': solid([9, 9, 9], 20, 17_000).png() }, { widths: [10, 100] });
  expect({ ok, names }).toEqual({ ok: true, names: ['long-10w.avif', 'long-10w.webp', 'long.png'] });
});

test('nothing is enlarged or made twice, and the manifest tells the truth about every file', async () => {
  const { names, manifest, file } = await convert(
    { 'a.jpg': jpeg(100, 75) },
    { widths: [50, 100, 200], formats: ['webp', 'original', 'jpeg'] },
  );
  expect(names).toEqual(['a-50w.jpg', 'a-50w.webp', 'a.jpg', 'a.webp']);
  for (const { path, width, height, format, bytes } of manifest.images['a.jpg'].variants) {
    expect(await sharp(file(path)).metadata()).toMatchObject({ width, height, format, size: bytes });
  }
});

test("mirror: 'full' keeps the source's size", async () => {
  const { names, manifest } = await convert(
    { 'a.jpg': jpeg(100, 50) },
    { widths: [40], mirror: 'full', formats: ['webp'] },
  );
  expect(names).toEqual(['a-40w.webp', 'a.jpg', 'a.webp']);
  expect(manifest.images['a.jpg'].width, 'width of the mirror file').toBe(100);
});

test('quality can be set per format and per width', async () => {
  const rules = [
    { match: 'format.*', quality: { webp: 10 } },
    { match: 'width.*', quality: { 100: 10, 200: 'mid' } },
  ];
  const { file } = await convert(
    { 'plain.jpg': jpeg(200, 100), 'format.jpg': jpeg(200, 100), 'width.jpg': jpeg(200, 100) },
    { widths: [100, 200], rules },
  );
  const extraBytes = (name, suffix) => file(name + suffix).length - file(`plain${suffix}`).length;
  expect(extraBytes('format', '.webp'), 'quality by format, full-size WebP').toBeLessThan(0);
  expect(extraBytes('format', '-100w.webp'), 'quality by format, small WebP').toBeLessThan(0);
  expect(extraBytes('format', '.avif'), 'quality by format, AVIF').toBe(0);
  expect(extraBytes('width', '.webp'), 'quality by width, full-size WebP').toBe(0);
  expect(extraBytes('width', '-100w.webp'), 'quality by width, small WebP').toBeLessThan(0);
  expect(extraBytes('width', '.avif'), 'quality by width, AVIF').toBe(0);
});

test('SVG, ICO and BMP are copied, and an SVG has a size only where it fixes one', async () => {
  const svg = (attributes) =>
    `<?xml version="1.0"?>\n<!-- <svg width="1"> -->\n<svg xmlns="http://www.w3.org/2000/svg" ${attributes}></svg>`;
  const sources = {
    'inches.svg': svg('width="2in" height="1in"'),
    'percent.svg': svg('width="100%" height="50%"'),
    'box.svg': svg('viewBox="0 0 30 10" stroke-width="4"'),
    'wide.svg': Buffer.from(`\ufeff${svg('width="30" height="20"')}`, 'utf16le'),
    'icon.ico': ico(scrub(await solid(CORNERS[0], 16, 16).png().toBuffer(), 'png')),
    'old.bmp': bmp(5, 3),
  };
  const { file, source, manifest } = await convert(sources);
  for (const name of Object.keys(sources)) expect(file(name).equals(source(name))).toBe(true);
  const sizes = Object.fromEntries(
    Object.entries(manifest.images).map(([name, { width, height }]) => [name, `${width}x${height}`]),
  );
  expect(sizes).toEqual({
    'inches.svg': '192x96',
    'percent.svg': '0x0',
    'box.svg': '0x0',
    'wide.svg': '30x20',
    'icon.ico': '16x16',
    'old.bmp': '5x3',
  });
});

test('a file past a limit is refused by its header, and the message names the setting', async () => {
  const bomb = await jpeg();
  const frame = bomb.indexOf(Buffer.from([0xff, 0xc0]));
  bomb.writeUInt32BE(0xea60ea60, frame + 5);
  const { about, project } = await convert(
    { 'bomb.jpg': bomb, 'heavy.jpg': jpeg(400, 400), 'fine.jpg': jpeg(), 'phone.heic': fixture('quadrants.heic') },
    { limits: { fileSize: '20 KB' } },
  );
  expect(about('bomb.jpg').message).toMatch(/3600 megapixels.*limits\.pixels/);
  expect(about('heavy.jpg').message).toMatch(/20\.0 KB.*limits\.fileSize/);
  expect((await project.build({ limits: { pixels: 1000 } })).failed).toBe(4);
});

test('an SVG may have space before the end of its doctype', async () => {
  const svg = '<!DOCTYPE svg [<!ENTITY a "b">]\n><svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>';
  expect(await convert({ 'a.svg': svg })).toMatchObject({ diagnostics: [], names: ['a.svg'] });
});

test('markup that starts with an entity and ends inside a comment is no image', async () => {
  const { about } = await convert({ 'a.svg': '<!ENTITY a "b">]><!-- cut' });
  expect(about('a.svg').code).toBe('not-an-image');
});

test('a mirror that is too wide for its format is refused with both its sides', async () => {
  const { about } = await convert({ 'a.webp': solid(CORNERS[0], 17000, 2).png() }, { mirror: 'full' });
  expect(about('a.webp')).toMatchObject({ code: 'too-large', message: expect.stringContaining('17000x2') });
});
