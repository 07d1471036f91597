import { expect, test } from 'vitest';
import { browserTest, loadAll, visit } from '../support/browser.js';
import { FLUID, html, rewritten, tagsIn, WIDE } from '../support/site.js';

const prefetchesIn = (text) => tagsIn(text, 'link').flatMap(({ href }) => href ?? []);

browserTest.for([
  ['a page without scripts', ''],
  ['a page with a script', '<script>document.title = "Harbour"</script>'],
])('%s does not download the original of a responsive image that it prefetches', async ([, script]) => {
  const head =
    '<link rel="prefetch" as="image" type="image/jpeg" href="/assets/b.jpg"><LINK REL=Prefetch HREF=img/a.jpg>' +
    '<link rel="prefetch" href="next-page.jpg">';
  const page = html(`<img src="img/a.jpg"><img src="assets/b.jpg">${script}`, FLUID, head);
  const { project } = await rewritten({ 'index.html': page, 'assets/b.jpg': WIDE, 'next-page.jpg': WIDE });
  const visited = await visit(project.at('dist'), 'index.html', { width: 500 });
  await loadAll(visited.page);
  // Chromium sends prefetches in their order, so the others would have been sent before the last one.
  await expect.poll(() => visited.requests, { message: 'the requests' }).toContain('next-page.jpg');
  expect(
    visited.requests.filter((name) => name.endsWith('.jpg')),
    'the requests for originals',
  ).toEqual(['next-page.jpg']);
  expect(visited.errors, 'errors in the console').toEqual([]);
});

test('a prefetch stays where the original is still of use', async () => {
  const prefetch = (name, more = '') => `<link rel="prefetch" as="image" href="${name}.jpg"${more}>`;
  const kept = {
    linked: '<a href="./linked.jpg"><img src="linked.jpg"></a>',
    excluded: '<img src="excluded.jpg" data-imgpipe="off">',
    elsewhere: '',
  };
  const names = [...Object.keys(kept), 'told', 'shown'];
  const head = names.map((name) => prefetch(name, name === 'told' ? ' data-imgpipe="off"' : '')).join('');
  const body = `${Object.values(kept).join('')}<img src="told.jpg"><img src="shown.jpg">`;
  const pictures = Object.fromEntries(names.map((name) => [`${name}.jpg`, WIDE]));
  const { text } = await rewritten({ ...pictures, 'index.html': html(body, FLUID, head) });
  expect(prefetchesIn(text())).toEqual(['linked.jpg', 'excluded.jpg', 'elsewhere.jpg', 'told.jpg']);
});

test('a prefetch stays if its image gets no srcset', async () => {
  const page = html('<img src="img/a.jpg">', 'img[srcset]{width:9px}', '<link rel="prefetch" href="img/a.jpg">');
  const { text, tags } = await rewritten({ 'index.html': page });
  expect(tags()[0].srcset, 'the srcset').toBeUndefined();
  expect(prefetchesIn(text())).toEqual(['img/a.jpg']);
});

test('a link that is a preload too gets the candidates of its image', async () => {
  const page = html('<img src="img/a.jpg">', FLUID, '<link rel="prefetch preload" as="image" href="img/a.jpg">');
  const { tags } = await rewritten({ 'index.html': page });
  expect(tags('link')).toMatchObject([{ href: 'img/a.jpg', imagesrcset: tags()[0].srcset }]);
});

test('a second rewrite changes nothing, and clean gives the prefetches back', async () => {
  const head = `<link rel="prefetch" href='img/a.jpg'/><link href=img/a.jpg rel=prefetch>`;
  const page = html('<img src="img/a.jpg"><img src="img/a.jpg">', FLUID, head);
  const { project, text } = await rewritten({ 'index.html': page });
  const first = text();
  expect(prefetchesIn(first), 'the prefetches after the rewrite').toEqual([]);
  await project.rewrite();
  expect(text(), 'the page after a second rewrite').toBe(first);
  await project.clean();
  expect(text(), 'the page after clean').toBe(page);
});
