import { expect } from 'vitest';
import { browserTest, loadAll, visit } from '../../support/browser.js';
import { pngChunk, tiff, withChunks, withExif } from '../../support/containers.js';
import { jpeg, photo } from '../../support/pictures.js';
import { html, rewritten } from '../../support/site.js';

const JPEG = await jpeg(400, 200);

const density = (dpiX, dpiY, width, height, tags = {}) =>
  tiff({
    ...tags,
    282: ['rational', dpiX, 1],
    283: ['rational', dpiY, 1],
    296: ['short', 2],
    34665: ['directory', { 40962: ['short', width], 40963: ['short', height] }],
  });

async function gifInScreen(width, height) {
  const gif = await photo(400, 200).gif({ effort: 1 }).toBuffer();
  gif.writeUInt16LE(width, 6);
  gif.writeUInt16LE(height, 8);
  return gif;
}

const AMBIGUOUS = {
  'dense.jpg': withExif(JPEG, density(144, 144, 200, 100)),
  'sparse.jpg': withExif(JPEG, density(36, 72, 800, 200)),
  'dense-turned.jpg': withExif(JPEG, density(144, 144, 200, 100, { 274: ['short', 6] })),
  'dense.png': withChunks(await photo(400, 200).png().toBuffer(), pngChunk('eXIf', density(144, 144, 200, 100))),
  'turned.webp': await photo(400, 200).withMetadata({ orientation: 6 }).webp().toBuffer(),
  'turned-long.jpg': withExif(JPEG, tiff({ 274: ['long', 6] })),
  'screen.gif': await gifInScreen(640, 480),
};
const PLAIN = {
  'print.jpg': withExif(JPEG, density(300, 300, 400, 200)),
  'stale.jpg': withExif(JPEG, density(72, 72, 4000, 2000)),
  'turned.jpg': withExif(JPEG, tiff({ 274: ['short', 6] })),
  'turned-second.jpg': withExif(withExif(JPEG, tiff({ 274: ['short', 6] })), tiff({ 274: ['short', 1] })),
  'wide-screen.gif': await gifInScreen(500, 300),
};

async function boxesIn(folder) {
  const { page } = await visit(folder, 'index.html');
  await loadAll(page);
  return page.$$eval('img', (images) =>
    images.map((image) => `${image.getAttribute('src')} ${image.width}x${image.height}`),
  );
}

browserTest(
  'a file keeps the box that the browser gave it, and is named if it has to be left alone for that',
  async () => {
    const files = { ...AMBIGUOUS, ...PLAIN };
    const body = Object.keys(files).map((name) => `<img src="${name}">`);
    const { project, diagnostics, tags } = await rewritten({ ...files, 'index.html': html(body.join('')) });
    expect(await boxesIn(project.at('dist'))).toEqual(await boxesIn(project.at('before')));
    const named = diagnostics
      .filter(({ code }) => code === 'size-ambiguous')
      .map(({ file }) => file.split(/[\\/]/).at(-1));
    expect(named.sort()).toEqual(Object.keys(AMBIGUOUS).sort());
    expect(tags().flatMap(({ src, width }) => (width ? [src] : []))).toEqual(Object.keys(PLAIN));
  },
);

browserTest('a photo whose rotation CSS switches off stays as it is stored', async () => {
  const body = '<p><img src="a.jpg"><img src="a.jpg" width="100"><img src="a.jpg" class="upright"></p>';
  const css = 'p{image-orientation:none}.upright{image-orientation:from-image}';
  const { project, tags, heldBack } = await rewritten({ 'a.jpg': PLAIN['turned.jpg'], 'index.html': html(body, css) });
  expect(await boxesIn(project.at('dist'))).toEqual(['a.jpg 400x200', 'a.jpg 100x50', 'a.jpg 200x400']);
  expect(tags().map(({ srcset }) => srcset !== undefined)).toEqual([false, false, true]);
  expect(heldBack).toMatchObject([{ code: 'orientation', count: 2 }]);
});
