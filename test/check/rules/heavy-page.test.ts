import path from 'node:path';
import { expect, test } from 'vitest';
import { siteOf } from '../../support/check.js';
import { page } from '../../support/measure.js';
import { jpeg, photo } from '../../support/pictures.js';

/** Returns a JPEG of exactly 200 KB. Decoders ignore the bytes after its end. */
async function photoOfWidth(width) {
  const picture = await jpeg(width, 20);
  return Buffer.concat([picture, Buffer.alloc(200_000 - picture.length)]);
}

test('a page that sends a phone far more than it needs is named with its bytes, worst images and fix', async () => {
  const names = ['a', 'b', 'c', 'd'];
  const all = (attributes = '') => names.map((name) => `<img src=${name}.jpg alt="" ${attributes}>`).join('\n');
  const project = siteOf({
    'a.jpg': await photoOfWidth(1200),
    'b.jpg': await photoOfWidth(3000),
    'c.jpg': await photoOfWidth(2400),
    'd.jpg': await photoOfWidth(2000),
    'heavy.html': page(all(), 'img{width:200px}'),
    'held-back.html': page(all('data-imgpipe-v1="l000"'), '', '<link rel=stylesheet href=https://cdn.test/a.css>'),
    'needed.html': page(all(), 'img{width:800px}'),
    'one-image.html': page('<img src=b.jpg alt="">', 'img{width:200px}'),
    'also-shown-large.html': page(all() + all('style="width:1000px"'), 'img{width:200px}'),
    'excluded.html': page(all('data-imgpipe=off'), 'img{width:200px}'),
  });
  const found = (await project.check()).diagnostics.filter(({ code }) => code === 'heavy-page');
  expect(found.map(({ file, line, level, message }) => [`${path.basename(file)}:${line}`, level, message])).toEqual([
    [
      'heavy.html:4',
      'warn',
      'sends a phone 800 KB of images, where about 88.5 KB would look the same. The worst: b.jpg (200 KB, 3000 pixels wide for 600), c.jpg (200 KB, 2400 pixels wide for 600), d.jpg (200 KB, 2000 pixels wide for 600). Run `imgpipe rewrite` and follow its advice, or add a srcset.',
    ],
    ['held-back.html:4', 'warn', expect.stringMatching(/3000 pixels wide for 1170.*rewrite --verbose/)],
  ]);
});

test('following the advice ends the warning: first a rewrite, then a closer width', async () => {
  const picture = await photo(600, 600).jpeg({ quality: 100, chromaSubsampling: '4:4:4' }).toBuffer();
  // Each query makes another download of the same file.
  const thumbnails = (attributes) =>
    page(
      Array.from({ length: 12 }, (_, index) => `<img src="a.jpg?${index}" alt="" ${attributes}>`).join(''),
      'img{width:10vw}',
    );
  const project = siteOf({ 'a.jpg': picture, 'index.html': thumbnails('') }, { formats: ['jpeg'], quality: 98 });
  const advice = async () => (await project.check()).diagnostics.find(({ code }) => code === 'heavy-page')?.message;
  expect(await advice()).toContain('Run `imgpipe rewrite` and');
  project.write({ 'dist/index.html': thumbnails('data-imgpipe-widths="400 600"') });
  await project.rewrite();
  expect(await advice()).toContain('data-imgpipe-widths="117 400 600"');
  project.write({ 'dist/index.html': thumbnails('data-imgpipe-widths="117 400 600"') });
  await project.rewrite();
  expect(await advice()).toBeUndefined();
});
