import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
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
import { CORNERS, draw, expectColour, expectCorners, meanDifference, photo, pixelsOf } from '../../support/pictures.js';
import { html, rewritten } from '../../support/site.js';

const P3 = await displayP3Profile();
const VIVID = [
  [255, 0, 0],
  [0, 255, 0],
  [120, 120, 120],
  [170, 120, 90],
];
const vivid = (width = 96, height = 64) =>
  draw(width, height, (x, y) => VIVID[(y < height / 2 ? 0 : 2) + (x < width / 2 ? 0 : 1)]);
const jpegIn = async (icc, image) =>
  withProfile(await image.jpeg({ quality: 98, chromaSubsampling: '4:4:4' }).toBuffer(), icc);
const pngIn = async (icc, image) =>
  withChunks(await image.png().toBuffer(), pngChunk('iCCP', 'icc\0\0', deflateSync(icc)));
const profileOf = async (bytes) => (await sharp(bytes).metadata()).icc;
const EXACT = { quality: 'max', effort: 'fast', widths: [48, 96] };

test('AVIF and WebP variants keep Display P3 from every container, and other files stay sRGB', async () => {
  const png = await pngIn(P3, vivid());
  const { file, manifest } = await convert(
    {
      'a.jpg': jpegIn(P3, vivid()),
      'b.png': png,
      'deep.png': pngIn(P3, vivid().toColourspace('rgb16')),
      'coded.png': withChunks(await vivid().png().toBuffer(), pngChunk('cICP', [12, 13, 0, 1])),
      'c.tif': sharp(png).keepIccProfile().tiff({ compression: 'lzw' }),
      'd.avif': rewrap(await vivid().avif({ quality: 95 }).toBuffer(), { nclx: [12, 13] }),
      'e.webp': sharp(png).keepIccProfile().webp({ lossless: true }),
    },
    { ...EXACT, formats: ['avif', 'webp', 'jpeg'], metadata: 'copyright' },
  );
  expect(Object.keys(manifest.images)).toHaveLength(7);
  for (const { variants } of Object.values(manifest.images)) {
    for (const [index, { path, format, gamut }] of variants.entries()) {
      const isWide = index > 0 && format !== 'jpeg';
      expect(gamut, path).toBe(isWide ? 'p3' : undefined);
      expect(await profileOf(file(path)), path).toEqual(isWide ? P3 : undefined);
      // The last corner lies inside sRGB, where the same colour has other numbers.
      await expectCorners(file(path), isWide ? VIVID : VIVID.with(3, [179, 117, 84]), 5);
    }
  }
});

test('a HEIC keeps Display P3, by profile or by code points', async () => {
  const heic = fixture('quadrants.heic');
  const wide = iccProfile(
    [
      [0.6734, 0.279, -0.0019],
      [0.1656, 0.6753, 0.03],
      [0.1251, 0.0456, 0.7969],
    ],
    2.2,
  );
  const { file } = await convert(
    { 'profile.heic': rewrap(heic, { icc: wide }), 'coded.heic': rewrap(heic, { nclx: [9, 4] }) },
    EXACT,
  );
  // This is the published matrix from linear BT.2020 to linear Display P3.
  const matrix = [
    [1.3436, -0.2822, -0.0614],
    [-0.0653, 1.0758, -0.0105],
    [0.0028, -0.0196, 1.0168],
  ];
  const encoded = (light) => 255 * (light <= 0.0031 ? Math.max(0, light) * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055);
  const expected = CORNERS.map((colour) =>
    matrix.map((row) => encoded(row.reduce((sum, weight, at) => sum + weight * (colour[at] / 255) ** 2.2, 0))),
  );
  for (const name of ['profile.avif', 'coded.avif']) {
    expect(await profileOf(file(name)), name).toEqual(P3);
    await expectCorners(file(name), expected, 10);
  }
});

