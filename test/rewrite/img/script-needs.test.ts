// Rewrites pages whose scripts need their images, and runs them in Chromium before and after.
import { expect, test } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { jpeg } from '../../support/pictures.js';
import { html, rewritten } from '../../support/site.js';

const OTHER = await jpeg(900, 450);
const GAP = '<div style="height:20000px"></div>';
const DRAW = "<script>onload = () => context.drawImage(document.querySelector('.source'), 0, 0)</script>";

const siteWith = (body, files = {}, config = {}) =>
  rewritten({ 'index.html': html(body), 'src/img/b.jpg': OTHER, ...files }, config);

/** Says what each image got, as in 'srcset lazy'. */
const gains = ({ tags }) =>
  tags().map(({ srcset, loading }) => [srcset && 'srcset', loading].filter(Boolean).join(' '));

/** Opens the page before and after the rewrite, and waits until its script has set `result`. */
async function runBoth({ project }) {
  const run = async (folder) => {
    const { page, requests } = await visit(project.at(folder), 'index.html');
    const result = await (await page.waitForFunction(() => self.result)).jsonValue();
    return { result, files: [...new Set(requests)].filter((name) => name.startsWith('img/')).sort() };
  };
  return { before: await run('before'), after: await run('dist') };
}

test('a script that draws holds back the images of its page, and the summary names the script and the fix', async () => {
  const site = await siteWith(`${GAP}<img class="source" src="img/a.jpg"><script src="js/paint.js"></script>`, {
    'js/paint.js': `/*${' padding'.repeat(500_000)}*/ context.drawImage(document.querySelector('.source'), 0, 0)`,
  });
  expect(gains(site)).toEqual(['']);
  const message = expect.stringMatching(/js\/paint\.js may read its pixels.*data-imgpipe-scripts="ignore"/);
  expect(site.heldBack).toMatchObject([{ code: 'script-needs-file', count: 1, message }]);
});

test.each([
  ['a texture', '<script>gl.texImage2D(1, 0, 2, 2, 3, logo)</script>', ''],
  ['a bitmap', '<script>createImageBitmap(logo)</script>', ''],
  ['a handler', '<p onclick="context.createPattern(logo)"></p>', ''],
  ['a module that is imported on demand', '<script type="module" src="app.js"></script>', ''],
  ['a drawing library on another host', '<script src="https://cdn.example/cropper.min.js"></script>', ''],
  [
    'a canvas beside any script on another host',
    '<canvas></canvas><script src="https://cdn.example/a.js"></script>',
    '',
  ],
  ['any other script on another host', '<script src="https://cdn.example/a.js"></script>', 'srcset lazy'],
  [
    "a highlighter's keywords",
    '<script>const words = "drawImage texImage2D createImageBitmap"</script>',
    'srcset lazy',
  ],
  ['a script that reads the natural size', '<script>fit(logo.naturalWidth)</script>', 'srcset lazy'],
])('with %s, the image is held back only if its pixels may be read', async (_, markup, expected) => {
  const files = { 'app.js': "button.onclick = () => import('./edit.js')", 'edit.js': 'context.drawImage(logo, 0, 0)' };
  expect(gains(await siteWith(`${GAP}<img id="logo" src="img/a.jpg">${markup}`, files))).toEqual([expected]);
});

test('an image that a script finds and makes a background of keeps its own file', async () => {
  const script =
    "for (const tile of document.querySelectorAll('.tile')) tile.style.backgroundImage = 'url(' + tile.firstChild.src + ')'";
  const site = await siteWith(
    `${GAP}<p class="tile"><img src="img/a.jpg"></p><img src="img/b.jpg"><script>${script}</script>`,
  );
  expect(gains(site)).toEqual(['', 'srcset lazy']);
});

test('an image with crossorigin keeps its own file on a page with scripts', async () => {
  const site = await siteWith(`${GAP}<img crossorigin src="img/a.jpg"><img src="img/b.jpg"><script>start()</script>`);
  expect(gains(site)).toEqual(['', 'srcset lazy']);
});

