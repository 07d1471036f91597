import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { placesOf, siteOf } from '../../support/check.js';
import { CONFIG, html, WIDE } from '../../support/site.js';

const HAS_ZSTD = zlib.zstdCompressSync !== undefined;
// These settings are not imgpipe's, so that a file which was compressed again can be told from the user's own.
const FORMS = {
  gz: { pack: (text) => zlib.gzipSync(text, { level: 1 }), unpack: zlib.gunzipSync },
  br: {
    pack: (text) => zlib.brotliCompressSync(text, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } }),
    unpack: zlib.brotliDecompressSync,
  },
  ...(HAS_ZSTD && { zst: { pack: (text) => zlib.zstdCompressSync(text), unpack: zlib.zstdDecompressSync } }),
};
const CSS = 'body{background:url(a.jpg)}';
const LINKS = '<link rel=stylesheet href=a.css><link rel=stylesheet href=b.1a2b3c4d.css>';
const PAGE = html('<img src=a.jpg alt="" width=300>', 'p{margin:0}', LINKS);
const TEXTS = { 'index.html': PAGE, 'a.css': CSS, 'b.1a2b3c4d.css': CSS };

function compressedSite(others = {}) {
  const files = { 'a.jpg': WIDE, ...TEXTS };
  for (const [name, text] of Object.entries(TEXTS))
    for (const [extension, { pack }] of Object.entries(FORMS)) files[`${name}.${extension}`] = pack(text);
  return siteOf({ ...files, ...others }, CONFIG);
}

function expectAllToFollow(project) {
  for (const name of project.list('dist').filter((one) => /\.(html|css)$/.test(one)))
    for (const [extension, { unpack }] of Object.entries(FORMS))
      expect(String(unpack(project.read(`dist/${name}.${extension}`))), `${name}.${extension}`).toBe(
        project.text(`dist/${name}`),
      );
}

test('they follow pages, stylesheets and copies of stylesheets, and clean restores their bytes', async () => {
  const project = compressedSite();
  const before = project.snapshot('dist');
  await project.rewrite({ dryRun: true });
  expect(project.snapshot('dist'), 'the site after a dry run').toEqual(before);
  expect((await project.rewrite()).diagnostics).toEqual([]);
  expect(project.text('dist/index.html')).toMatch(/imgpipe-\w+\.css.*srcset/s);
  expect(project.text('dist/a.css')).toContain('image-set(');
  expectAllToFollow(project);
  expect(await project.rewrite()).toMatchObject({ filesChanged: 0, diagnostics: [] });
  expect((await project.check()).diagnostics).toEqual([]);
  expect((await project.clean()).diagnostics).toEqual([]);
  expect(project.snapshot('dist')).toEqual(before);
});

test('the next run mends what a killed rewrite or clean left behind, with no cache', async () => {
  const project = compressedSite();
  await project.rewrite();
  const once = project.snapshot('dist');
  project.remove('node_modules');
  project.write({ 'dist/index.html.gz': FORMS.gz.pack(PAGE), 'dist/a.css.br': FORMS.br.pack(CSS) });
  project.remove(`dist/${Object.keys(once).find((name) => /imgpipe-\w+\.css\.gz$/.test(name))}`);
  expect(placesOf(await project.check())).toEqual(['a.css.br stale-compressed', 'index.html.gz stale-compressed']);
  expect((await project.rewrite()).diagnostics).toEqual([]);
  expect(project.snapshot('dist')).toEqual(once);

  project.remove('node_modules');
  project.write({ 'dist/index.html': PAGE, 'dist/a.css': CSS });
  expect((await project.clean()).diagnostics).toEqual([]);
  expectAllToFollow(project);
});

test('one that is damaged or holds another text stays with a warning, until --force', async () => {
  const other = FORMS.gz.pack('<p>Another page');
  const project = compressedSite({ 'index.html.gz': other, 'a.css.br': 'damaged' });
  expect(placesOf(await project.rewrite())).toEqual(['a.css.br stale-compressed', 'index.html.gz stale-compressed']);
  expect(project.read('dist/index.html.gz')).toEqual(other);
  expect((await project.rewrite({ force: true })).diagnostics).toEqual([]);
  expectAllToFollow(project);
});

test('a page that exists only in compressed form is named in a warning', async () => {
  const project = siteOf({ 'index.html': html(''), 'only.html.gz': FORMS.gz.pack(PAGE), 'data.json.gz': '' });
  expect(placesOf(await project.rewrite())).toEqual(['only.html.gz stale-compressed']);
  expect(placesOf(await project.check())).toEqual(['only.html.gz stale-compressed']);
});

test.skipIf(HAS_ZSTD)('a Node without zstd says that it cannot update a .zst file', async () => {
  const project = compressedSite({ 'index.html.zst': 'unread' });
  const warnings = [{ code: 'stale-compressed', message: expect.stringContaining('Node 22.15') }];
  expect((await project.rewrite()).diagnostics, 'the warnings of rewrite').toMatchObject(warnings);
  expect((await project.clean()).diagnostics, 'the warnings of clean').toMatchObject(warnings);
});
