import { expect, test } from 'vitest';
import { displayP3Profile, iccProfile } from '../../../support/containers.js';
import { convert } from '../../../support/convert.js';
import { cornersOf, decodeFile } from '../../../support/decode.js';
import { CORNERS, expectColour, expectCorners, photo, quadrants } from '../../../support/pictures.js';
import { layoutTiff } from '../../../support/tiff-layouts.js';

const cornerAt = (x, y) => (y < 16 ? 0 : 2) + (x < 16 ? 0 : 1);
const rgb = (x, y) => CORNERS[cornerAt(x, y)].map((value) => value / 255);
const light = (x, y) => rgb(x, y).map((value) => ((value + 0.055) / 1.055) ** 2.4);
const plus =
  (samplesAt, ...extra) =>
  (x, y) => [...samplesAt(x, y), ...extra];
const halved = (x, y) => rgb(x, y).map((value) => value / 2);
const grey = (x, y) => rgb(x, y).slice(0, 1);
const GREYS = CORNERS.map(([red]) => [red, red, red]);
const index = (x, y) => [cornerAt(x, y) / 255];
const PALETTE = [0, 1, 2].flatMap((channel) => Array.from({ length: 256 }, (_, at) => CORNERS[at % 4][channel] * 257));
const SRGB_COLORANTS = [
  [0.436, 0.2225, 0.0139],
  [0.3851, 0.7169, 0.0971],
  [0.1431, 0.0606, 0.7141],
];
const LINEAR = { 34675: iccProfile(SRGB_COLORANTS, 1) };
const float = (bits, more) => ({ format: 'float', bits, ...more });

test.each([
  ['a saved selection', plus(rgb, 0), { extra: [0] }, 255],
  ['three saved selections', plus(rgb, 0, 0.2, 0.4), { extra: [0, 0, 0] }, 255],
  ['alpha and a selection', plus(rgb, 0.5, 0), { extra: [2, 0] }, 128],
  ['a selection and then alpha', plus(rgb, 0, 0.5), { extra: [0, 2] }, 128],
  ['premultiplied alpha and a selection', plus(halved, 0.5, 0), { extra: [1, 0], bits: 16 }, 128],
  ['alpha without its tag', plus(rgb, 0.5), {}, 128],
  ['a selection, in a BigTIFF', plus(rgb, 0), { extra: [0], isBigTiff: true }, 255],
  ['a selection, in planes', plus(rgb, 0, 0.5), { extra: [0, 2], isPlanar: true, isDeflated: true }, 128],
  ['a selection, in tiles', plus(rgb, 0), { extra: [0], isTiled: true, isDeflated: true, predictor: 2 }, 255],
  [
    'a selection, big-endian',
    plus(rgb, 0),
    { extra: [0], bits: 16, isBigEndian: true, isDeflated: true, predictor: 2 },
    255,
  ],
  ['tiles in planes', rgb, { isTiled: true, isPlanar: true }, 255],
  ['10-bit samples', rgb, { bits: 10 }, 255],
  ['12-bit samples', rgb, { bits: 12 }, 255],
  ['32-bit samples', rgb, { bits: 32 }, 255],
  ['signed samples', rgb, { bits: 16, format: 'signed' }, 255],
  ['16-bit floats', plus(light, 0.5), float(16, { extra: [2] }), 128],
  ['24-bit floats', light, float(24, { isDeflated: true, predictor: 3 }), 255],
  ['32-bit floats and a linear profile', light, float(32, { tags: LINEAR, isDeflated: true, predictor: 3 }), 255],
  ['64-bit floats', light, float(64), 255],
  ['a palette and a selection', plus(index, 0), { photometric: 3, extra: [0], tags: { 320: PALETTE } }, 255],
  ['a 60 MB tag of layers', rgb, { tags: { 37724: Buffer.alloc(60e6) } }, 255],
])('a TIFF with %s has its colours and its transparency', async (_, samplesAt, options, alpha) => {
  const corners = cornersOf(await decodeFile(layoutTiff(samplesAt, options), 'tiff'));
  for (const [at, colour] of corners.entries()) expectColour(colour, [...CORNERS[at], alpha], 2);
});