test('without the guard, --verbose says which script keeps an image from being lazy', async () => {
  const body = `${GAP}<img id="late" src="img/a.jpg"><script>late.decode().then(start)</script>`;
  const { project } = await siteWith(body, {}, { html: { guard: false } });
  const { stdout, stderr } = await project.run('rewrite', '--verbose');
  expect(stdout + stderr).toContain('img/a.jpg: not lazy, because the script on line 3 may wait for it to load');
});

test('data-imgpipe-scripts="ignore" on an ancestor gives the image its full benefit', async () => {
  const site = await siteWith(`${GAP}<p data-imgpipe-scripts="ignore"><img class="source" src="img/a.jpg"></p>${DRAW}`);
  expect([gains(site), site.heldBack]).toEqual([['srcset lazy'], []]);
});

test("the author's own loading attribute and priority stand", async () => {
  const images = '<img loading="lazy" src="img/a.jpg"><img data-imgpipe-priority="false" src="img/b.jpg">';
  const site = await siteWith(`${GAP}${images}<script>for (const image of document.images) image.decode()</script>`);
  expect(gains(site)).toEqual(['srcset lazy', 'srcset lazy']);
});

test('a change of src costs the srcset only on a page without the guard', async () => {
  const body = `${GAP}<img id="main" src="img/a.jpg"><img src="img/b.jpg" onclick="main.src = this.src">`;
  expect(gains(await siteWith(body))).toEqual(['srcset lazy', 'srcset lazy']);
  expect(gains(await siteWith(body, {}, { html: { guard: false } }))).toEqual(['', '']);
});

test('a script that is missing or is a folder does not stop the rewrite', async () => {
  const site = await siteWith(`${GAP}<img src="img/a.jpg"><script src="gone.js"></script><script src="img"></script>`);
  expect(gains(site)).toEqual(['srcset lazy']);
});

browserTest('a canvas gets the same pixels from a thumbnail and from a hidden image', async () => {
  const script = `onload = () => {
    self.result = [...document.querySelectorAll('.source')].map((image) => {
      const context = document.createElement('canvas').getContext('2d');
      context.drawImage(image, 700, 300, 4, 1, 0, 0, 4, 1);
      return [image.naturalWidth, ...context.getImageData(0, 0, 4, 1).data];
    });
  }`;
  const images = '<img class="source" src="img/a.jpg" width="100"><img class="source" src="img/b.jpg" hidden>';
  const { before, after } = await runBoth(await siteWith(`${images}<script>${script}</script>`));
  expect(
    before.result.map((values) => [values[0], values.at(-1)]),
    'widths and alphas',
  ).toEqual([
    [900, 255],
    [900, 255],
  ]);
  expect(after.result).toEqual(before.result);
});

browserTest('a loading screen that waits for every image goes away, and the images are still smaller', async () => {
  const script = `let left = document.images.length;
    const count = () => { if (--left === 0) self.result = 'shown'; };
    for (const image of document.images) image.complete ? count() : image.addEventListener('load', count);`;
  const body = `<img src="img/a.jpg" width="200">${GAP}<img src="img/b.jpg" width="200"><script>${script}</script>`;
  const { after } = await runBoth(await siteWith(body));
  expect(after).toEqual({ result: 'shown', files: ['img/imgpipe/a-200w.avif', 'img/imgpipe/b-200w.avif'] });
});

browserTest('a library that loads src itself downloads no more files than before', async () => {
  const library = `export function settle(container) {
    return Promise.all(Array.from(container.querySelectorAll('img'), (image) =>
      new Promise((done) => Object.assign(new Image(), { onload: done, src: image.src }))));
  }`;
  const script =
    "import { settle } from './settle.js'; self.result = (await settle(document.querySelector('ul'))).length";
  const body = `<ul><li><img src="img/a.jpg" width="200"><li><img src="img/b.jpg" width="200"></ul><script type="module">${script}</script>`;
  const { before, after } = await runBoth(await siteWith(body, { 'settle.js': library }));
  expect(before).toEqual({ result: 2, files: ['img/a.jpg', 'img/b.jpg'] });
  expect(after).toEqual({ result: 2, files: ['img/imgpipe/a-200w.avif', 'img/imgpipe/b-200w.avif'] });
});
