import { lstatSync, symlinkSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { img, placesOf, siteOf } from '../../support/check.js';
import { CONFIG, html, WIDE } from '../../support/site.js';

const showing = (url, head = '') => html(`<img src="${url}" alt="" width=300 height=200>`, '', head);

/** `links` maps each link in the site to its target in the project. */
function linkedSite(files, links, outside = {}) {
  const project = siteOf({ 'a.jpg': WIDE, ...files }, CONFIG);
  project.write(outside);
  for (const [link, target] of Object.entries(links)) symlinkSync(project.at(target), project.at(`dist/${link}`));
  return project;
}

test('links inside the site stay links, and what they lead to is rewritten and cleaned', async () => {
  const index = showing('same.jpg', '<link rel=stylesheet href=same.css>');
  const css = 'body{background:url(a.jpg)}';
  const links = {
    'same.html': 'dist/index.html',
    'same.css': 'dist/a.css',
    'same.jpg': 'dist/a.jpg',
    latest: 'dist/v2',
    'lost.html': 'dist/v2/rooted.html',
    loop: 'dist',
  };
  const files = {
    'index.html': index,
    'same.html.gz': gzipSync(index),
    'a.css': css,
    'v2/index.html': showing('../a.jpg'),
    'v2/rooted.html': showing('/a.jpg'),
  };
  const project = linkedSite(files, links);
  expect(await project.rewrite()).toMatchObject({ pages: 3, diagnostics: [] });
  for (const name of ['same.html', 'latest/index.html', 'lost.html'])
    expect(project.text(`dist/${name}`), name).toContain('srcset');
  expect(project.text('dist/same.css')).toContain('image-set(');
  expect(String(gunzipSync(project.read('dist/same.html.gz')))).toBe(project.text('dist/index.html'));
  expect(await project.rewrite()).toMatchObject({ filesChanged: 0 });
  expect((await project.check()).diagnostics).toEqual([]);
  await project.clean();
  expect([project.text('dist/same.html'), project.text('dist/same.css')]).toEqual([index, css]);
  expect(Object.keys(links).filter((link) => !lstatSync(project.at(`dist/${link}`)).isSymbolicLink())).toEqual([]);
});

test('a file with relative URLs that a link serves from another folder is left alone, and checked there', async () => {
  const files = {
    'index.html': showing('a.jpg', '<link rel=stylesheet href=a.css>'),
    'other.html': showing('a.jpg', '<link rel=stylesheet href=a.css>'),
    'a.css': 'body{background:url(a.jpg)}',
    'sub/keep.txt': '',
  };
  const project = linkedSite(files, { 'sub/copy.html': 'dist/index.html', 'sub/a.css': 'dist/a.css' });
  expect(placesOf(await project.rewrite())).toEqual(['a.css link-skipped', 'index.html link-skipped']);
  for (const name of ['index.html', 'a.css']) expect(project.text(`dist/${name}`), name).toBe(files[name]);
  expect(placesOf(await project.check())).toEqual(['a.css:1 missing-image', 'copy.html:3 missing-image']);
});

test('each link out of the site or to nothing is named, and nothing outside is written', async () => {
  const outside = {
    'shared/page.html': showing('/a.jpg'),
    'shared/a.css': 'body{background:url(/a.jpg)}',
    'shared/b.jpg': WIDE,
  };
  const links = {
    'page.html': 'shared/page.html',
    'a.css': 'shared/a.css',
    'unused.jpg': 'shared/b.jpg',
    docs: 'shared',
    'gone.html': 'nowhere.html',
    'gone.jpg': 'nowhere.jpg',
  };
  const project = linkedSite({ 'index.html': html(img('gone.jpg')) }, links, outside);
  const before = project.snapshot('shared');
  const named = [
    'a.css outside-site',
    'docs outside-site',
    'gone.html link-skipped',
    'index.html:3 missing-image',
    'page.html outside-site',
  ];
  expect(placesOf(await project.rewrite())).toEqual(named);
  expect(placesOf(await project.check())).toEqual([...named, 'unused.jpg outside-site']);
  await project.clean();
  expect(project.snapshot('shared')).toEqual(before);
});

test('a page is left alone if a link to its folder gives its relative URLs another picture', async () => {
  const files = { 'en/v2/index.html': showing('../a.jpg'), 'en/a.jpg': WIDE, 'de/a.jpg': WIDE };
  const project = linkedSite(files, { 'de/v2': 'dist/en/v2' });
  expect(placesOf(await project.rewrite())).toEqual(['index.html link-skipped']);
  expect(project.text('dist/en/v2/index.html')).toBe(files['en/v2/index.html']);
});

test('a link into a hidden folder, whose pages are not read, is named', async () => {
  const files = { 'index.html': html(''), '.builds/1/index.html': showing('/a.jpg') };
  const project = linkedSite(files, { docs: 'dist/.builds/1' });
  expect(placesOf(await project.rewrite())).toEqual(['docs link-skipped']);
  expect(placesOf(await project.check())).toEqual(['docs link-skipped']);
});

test('a precompressed file that is a link follows its target in the site, or else is named', async () => {
  const page = showing('a.jpg');
  const files = { 'index.html': page, 'index.html.gz': gzipSync(page), 'other.html': page };
  const links = {
    'home.html': 'dist/index.html',
    'home.html.gz': 'dist/index.html.gz',
    'other.html.gz': 'shared/a.gz',
  };
  const project = linkedSite(files, links, { 'shared/a.gz': gzipSync(page) });
  expect(placesOf(await project.rewrite({ force: true }))).toEqual(['other.html.gz stale-compressed']);
  expect(placesOf(await project.check())).toEqual(['other.html.gz stale-compressed']);
  expect(String(gunzipSync(project.read('shared/a.gz'))), 'the file outside the site').toBe(page);
});

test('nothing is written through a link in the place of imgpipe’s own folder', async () => {
  const project = linkedSite({ 'index.html': showing('a.jpg') }, { imgpipe: 'shared' }, { 'shared/keep.txt': 'mine' });
  const { diagnostics } = await project.rewrite();
  expect(diagnostics.map(({ code }) => code)).toContain('outside-site');
  expect(project.text('dist/index.html')).not.toContain('imgpipe/');
  await project.clean();
  expect(project.snapshot('shared')).toEqual({ 'keep.txt': 'mine' });
});
