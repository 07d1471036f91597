// What people and minifiers do to a rewritten site.
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { guardScript } from '../../../src/page/guard/guard-script.js';
import { placesOf } from '../../support/check.js';
import { jpeg } from '../../support/pictures.js';
import { html, rewritten, tagsIn, WIDE } from '../../support/site.js';

const OTHER = await jpeg(400, 400);
const LINKS = '<link rel="stylesheet" href="s.css"><link rel="stylesheet" href="t.1a2b3c4d.css"><script>1</script>';
const PAGE = html('<div><img src="img/a.jpg" alt=""></div><p></p><b></b><u></u>', 'img{max-width:100%}', LINKS);
const STATIC_PAGE = PAGE.replace(/<script.*script>/, '');
const CSS = 'p{background:url(own.jpg) center/cover}u{background:url(img/a.jpg)}';
const SITE = { 'index.html': PAGE, 's.css': CSS, 't.1a2b3c4d.css': 'b{background:url(own.jpg)}', 'own.jpg': WIDE };

/** Rewrites the site, edits one file, and rewrites it twice more, which has to equal rewriting it once more. */
async function edited(name, edit, files = {}) {
  const site = await rewritten({ ...SITE, ...files });
  const { project, text } = site;
  const path = typeof name === 'string' ? name : project.list('dist').find((one) => name.test(one));
  const first = text(path);
  expect(edit(first), 'the edited file').not.toBe(first);
  project.write({ [`dist/${path}`]: edit(first) });
  const stale = placesOf(await project.check()).filter((place) => place.endsWith('stale-markup'));
  expect((await project.rewrite()).ok).toBe(true);
  const once = project.snapshot('dist');
  await project.rewrite();
  expect(project.snapshot('dist'), 'the site after another rewrite').toEqual(once);
  expect(placesOf(await project.check()).filter((place) => /missing-image|stale/.test(place))).toEqual([]);
  return { ...site, first, path, stale };
}

const inFirst = (tag, edit) => (page) =>
  page.replace(new RegExp(`(<${tag} [^>]*imgpipe[^>]*>)(.*?)(</${tag}>)`, 's'), (_, a, b, c) => a + edit(b) + c);
const minified = (loader, code) => transformSync(code, { loader, minify: true }).code.trim();
const withoutSums = (text) => text.replace(/ data-imgpipe-sum="[^"]*"|(?<=imgpipe:v1) \w+/g, '');

test.each([
  ['a rule after the layer', inFirst('style', (css) => `${css}i{top:0}`), '<style>i{top:0}</style>'],
  [
    'a rule in the layer',
    inFirst('style', (css) => css.replace('{', '{i{height:auto}')),
    '<style>@layer imgpipe{i{height:auto}}</style>',
  ],
  [
    'a declaration in a rule',
    inFirst('style', (css) => css.replace('"h"]{', '"h"]{top:0;')),
    '<style>@layer imgpipe{[data-imgpipe-box~="h"]{top:0;}}</style>',
  ],
  ['minified rules', inFirst('style', (css) => minified('css', `${css}i{top:0}`)), '<style>i{top:0}</style>'],
  ['code around the guard', inFirst('script', (code) => `one();${code}two()`), '<script>one();two()</script>'],
  ['minified code', inFirst('script', (code) => minified('js', `one();${code}`)), '<script>one();</script>'],
  ['a nonce', (page) => page.replace(/<style (?=data-imgpipe)/, '<style nonce="n" '), '<style nonce="n"></style>'],
])('%s in an added element stays, and nothing else of that element does', async (_, edit, remains) => {
  const { project, text } = await edited('index.html', edit);
  expect(text()).toContain(remains);
  expect(text().split(guardScript()), 'the page around its guard').toHaveLength(2);
  await project.clean();
  expect(text().replace(remains, '')).toBe(PAGE);
});

test.each([
  ['with checksums', (page) => page],
  ['without checksums', withoutSums],
])('attributes on an added <picture> and <source> stay, %s', async (_, age) => {
  const edit = (page) =>
    page
      .replace(/<source [^>]*>/, age)
      .replace('<picture', '<picture class="a"')
      .replace('<source', '<source media="print"');
  const { project, text } = await edited('index.html', edit, { 'index.html': STATIC_PAGE });
  await project.clean();
  expect(text()).toBe(STATIC_PAGE.replace(/<img.*?>/, '<picture class="a"><source media="print">$&</picture>'));
});

test.each([
  ['with checksums', (page) => page],
  ['without checksums', withoutSums],
])('an added <source> that names a file of the author becomes theirs, %s', async (_, age) => {
  const edit = (page) => page.replace(/<source [^>]*>/, (tag) => age(tag).replace(/srcset=".*?"/, 'srcset="own.jpg"'));
  const { project, text } = await edited('index.html', edit, { 'index.html': STATIC_PAGE });
  await project.clean();
  expect(tagsIn(text(), 'source')).toEqual([{ type: 'image/avif', srcset: 'own.jpg', sizes: expect.any(String) }]);
});

