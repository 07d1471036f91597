import sharp from 'sharp';
import { expect, test } from 'vitest';
import { DEFAULT_RECIPE } from '../../../src/config/image-options.js';
import { decode } from '../../../src/media/image/decode.js';
import { photo, screenshot } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { CONFIG, html } from '../../support/site.js';

test.each([
  ['text', screenshot(200, 100).extend({ bottom: 300, background: '#fff' }), 'graphic'],
  ['a photo', photo(200, 100).extend({ bottom: 300, background: '#fff' }), 'photo'],
])('a JPEG of %s on a plain background is encoded as what it is', async (_, image, kind) => {
  const request = { extensionFormat: 'jpeg', recipe: DEFAULT_RECIPE };
  const { info } = await decode(await image.jpeg({ quality: 85 }).toBuffer(), request, async () => {});
  expect(info.kind).toBe(kind);
});

test('an adopted CMYK file gets variants only if a profile says what its colours are', async () => {
  const cmyk = () => photo(400, 300).toColourspace('cmyk');
  const project = createProject(
    {
      'dist/bare.jpg': await cmyk().jpeg().toBuffer(),
      'dist/tagged.jpg': await cmyk().withIccProfile('cmyk').jpeg().toBuffer(),
      'dist/index.html': html('<img src="bare.jpg" alt=""><img src="tagged.jpg" alt="">'),
    },
    CONFIG,
  );
  await project.rewrite();
  expect(project.text('dist/index.html')).toMatch(/imgpipe\/tagged/);
  expect(project.text('dist/index.html')).not.toMatch(/imgpipe\/bare/);
});

test('a dithered gradient with a palette gets a lossy WebP', async () => {
  let seed = 1;
  const grain = () => {
    seed = (seed * 48271) % 2147483647;
    return seed % 4 === 0 ? 1 : 0;
  };
  const rows = Array.from({ length: 300 }, (_, y) => Array.from({ length: 400 }, () => 40 + (y >> 3) + grain()));
  const png = await sharp(Buffer.from(rows.flat()), { raw: { width: 400, height: 300, channels: 1 } })
    .png()
    .toBuffer();
  const project = createProject({ 'src/img/sky.png': png }, { formats: ['webp'], widths: [400] });
  await project.build();
  expect(project.read('dist/img/sky.webp').toString('latin1', 12, 16), 'the kind of WebP').toBe('VP8 ');
});