test('a wider space is converted to Display P3 without passing through sRGB', async () => {
  const adobe = iccProfile(
    [
      [0.6097, 0.3111, 0.0195],
      [0.2053, 0.6257, 0.0609],
      [0.1492, 0.0632, 0.7446],
    ],
    2.2,
  );
  const green = () => draw(96, 64, () => [100, 200, 80]);
  const { file } = await convert(
    { 'a.jpg': jpegIn(adobe, green()), 'b.png': pngIn(adobe, green().toColourspace('rgb16')) },
    EXACT,
  );
  // By way of sRGB, the red channel would be 91.
  for (const name of ['a.avif', 'b.avif']) expectColour((await pixelsOf(file(name))).at(0.5, 0.5), [68, 198, 86], 6);
});

test('a picture that fits in sRGB has no profile, and the same files and names as with the option off', async () => {
  const fullSrgb = () => vivid().withIccProfile('p3').jpeg({ quality: 85 });
  const sources = () => ({ 'fits.jpg': fullSrgb(), 'plain.jpg': vivid().jpeg(), 'wide.jpg': jpegIn(P3, vivid()) });
  const config = { ...EXACT, filename: '[name]-[hash].[ext]' };
  const auto = await convert(sources(), config);
  const off = await convert(sources(), { ...config, gamut: 'srgb' });
  for (const name of ['fits.jpg', 'plain.jpg']) expect(auto.manifest.images[name]).toEqual(off.manifest.images[name]);
  for (const name of off.names) expect(await profileOf(off.file(name)), name).toBeUndefined();
  // Files with other bytes need other names, since hashed names are cached for ever.
  expect(auto.names.filter((name) => name.startsWith('wide') && off.names.includes(name))).toEqual(['wide.jpg']);
});

test('Display P3 stays as it is, and its primaries with another curve are converted', async () => {
  const colorants = [
    [0.5151, 0.2412, 0],
    [0.292, 0.6922, 0.0419],
    [0.1571, 0.0666, 0.7841],
  ];
  const { file } = await convert(
    { 'a.png': pngIn(P3, vivid()), 'linear.png': pngIn(iccProfile(colorants, 1), vivid()) },
    EXACT,
  );
  await expectCorners(file('a.webp'), VIVID, 0);
  expectColour((await pixelsOf(file('linear.webp'))).at(0.25, 0.75), [182, 182, 182], 1);
});

test('only what is left visible after a crop counts', async () => {
  const crop = { left: 0, top: '60%', width: '100%', height: '40%' };
  const hidden = draw(96, 64, (x) => (x < 48 ? [255, 0, 0, 0] : [120, 120, 120, 255]));
  const { file } = await convert(
    { 'cropped.png': pngIn(P3, vivid()), 'hidden.png': pngIn(P3, hidden) },
    { ...EXACT, rules: [{ match: 'cropped.png', crop }] },
  );
  for (const name of ['cropped.webp', 'hidden.webp']) expect(await profileOf(file(name)), name).toBeUndefined();
});

test('transform and dither get sRGB pixels', async () => {
  const { file, project } = await convert(
    { 'changed.png': pngIn(P3, vivid()), 'dithered.png': pngIn(P3, vivid()) },
    EXACT,
  );
  await project.build({
    rules: [
      { match: 'changed.png', transform: (image) => image },
      { match: 'dithered.png', dither: { levels: 256, color: true } },
    ],
  });
  for (const name of ['changed.webp', 'dithered.webp']) {
    expect(await profileOf(file(name)), name).toBeUndefined();
    await expectCorners(file(name), VIVID.with(3, [179, 117, 84]), 3);
  }
});

test('padding is the same sRGB colour in a Display P3 file', async () => {
  const { file } = await convert(
    { 'a.png': pngIn(P3, vivid()) },
    { ...EXACT, aspectRatio: 1, fit: 'contain', background: '#f00' },
  );
  expectColour((await pixelsOf(file('a.png'))).at(0.5, 0.05), [255, 0, 0], 1);
  expectColour((await pixelsOf(file('a.webp'))).at(0.5, 0.05), [234, 51, 35], 1);
});

