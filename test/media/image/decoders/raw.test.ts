import { expect, test } from 'vitest';
import { dng, RAW_CONTAINERS } from '../../../support/containers.js';
import { convert } from '../../../support/convert.js';
import { CORNERS, expectColour, expectCorners, pixelsOf, quadrants, solid } from '../../../support/pictures.js';

const SMALL = { widths: [64], formats: [] };
const centre = async (bytes) => (await pixelsOf(bytes)).at(0.5, 0.5);
const red = (width, height) => solid(CORNERS[0], width, height).jpeg().toBuffer();
/** This is the sRGB value of 20% light, which is what the test DNG's sensor sees by default. */
const DEVELOPED = [124, 124, 124];

test.each(Object.keys(RAW_CONTAINERS))('%s: a large embedded preview is used, upright', async (type) => {
  const { file, manifest, diagnostics } = await convert(
    { [`a.${type}`]: RAW_CONTAINERS[type](await quadrants(192, 128).jpeg().toBuffer(), 6) },
    SMALL,
  );
  expect(diagnostics).toEqual([]);
  expect(manifest.images['a.jpg']).toMatchObject({ source: `a.${type}`, width: 64, height: 96 });
  await expectCorners(
    file('a.jpg'),
    [2, 0, 3, 1].map((corner) => CORNERS[corner]),
  );
});

test("without a large preview it is developed with the camera's white balance, and dark stays dark", async () => {
  const { file } = await convert(
    {
      'tinted.dng': dng({ neutral: [0.5, 1, 0.7], preview: await red(24, 16) }),
      'dark.dng': dng({ colourAt: () => [0.01, 0.01, 0.01] }),
      'turned.dng': dng({ tags: { 274: ['short', 6] } }),
    },
    SMALL,
  );
  expectColour(await centre(file('tinted.jpg')), DEVELOPED);
  expectColour(await centre(file('dark.jpg')), [25, 25, 25]);
  expect(await pixelsOf(file('turned.jpg'))).toMatchObject({ width: 64, height: 96 });
});

test('`raw` forces the preview or the development', async () => {
  const source = dng({ width: 600, height: 400, preview: await red(450, 300) });
  const rules = [
    { match: 'preview.*', raw: 'preview', widths: [600] },
    { match: 'develop.*', raw: 'develop' },
    { match: 'wide.*', widths: [600] },
  ];
  const { file } = await convert(
    { 'auto.dng': source, 'wide.dng': source, 'preview.dng': source, 'develop.dng': source },
    { ...SMALL, rules },
  );
  for (const name of ['auto', 'preview']) expectColour(await centre(file(`${name}.jpg`)), CORNERS[0]);
  for (const name of ['wide', 'develop']) expectColour(await centre(file(`${name}.jpg`)), DEVELOPED);
});

test('one that cannot be developed gives its preview with a warning, or an error that says to export a JPEG', async () => {
  const options = { width: 900, height: 600, compression: 52546 };
  const { file, about, names } = await convert(
    {
      'a.dng': dng({ ...options, preview: await red(450, 300) }),
      'b.dng': dng({ ...options, preview: await red(160, 120) }),
      'c.dng': dng().subarray(0, 5000),
    },
    { formats: [] },
  );
  expectColour(await centre(file('a.jpg')), CORNERS[0]);
  expect(about('a.dng')).toMatchObject({ level: 'warn', code: 'raw-preview' });
  expect(about('b.dng')).toMatchObject({
    level: 'error',
    code: 'raw-unsupported',
    message: expect.stringMatching(/Export a JPEG/),
  });
  expect(about('c.dng').code).toBe('truncated');
  expect(names).toEqual(['a.jpg']);
});
