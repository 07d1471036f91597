import sharp from 'sharp';
import { expect, test } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { html, rewritten } from '../../support/site.js';

// The source is 900 pixels wide, and its mirror file 300.
const CAPPED = { widths: [300] };

const widthOf = async (project, url) => (await sharp(project.at(`dist/${url}`)).metadata()).width;

browserTest(
  'an image that counts in its pixels has the natural size of its source, and any other is capped',
  async () => {
    const body = `<img src="img/a.jpg" usemap="#m"><img src="img/a.jpg" style="object-fit:none">
    <div style="overflow:hidden"><img src="img/a.jpg" style="margin-left:-600px"></div>
    <img srcset="img/a.jpg 2x"><img src="img/a.jpg" srcset="dense.jpg 3x">
    <img src="img/a.jpg" srcset="img/a.jpg 900w" sizes="600px">
    <picture><source srcset="img/a.jpg 1.5x"><img src="img/a.jpg"></picture>
    <img src="img/a.jpg">`;
    const { project, diagnostics } = await rewritten(
      { 'index.html': html(body, '') },
      { ...CAPPED, html: { lazy: false } },
    );
    const { page, errors } = await visit(project.at('dist'), 'index.html');
    const widths = await page.evaluate(() => [...document.images].map(({ width }) => width));
    expect(widths).toEqual([900, 900, 900, 450, 900, 600, 600, 300]);
    expect([...errors, ...diagnostics]).toEqual([]);
  },
);

test('a srcset that was written for the published files stays as it is', async () => {
  const srcsets = ['img/a.jpg 300w', 'img/a-150w.webp 1x, img/a.jpg 2x'];
  const body = srcsets.map((srcset) => `<img src="img/a.jpg" srcset="${srcset}">`).join('');
  const { tags } = await rewritten({ 'index.html': html(body) }, { widths: [150, 300] });
  expect(tags().map(({ srcset }) => srcset)).toEqual(srcsets);
});

test('build and rewrite leave each other’s files alone, and clean restores the page', async () => {
  const original = html('<img src="img/a.jpg" usemap="#m"><img src="img/a.jpg" srcset="img/a.jpg 2x">');
  const { project, tags, text } = await rewritten({ 'index.html': original }, CAPPED);
  expect(await widthOf(project, tags()[0].src)).toBe(900);
  expect(await widthOf(project, 'img/a.jpg')).toBe(300);
  expect(await project.build()).toMatchObject({ filesWritten: 0, filesRemoved: 0 });
  expect(await project.rewrite()).toMatchObject({ filesChanged: 0, adopted: { filesWritten: 0, filesRemoved: 0 } });
  await project.clean();
  expect(text()).toBe(original);
});
