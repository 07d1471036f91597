import { expect, test } from 'vitest';
import { codes, createProject } from '../support/project.js';
import { CONFIG, html, tagsIn, WIDE } from '../support/site.js';

const PAGE = html('<img src="/blog/img/a.jpg" alt="">');
const HUGO = { 'hugo.toml': "baseURL = '/blog/'", 'src/img/a.jpg': WIDE };

test('with no folder and no config, rewrite, check and clean work on the generator’s output', async () => {
  const project = createProject({ ...HUGO, 'public/index.html': PAGE });
  expect(codes(await project.rewrite(CONFIG))).toEqual(['site-found']);
  expect(tagsIn(project.text('public/index.html'))[0].srcset).toContain('/blog/img/a-300w.webp');
  expect(await project.check({ strict: true })).toMatchObject({ ok: true, pages: 1 });
  await project.clean();
  expect(project.snapshot('public')).toEqual({ 'index.html': PAGE });
  expect(project.has('dist'), 'dist was made').toBe(false);
});

test('a mirror that build left in dist does not hide that output, and clean removes it too', async () => {
  const project = createProject({ ...HUGO, 'public/index.html': PAGE });
  await project.build(CONFIG);
  expect(await project.rewrite(CONFIG)).toMatchObject({ ok: true, responsive: 1 });
  await project.clean();
  expect([...project.list('dist'), ...project.list('public')]).toEqual(['index.html']);
});

test('pages in dist, and a config, come before the generator', async () => {
  const project = createProject({ ...HUGO, 'public/index.html': PAGE, 'dist/en/a.html': html('') });
  expect((await project.check()).weights.length, 'pages checked').toBe(1);
  expect(codes(await project.check())).toEqual([]);
  project.remove('dist');
  project.configure({});
  await expect(project.rewrite()).rejects.toThrow('run `imgpipe rewrite public`');
});

test('a site that is not built yet is named, and the folder of an unknown tool is never guessed', async () => {
  const unbuilt = createProject(HUGO);
  await expect(unbuilt.rewrite()).rejects.toMatchObject({ code: 'no-pages', file: unbuilt.at('public') });
  const unknown = createProject({ 'public/index.html': PAGE });
  await expect(unknown.rewrite()).rejects.toMatchObject({ code: 'no-pages', file: unknown.at('dist') });
});