test('transparency and animation survive in Display P3', async () => {
  const cutOut = draw(96, 64, (x) => (x < 48 ? [0, 0, 0, 0] : [0, 255, 0, 255]));
  const frames = Buffer.concat(VIVID.map((colour) => Buffer.alloc(96 * 64 * 3, Buffer.from(colour))));
  const moving = await sharp(frames, { raw: { width: 96, height: 256, channels: 3, pageHeight: 64 }, animated: true })
    .withIccProfile('p3')
    .webp({ lossless: true })
    .toBuffer();
  // sharp converts sRGB to its profile. Swapping the profile's red for a deeper one takes the frames out of sRGB.
  moving.writeInt32BE((0.18 * 65536) >> 0, moving.indexOf(P3) + P3.readUInt32BE(P3.indexOf('rXYZ') + 4) + 12);
  const { file } = await convert({ 'cut.png': pngIn(P3, cutOut), 'moving.webp': moving }, EXACT);
  for (const name of ['cut.avif', 'cut.webp']) {
    const { at } = await pixelsOf(file(name));
    expectColour(at(0.8, 0.5), [0, 255, 0, 255], 3);
    expect(at(0.2, 0.5)[3], name).toBe(0);
  }
  expect(await sharp(file('moving-48w.webp')).metadata()).toMatchObject({ pages: 4, icc: P3 });
});

test('a crop by attention shows the same part in every file', async () => {
  const detail = await photo(40, 40).png().toBuffer();
  const scene = draw(300, 100, (_, y) => (y < 10 ? [0, 255, 0] : [120, 120, 120]));
  const { file } = await convert(
    { 'a.png': pngIn(P3, scene.composite([{ input: detail, left: 215, top: 30 }])) },
    { ...EXACT, lossless: true, aspectRatio: 1, position: 'attention' },
  );
  expect(await profileOf(file('a.webp'))).toEqual(P3);
  const [mirror, variant] = await Promise.all(['a.png', 'a.webp'].map((name) => sharp(file(name)).raw().toBuffer()));
  // The green stripe in the top rows is clipped in the mirror file, so only the rest is compared.
  const below = mirror.length / 4;
  expect(meanDifference(mirror.subarray(below), variant.subarray(below))).toBeLessThan(0.3);
});

browserTest.each([
  ['a page without scripts', ''],
  ['a page with the guard', '<script>0</script>'],
])('on %s, a Display P3 canvas gets the full red of mirrored and adopted images', async (_, script) => {
  const source = await jpegIn(P3, vivid(900, 600));
  const names = ['img/wide.jpg', 'img/flat.png', 'img/modern.avif', 'own.jpg'];
  const { project } = await rewritten(
    {
      'src/img/wide.jpg': source,
      'src/img/flat.png': await pngIn(P3, vivid(900, 600)),
      'src/img/modern.avif': await sharp(source).keepIccProfile().avif({ effort: 0 }).toBuffer(),
      'own.jpg': source,
      'index.html': html(names.map((name) => `<img src="${name}" alt="" loading="eager">`).join('') + script),
    },
    { widths: [450, 900], quality: 'high' },
  );
  for (const width of [400, 1000]) {
    const { page } = await visit(project.at('dist'), 'index.html', { width });
    const shown = await page.evaluate(() =>
      [...document.images].map((image) => {
        const context = new OffscreenCanvas(8, 8).getContext('2d', { colorSpace: 'display-p3' });
        context.drawImage(image, 0, 0, 8, 8);
        return { file: image.currentSrc, colour: [...context.getImageData(1, 1, 1, 1).data] };
      }),
    );
    expect(shown).toHaveLength(4);
    for (const { file, colour } of shown) {
      expect(file).toMatch(/\.(avif|webp)$/);
      expectColour(colour, [255, 0, 0], 6);
    }
  }
});
