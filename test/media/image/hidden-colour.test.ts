import sharp from 'sharp';
import { expect, test } from 'vitest';
import { chunk, joinPng, readPng } from '../../../src/media/image/containers/png.js';
import { clip, quartersOf, videoTest } from '../../support/clips.js';
import { apng, ico } from '../../support/containers.js';
import { convert } from '../../support/convert.js';
import { expectColour, randomFrom } from '../../support/pictures.js';

const SIDE = 64;
const RAW = { width: SIDE, height: SIDE, channels: 4 };

/** The left half is blue, and the right half is transparent with `hiddenAt` under it. */
function cutOutPixels(hiddenAt) {
  const pixelAt = (_, index) => (index % SIDE < SIDE / 2 ? [0, 0, 200, 255] : [...hiddenAt(index), 0]);
  return Buffer.from(Array.from({ length: SIDE * SIDE }, pixelAt).flat());
}

const random = randomFrom(3);
const ERASED = cutOutPixels(() => [200 + Math.floor(random() * 50), 150, 0]);
const cutOut = (data = ERASED) => sharp(data, { raw: RAW });

/** The margin leaves out the visible colour that lossy coding and scaling spread. */
async function expectNothingHidden(bytes, name = '') {
  const { data, info } = await sharp(bytes, { animated: true }).raw().toBuffer({ resolveWithObject: true });
  const reds = data.filter((_, at) => at % 4 === 0 && (at / 4) % info.width > info.width * 0.7);
  expect(info.channels, name).toBe(4);
  expect(Math.max(...reds), name).toBeLessThan(80);
  expectColour([...data.subarray(0, 4)], [0, 0, 200, 255]);
}

test('no mirror file or variant keeps the colour under its transparent pixels', async () => {
  const frames = sharp(Buffer.concat([ERASED, Buffer.from(ERASED).fill(9, 400, 402)]), {
    raw: { ...RAW, height: SIDE * 2, pageHeight: SIDE },
  });
  const { names, file, ok } = await convert(
    {
      'a.png': cutOut().png(),
      'plain.png': cutOut(cutOutPixels(() => [255, 0, 255])).png(),
      'deep.png': cutOut().toColourspace('rgb16').png(),
      'b.webp': cutOut().webp({ lossless: true, exact: true }),
      'lossy.webp': cutOut().webp({ exact: true }),
      'moving.webp': frames.webp({ lossless: true, exact: true }),
      'c.avif': cutOut().avif({ effort: 0 }),
      'd.tif': cutOut().tiff({ compression: 'lzw' }),
    },
    { widths: [32, 64], effort: 'fast' },
  );
  expect(ok).toBe(true);
  expect(names).toEqual(expect.arrayContaining(['a.png', 'a.avif', 'a.webp', 'a-32w.avif', 'moving.webp', 'd.png']));
  for (const name of names) await expectNothingHidden(file(name), name);
});

test('a cut-out with nothing under it is still passed through', async () => {
  const clean = await cutOut(cutOutPixels(() => [255, 255, 255]))
    .png()
    .toBuffer();
  const { file } = await convert({ 'a.png': clean }, { formats: [] });
  const pixelsIn = (png) => readPng(png).find(({ type }) => type === 'IDAT').data;
  expect(pixelsIn(file('a.png'))).toEqual(pixelsIn(clean));
});

test('nor do the files that are copied: an APNG, an icon, a BMP and a picture in an SVG', async () => {
  const png = await cutOut().png().toBuffer();
  const header = Buffer.alloc(122);
  header.write('BM');
  for (const [at, value] of [
    [10, 122],
    [14, 108],
    [18, SIDE],
    [22, SIDE],
    [26, 0x200001],
    [30, 3],
    [66, 0xff000000],
  ])
    header.writeUInt32LE(value, at);
  const { file, ok } = await convert({
    'a.png': apng(png, png),
    'b.ico': ico(png),
    'c.bmp': Buffer.concat([header, ERASED]),
    'd.svg': `<svg xmlns="http://www.w3.org/2000/svg"><image href="data:image/png;base64,${png.toString('base64')}"/></svg>`,
  });
  expect(ok).toBe(true);
  const chunks = readPng(file('a.png'));
  expect(chunks.map(({ type }) => type).join()).toBe('IHDR,acTL,fcTL,IDAT,fcTL,fdAT,IEND');
  await expectNothingHidden(file('a.png'));
  await expectNothingHidden(joinPng([chunks[0], { bytes: chunk('IDAT', chunks[5].data.subarray(4)) }, chunks[6]]));
  await expectNothingHidden(file('b.ico').subarray(22));
  await expectNothingHidden(await cutOut(file('c.bmp').subarray(122)).png().toBuffer());
  await expectNothingHidden(Buffer.from(/base64,([^"]+)/.exec(file('d.svg'))[1], 'base64'));
});

videoTest.each([
  ['mov', '-c:v qtrle'],
  ['webm', '-c:v libvpx-vp9'],
])('a transparent %s clip does not show what is stored under its alpha', async (extension, args) => {
  const filters = 'format=yuva420p,geq=lum=p(X\\,Y):a=255*lt(X\\,W/2)';
  const { project } = await convert({ [`a.${extension}`]: clip({ extension, filters, args }) }, { video: true });
  const [white, hidden, red] = quartersOf(project.at('dist/img/a.mp4'));
  expectColour(white, [255, 255, 255], 12);
  expectColour(red, [255, 0, 0], 12);
  expectColour(hidden, [0, 0, 0], 12);
});
