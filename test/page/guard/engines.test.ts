// Runs the guard's main cases in Firefox and WebKit. guard.test.ts has all of them, in Chromium.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { OTHER_ENGINES } from '../../support/engines.js';
import { jpeg } from '../../support/pictures.js';
import { FLUID, html, rewritten } from '../../support/site.js';

const TALL = await jpeg(400, 600);
const SCRIPT = '<script>self.heard = []</script>';
const LISTENERS = `onerror="heard.push('error')" onload="heard.push('load')"`;

const DAMAGE = {
  'is missing': (file) => rmSync(file),
  'cannot be decoded': (file) => writeFileSync(file, 'This browser has no decoder for these bytes.'),
};

async function projectWith(body, css = FLUID, files = {}, config = {}) {
  const { project } = await rewritten({ 'index.html': html(body, css, SCRIPT), 'tall.jpg': TALL, ...files }, config);
  return project;
}

/** Returns the file that each image shows and its box, or 'loading'. */
const shown = (page) =>
  page.evaluate(() =>
    [...document.images].map((image) => {
      if (!image.complete) return 'loading';
      const { width, height } = image.getBoundingClientRect();
      const file = image.naturalWidth > 0 ? image.currentSrc.split('/').at(-1) : 'broken';
      return `${file} ${Math.round(width)}x${Math.round(height)}`;
    }),
  );

const heardBy = (page) => page.evaluate(() => self.heard);

for (const engine of OTHER_ENGINES) {
  const open = async (project, folder = 'dist') => (await engine.visit(project.at(folder), 'index.html')).page;

  describe(`in ${engine.name}`, () => {
    engine.test('a src that a script sets shows, in its own shape', async () => {
      const page = await open(await projectWith('<img src="img/a.jpg" style="max-width:300px">'));
      await expect.poll(() => shown(page), { message: 'before the change' }).toEqual(['a-300w.avif 300x200']);
      await page.evaluate(() => {
        document.images[0].src = 'tall.jpg';
      });
      await expect.poll(() => shown(page)).toEqual(['tall.jpg 300x450']);
      expect(await page.evaluate(() => document.images[0].naturalWidth)).toBe(400);
    });

    for (const [fault, damage] of Object.entries(DAMAGE)) {
      engine.test(`when a candidate ${fault}, src loads and the page hears of no error`, async () => {
        const body = ['eager', 'lazy'].map(
          (when) => `<img src="img/a.jpg" width="300" loading="${when}" ${LISTENERS}>`,
        );
        for (const picture of ['auto', 'always']) {
          const project = await projectWith(body.join(''), FLUID, {}, { html: { picture } });
          for (const name of readdirSync(project.at('dist/img')))
            if (/-\d+w\./.test(name)) damage(project.at(`dist/img/${name}`));
          const page = await open(project);
          const message = `with picture '${picture}'`;
          await expect.poll(() => shown(page), { message }).toEqual(['a.jpg 300x200', 'a.jpg 300x200']);
          await expect.poll(() => heardBy(page), { message }).toEqual(['load', 'load']);
        }
      });
    }

    engine.test('when src fails too, the page hears of it once and the image looks as it would have', async () => {
      const project = await projectWith(`<img src="img/a.jpg" alt="A lake" ${LISTENERS}>`);
      for (const folder of ['dist', 'before']) rmSync(project.at(`${folder}/img`), { recursive: true });
      const before = await shown(await open(project, 'before'));
      const page = await open(project);
      await expect.poll(() => shown(page)).toEqual(before);
      await expect.poll(() => heardBy(page)).toEqual(['error']);
    });

    engine.test('an image that a click draws larger gets a larger file', async () => {
      const enlarge = `onclick="this.style.width = '900px'"`;
      const body = [100, 420].map((width) => `<img src="img/a.jpg" style="width:${width}px" ${enlarge}>`);
      const page = await open(await projectWith(body.join(''), ''));
      await expect.poll(() => shown(page)).toEqual(['a-100w.avif 100x67', 'a-600w.avif 420x280']);
      await page.evaluate(() => {
        for (const image of document.images) image.click();
      });
      await expect.poll(() => shown(page)).toEqual(['a.jpg 900x600', 'a.avif 900x600']);
    });

    engine.test('an image that arrives from another page has its true natural size', async () => {
      const css = `${FLUID}main{width:200px}`;
      const next = html('<main><img src="tall.jpg"></main>', css, SCRIPT);
      const page = await open(await projectWith('<main></main>', css, { 'next.html': next }));
      await page.evaluate(async () => {
        const fetched = new DOMParser().parseFromString(await (await fetch('next.html')).text(), 'text/html');
        document.querySelector('main').replaceWith(fetched.querySelector('main'));
      });
      await expect.poll(() => shown(page)).toEqual([expect.stringMatching(/^tall-\d+w\.avif 200x300$/)]);
      // The box is read at once, before the guard can load a larger file that would give the same size.
      const box = await page.evaluate(() => {
        document.querySelector('main').style.width = 'auto';
        const { width, height } = document.images[0].getBoundingClientRect();
        return [width, height];
      });
      expect(box, 'the box at its natural size').toEqual([400, 600]);
    });
  });
}
