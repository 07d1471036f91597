import { expect } from 'vitest';
import { boxesOf, browserTest, loadAll, movedBetween, open } from '../support/browser.js';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { startServer } from '../support/server.js';
import { html } from '../support/site.js';

/** This is the recipe in docs/serve.md. */
const cdn = (image, { width }) => `${image.path}?w=${width}&format=auto`;

browserTest('with the server as its CDN, a rewrite encodes no variant, and the page looks the same', async () => {
  const cases = {
    fluid: '<img src="/img/my%20lake.jpg" alt="" style="max-width:100%">',
    natural: '<img src="/img/my%20lake.jpg" alt="">',
    // The page asks for widths below the smallest of `widths`, and gets a wider file than its srcset says.
    thumbnail: '<img src="/img/face.jpg" alt="" width="50">',
    byHeight: '<img src="/img/my%20lake.jpg" alt="" style="height:40px">',
    adopted: '<img src="/own.jpg" alt="" style="max-width:100%">',
  };
  const sections = Object.entries(cases).map(([title, tag]) => `<section title="${title}">${tag}</section>`);
  const page = html(sections.join(''), 'section{width:280px}');
  const project = createProject(
    {
      'src/img/my lake.jpg': await jpeg(450, 300),
      'src/img/face.jpg': await jpeg(450, 300, 3),
      'dist/own.jpg': await jpeg(500, 300, 2),
      'dist/index.html': page,
    },
    { widths: [200, 300, 600], effort: 'fast' },
  );
  const server = await startServer(project, { cdn });
  const visit = async () => {
    const tab = await open(server.origin);
    await loadAll(tab);
    const broken = await tab.evaluate(() => [...document.images].filter(({ naturalWidth }) => !naturalWidth).length);
    expect(broken, 'images that did not load').toBe(0);
    return boxesOf(tab);
  };
  const before = await visit();

  expect((await project.rewrite({ cdn })).responsive, 'responsive images').toBe(5);
  expect(project.list('dist')).toEqual([
    'img/face.jpg',
    'img/imgpipe.json',
    'img/my lake.jpg',
    'index.html',
    'own.jpg',
  ]);
  const after = await visit();
  expect(movedBetween(before, after)).toEqual([]);
  for (const { src, label } of after) expect(src, label).toMatch(/\.jpg\?w=\d+&format=auto$/);
  expect(after.find(({ label }) => label === 'thumbnail').src).toContain('?w=50&');
  expect((await server.get('/img/imgpipe.json')).text, 'the manifest').toBe(project.text('dist/img/imgpipe.json'));
});