test('a replaced value is kept when its replacement is edited', async () => {
  const edit = (page) => page.replace(/ href="t\.[^"]*"/, ' href="s.css"');
  const { project, text } = await edited('index.html', edit);
  await project.clean();
  expect(text()).toContain('<link rel="stylesheet" data-imgpipe-old-href="t.1a2b3c4d.css" href="s.css">');
});

test('a rule that is added to the copy of a hashed stylesheet stays in the page', async () => {
  const { project, text, tags, path } = await edited(/^t\..*imgpipe/, (css) => `${css}i{top:0}`);
  const linked = () => text(tags('link').find(({ href }) => href.startsWith('t.')).href);
  expect(linked()).toMatch(/image-set.*i\{top:0\}$/);
  await project.clean();
  expect(linked()).toBe('b{background:url(own.jpg)}i{top:0}');
  expect(project.list('dist')).toEqual(['index.html', 'own.jpg', 's.css', 't.1a2b3c4d.css', path]);
});

test('a rule that is added to the linked layout rules stays in the page', async () => {
  const page = '<!doctype html><title>a</title><img src="img/a.jpg" alt="">';
  const { project, text, tags, path } = await edited(/^imgpipe\/imgpipe-.*css/, (css) => `${css}i{top:0}`, {
    'index.html': page,
  });
  await project.clean();
  expect(tags('link')).toEqual([{ rel: 'stylesheet', href: path }]);
  expect(text(path)).toContain('i{top:0}');
});

test('an edited copy is not overwritten when the generator writes the page anew', async () => {
  const { project, text, path } = await edited(/^t\..*imgpipe/, (css) => `${css}i{top:0}`);
  project.write({ 'dist/index.html': PAGE });
  expect((await project.rewrite()).ok).toBe(true);
  expect(text(path)).toContain('i{top:0}');
});

test.each([
  ['with checksums', (css) => css],
  ['without checksums', withoutSums],
])('a position that is edited in an added declaration stays, %s', async (_, age) => {
  const { project, text } = await edited('s.css', (css) => age(css).replace(')) center', ')) top'));
  expect(text('s.css')).toMatch(/image-set\([^;]*\) top\/cover\}/);
  await project.clean();
  expect(text('s.css')).toBe(CSS.replace('cover', 'cover;background:url(own.jpg) top/cover'));
});

test('an edited image-set() stays, and its variants follow the photo', async () => {
  const { project, text } = await edited('s.css', (css) => css.replace(/,url\(imgpipe[^,]*/, ''), {
    't.1a2b3c4d.css': '',
  });
  const [imageSet, variant] = /image-set\(url\((.*?)\).*?cover/.exec(text('s.css'));
  expect(imageSet).not.toContain('webp');
  const before = project.read(`dist/${variant}`);
  project.write({ 'dist/own.jpg': await jpeg(900, 500) });
  await project.rewrite();
  expect(project.read(`dist/${variant}`).equals(before), 'the variant is the old one').toBe(false);
  await project.clean();
  expect(text('s.css')).toContain(imageSet);
  expect(project.has(`dist/${variant}`)).toBe(true);
});

test('after a minifier has dropped the comments, backgrounds follow their photos, and clean removes them', async () => {
  const edit = (css) => minified('css', css).replace('url(own.jpg)', 'url(new.jpg)');
  const { project, text } = await edited('s.css', edit, { 'new.jpg': OTHER });
  expect(text('s.css')).toContain('imgpipe/new.');
  expect(text('s.css')).not.toContain('own');
  await project.clean();
  expect(text('s.css')).toBe(CSS.replace('own', 'new'));
});

test("after a minifier has dropped the author's declaration too, the background names its photo again", async () => {
  const edit = (css) => css.replace(/background:url[^;]*;\/\*.*?\*\//g, '').replace(/url\((.*?)\)/g, '"$1"');
  const { project, text } = await edited('s.css', edit);
  await project.clean();
  expect(text('s.css')).toBe(CSS);
});

test("an author's own image-set() is left alone", async () => {
  const imageSet = (name) =>
    `p{background:url(${name}.jpg);background:image-set(url(${name}.webp) type("image/webp"))}`;
  const css = imageSet('own') + imageSet('img/a').replace(';', '; ');
  const { project, text } = await rewritten({ ...SITE, 's.css': css, 'own.webp': WIDE });
  await project.clean();
  expect(text('s.css')).toBe(css);
});

test.each([
  ['index.html', 'src="img/a.jpg"', 'src="new.jpg"', 'index.html:3'],
  ['index.html', 'src="img/a.jpg"', 'src="new/a.jpg"', 'index.html:3'],
  ['s.css', 'url(own.jpg)', 'url(new.jpg)', 's.css:1'],
])('in %s, check reports %s that became %s, and rewrite mends it', async (name, from, to, place) => {
  const { stale, text } = await edited(name, (one) => one.replace(from, to), { 'new.jpg': OTHER, 'new/a.jpg': OTHER });
  expect(stale).toEqual([`${place} stale-markup`]);
  expect(text(name)).toMatch(/imgpipe\/new|new\/imgpipe/);
});
