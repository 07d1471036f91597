import { expect, test } from 'vitest';
import { boxesOf, browserTest, loadAll, movedBetween, open } from '../support/browser.js';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { pictureIn, startServer } from '../support/server.js';
import { html, tagsIn } from '../support/site.js';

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

test.each(['netlify', 'vercel', 'cloudflare'])('the server stands in for %s, also under a base', async (provider) => {
  const project = createProject(
    {
      'src/img/my läke, a+b.jpg': await jpeg(90, 60),
      'dist/own.jpg': await jpeg(90, 60, 2),
      'dist/.private.jpg': await jpeg(90, 60, 3),
      'dist/index.html': html('<img src="img/my%20läke,%20a+b.jpg"><img src="own.jpg" width="30">'),
    },
    { widths: [30, 90], effort: 'fast', cdn: provider, base: '/docs/' },
  );
  await project.rewrite();
  const { get, statusOf } = await startServer(project);
  const urls = tagsIn(project.text('dist/index.html')).map(({ srcset }) => srcset.split(' ')[0]);
  for (const url of urls)
    expect(await pictureIn(await get(url, { headers: { accept: 'image/webp' } })), url).toBe('image/webp 30x20');
  expect(await statusOf(urls[1].replace('own', '.private')), 'a dotfile').toBe(404);
});

test('a background that is wider than all of widths keeps its natural size', async () => {
  const page = html('<p style="background:url(/sprite.jpg)"></p>');
  const project = createProject({ 'dist/sprite.jpg': await jpeg(90, 60), 'dist/index.html': page }, { widths: [30] });
  await project.rewrite({ cdn });
  const [url] = /\/sprite\.jpg\?[^)]*/.exec(tagsIn(project.text('dist/index.html'), 'p')[0].style);
  const { get } = await startServer(project, { cdn });
  expect(await pictureIn(await get(url)), url).toBe('image/jpeg 90x60');
});
