import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { CONFIG, html, tagsIn, WIDE } from '../../support/site.js';

const STRICT_PAGE = (body) =>
  `<!doctype html><meta name="viewport" content="width=device-width"><link rel="stylesheet" href="look.css">${body}`;
const ROUTER = '<script src="/router.js"></script>';
const PROTECTED_SITE = {
  'dist/index.html': html(`<div id="app"><img src="public.jpg" width="200"></div>${ROUTER}`),
  'dist/public.jpg': await jpeg(400, 300),
  'dist/router.js': 'history.pushState',
  'dist/members/diary.html': STRICT_PAGE(`<div id="app"><img src="family.jpg"><header></header></div>${ROUTER}`),
  'dist/members/look.css': 'img{width:300px}header{height:100vh;background:url(holiday.jpg) center/cover}',
  'dist/members/family.jpg': WIDE,
  'dist/members/holiday.jpg': WIDE,
};
const urlsOf = (project, page) => tagsIn(project.text(page))[0].srcset.match(/\S+(?= \d+w)/g);

test("nothing outside a protected folder shows or names that folder's pictures and pages", async () => {
  const project = createProject(PROTECTED_SITE, { ...CONFIG, placeholder: 'blur' });
  await project.rewrite();
  const files = Object.entries(project.snapshot('dist'));
  const inside = files.filter(([name]) => name.startsWith('members/imgpipe/')).map(([name]) => name);
  expect(inside).toEqual(expect.arrayContaining(['members/imgpipe/family-300w.avif', 'members/imgpipe/holiday.avif']));
  const outside = files.filter(([name]) => !name.startsWith('members/'));
  expect(outside.filter((file) => /members|family|holiday|diary/.test(file.join())).map(([name]) => name)).toEqual([]);
  expect(project.text('dist/members/imgpipe/imgpipe-variants.json')).not.toMatch(/family|holiday/);
});

test.each(['members', '.gitbook/assets'])(
  'without the cache, the variants in %s follow their original',
  async (folder) => {
    const page = html(`<img src="${folder}/a.jpg" width="200">`);
    const project = createProject({ 'dist/index.html': page, [`dist/${folder}/a.jpg`]: WIDE }, CONFIG);
    const rewriteAfresh = () => {
      project.remove('node_modules');
      return project.rewrite();
    };
    await project.rewrite();
    const replaced = { [`dist/${folder}/a.jpg`]: await jpeg(900, 500) };
    project.write(replaced);
    expect((await rewriteAfresh()).diagnostics).toEqual([]);
    const fresh = createProject({ 'dist/index.html': page, ...replaced }, CONFIG);
    await fresh.rewrite();
    expect(project.snapshot('dist')).toEqual(fresh.snapshot('dist'));

    const edited = `dist/${urlsOf(project, 'dist/index.html')[0]}`;
    project.write({ [edited]: 'retouched', 'dist/index.html': html('') });
    await rewriteAfresh();
    expect(project.list(`dist/${folder}`).map((name) => `dist/${folder}/${name}`)).toEqual([
      `dist/${folder}/a.jpg`,
      edited,
    ]);
  },
);

test('an image in a linked folder has its variants in the real one, and is named through the link', async () => {
  const project = createProject({ 'dist/index.html': html('<img src="latest/a.jpg">'), 'dist/v2/a.jpg': WIDE }, CONFIG);
  symlinkSync(project.at('dist/v2'), project.at('dist/latest'), 'junction');
  expect((await project.rewrite()).diagnostics).toEqual([]);
  const [url] = urlsOf(project, 'dist/index.html');
  expect(url).toBe('latest/imgpipe/a-300w.webp');
  expect(project.has('dist/v2/imgpipe/a-300w.webp')).toBe(true);
  await project.clean();
  expect(project.list('dist/v2')).toEqual(['a.jpg']);
});

test('nothing is written among the sources, even if a page names one', async () => {
  const files = { 'index.html': html('<img src="src/img/a.jpg">'), 'src/img/a.jpg': await jpeg(400, 300) };
  const project = createProject(files, { ...CONFIG, site: '.', output: 'img' });
  await project.rewrite();
  expect(project.list('src')).toEqual(['img/a.jpg']);
});

test("the pictures in a user's own folder named imgpipe get variants too", async () => {
  const files = { 'dist/index.html': html('<img src="posts/imgpipe/a.jpg">'), 'dist/posts/imgpipe/a.jpg': WIDE };
  const project = createProject(files, CONFIG);
  await project.rewrite();
  expect(urlsOf(project, 'dist/index.html')[0]).toBe('posts/imgpipe/imgpipe/a-300w.webp');
});