test.each([
  ['three selections', plus(grey, 0, 0, 0), { photometric: 1, extra: [0, 0, 0] }],
  ['floats', (x, y) => light(x, y).slice(0, 1), float(32, { photometric: 1 })],
  ['white as zero in 12 bits', (x, y) => [1 - grey(x, y)[0]], { photometric: 0, bits: 12 }],
])('a grey TIFF with %s has its tones', async (_, samplesAt, options) => {
  const corners = cornersOf(await decodeFile(layoutTiff(samplesAt, options), 'tiff'));
  for (const [at, colour] of corners.entries()) expectColour(colour, [...GREYS[at], 255], 2);
});

test.each([
  // CSS Color 4 gives sRGB's blue as lab(29.57 68.29 -112.03), relative to D50.
  ['CIE Lab with alpha', [0.2957, 68 / 255, (256 - 112) / 255, 0.5], { photometric: 8, extra: [2] }, [0, 0, 255, 128]],
  ['ICC Lab', [0.2957, (128 + 68) / 255, (128 - 112) / 255], { photometric: 9 }, [0, 0, 255, 255]],
  ['YCbCr', [100 / 255, 94 / 255, 199 / 255], { photometric: 6, tags: { 530: [1, 1] } }, [200, 60, 40, 255]],
])('a TIFF in %s is converted to RGB', async (_, samples, options, expected) => {
  const bytes = layoutTiff(() => samples, options);
  expectColour((await decodeFile(bytes, 'tiff')).at(0, 0), expected, 4);
});

test.each([
  ['CMYK', (x, y) => [...rgb(x, y), 0.1], { photometric: 5 }],
  ['a profile', rgb, { tags: { 34675: await displayP3Profile() } }],
  ['an orientation', rgb, { tags: { 274: [6] } }],
])('saved selections change nothing in a TIFF with %s', async (_, samplesAt, options) => {
  const plain = await decodeFile(layoutTiff(samplesAt, options), 'tiff');
  const selected = await decodeFile(layoutTiff(plus(samplesAt, 0, 0), { ...options, extra: [0, 0] }), 'tiff');
  expect(cornersOf(selected)).toEqual(cornersOf(plain));
});

/** Changes the ExtraSamples tag of a TIFF from libtiff, so that its alpha becomes a saved selection. */
function asSelection(bytes) {
  const entry = bytes.lastIndexOf(Buffer.from([0x52, 0x01, 3, 0, 1, 0, 0, 0]));
  expect(entry, 'offset of the ExtraSamples tag').toBeGreaterThan(0);
  return bytes.fill(0, entry + 8, entry + 10);
}

test.each(['lzw', 'deflate', 'packbits'])('a selection is dropped under %s, with many strips', async (compression) => {
  const opaque = await photo(301, 70).raw().toBuffer();
  const bytes = await photo(301, 70).ensureAlpha(0).tiff({ compression, tileHeight: 16 }).toBuffer();
  expect((await decodeFile(asSelection(bytes), 'tiff')).pixels.data.equals(opaque)).toBe(true);
});

test('a TIFF with a selection is published as an opaque JPEG, also when it is scaled', async () => {
  const { file, names } = await convert(
    { 'a.tif': layoutTiff(plus(rgb, 0), { extra: [0] }) },
    { widths: [24], formats: [], quality: 95 },
  );
  expect(names).toEqual(['a.jpg']);
  await expectCorners(file('a.jpg'));
});

test.each([
  ['old-style JPEG compression', { tags: { 259: [6] } }],
  ['12-bit JPEG compression', { bits: 12, tags: { 259: [7] } }],
  ['Zstandard compression', { tags: { 259: [50000] } }],
  ['inks other than CMYK', { photometric: 5 }],
  ['channels of different depths', { tags: { 258: [5, 6, 5] } }],
])('a TIFF with %s is not supported, and is not called damaged', async (feature, options) => {
  await expect(decodeFile(layoutTiff(rgb, options), 'tiff')).rejects.toMatchObject({
    code: 'unsupported-format',
    message: expect.stringContaining(`${feature}, which is not supported. Export it as`),
  });
});

test('a TIFF whose JPEG data stops early is refused, and a whole one is read', async () => {
  const whole = await quadrants(128, 128).tiff({ compression: 'jpeg', quality: 95 }).toBuffer();
  expectColour((await decodeFile(whole, 'tiff')).at(0.75, 0.75), CORNERS[3]);
  const noisy = await photo(128, 128).tiff({ compression: 'jpeg' }).toBuffer();
  noisy.set([0xff, 0xd9], noisy.indexOf(Buffer.from([0xff, 0xda])) + 300);
  await expect(decodeFile(noisy, 'tiff')).rejects.toMatchObject({
    code: 'corrupt-image',
  });
});
