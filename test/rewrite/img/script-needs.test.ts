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
    return { result, files: [...new Set(requests)].sort() };
  };
  return { before: await run('before'), after: await run('dist') };
}

test('only the image that a script draws is held back, and the summary names the script and the fix', async () => {
  const site = await siteWith(
    `${GAP}<img class="source" src="img/a.jpg"><img src="img/b.jpg"><script src="js/paint.js"></script>`,
    { 'js/paint.js': "context.drawImage(document.querySelector('.source'), 0, 0)" },
  );
  expect(gains(site)).toEqual(['', 'srcset lazy']);
  expect(site.responsive).toBe(1);
  expect(site.heldBack).toEqual([
    {
      code: 'script-needs-file',
      count: 1,
      message: expect.stringMatching(/js\/paint\.js passes its pixels to drawImage\(\).*data-imgpipe-scripts="ignore"/),
    },
  ]);
});

test('--verbose says which script keeps an image from being lazy', async () => {
  const { project } = await siteWith(`${GAP}<img id="late" src="img/a.jpg"><script>late.decode().then(start)</script>`);
  const { stdout, stderr } = await project.run('rewrite', '--verbose');
  expect(stdout + stderr).toContain('img/a.jpg: not lazy, because the script on line 3 waits for it to load');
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

test('a hidden image that goes to a library on another host is not lazy, but a visible one is', async () => {
  const images = '<p style="display:none"><img class="fx" src="img/a.jpg"></p><img class="fx" src="img/b.jpg">';
  const site = await siteWith(`${GAP}${images}<script>new Ripple(document.querySelectorAll('.fx'))</script>`);
  expect(gains(site)).toEqual(['srcset', 'srcset lazy']);
});

test('a change of src costs the srcset only on a page without the guard', async () => {
  const body = `${GAP}<img id="main" src="img/a.jpg"><img src="img/b.jpg" onclick="main.src = this.src">`;
  expect(gains(await siteWith(body))).toEqual(['srcset lazy', 'srcset lazy']);
  expect(gains(await siteWith(body, {}, { html: { guard: false } }))).toEqual(['', 'srcset lazy']);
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
  expect(after).toEqual(before);
});
