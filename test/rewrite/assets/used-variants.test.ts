import { cpSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { CONFIG, html, WIDE } from '../../support/site.js';

const USED = { ...CONFIG, variants: 'used' };
const PAGE = html('<img src="img/a.jpg"><script>own()</script>');
const A_VARIANTS = ['a-300w.avif', 'a-600w.avif', 'a.avif'];

const create = (files = {}, config = USED) =>
  createProject({ 'src/img/a.jpg': WIDE, 'src/img/unused.jpg': WIDE, 'dist/index.html': PAGE, ...files }, config);

/** Returns the files in an output folder, having checked that its manifest lists exactly those. */
function published(project, folder = 'dist/img') {
  const files = project.list(folder).filter((name) => name !== 'imgpipe.json');
  const { images } = JSON.parse(project.text(`${folder}/imgpipe.json`));
  const listed = Object.values(images).flatMap(({ variants }) => variants.map(({ path }) => path));
  expect(listed.sort(), `the manifest of ${folder}`).toEqual(files.toSorted());
  return files.toSorted();
}

test("only the mirror files and the variants that a page offers are made, and the page equals that of 'all'", async () => {
  const used = create();
  const events = [];
  const result = await used.rewrite({ onEvent: (event) => events.push(event) });
  expect(published(used)).toEqual([...A_VARIANTS, 'a.jpg', 'unused.jpg']);
  expect(result).toMatchObject({ ok: true, responsive: 1, mirrored: { images: 2, encoded: 2, filesWritten: 5 } });
  expect(
    events
      .filter(({ type }) => type === 'image')
      .map(({ files }) => files)
      .sort(),
    'files in image events',
  ).toEqual([1, 4]);

  const all = create({}, CONFIG);
  await all.rewrite();
  expect(used.text('dist/index.html')).toBe(all.text('dist/index.html'));
  const { 'imgpipe.json': _, ...files } = used.snapshot('dist/img');
  expect(all.snapshot('dist/img'), "the bytes under 'all'").toMatchObject(files);
  expect(await used.rewrite(), 'the second rewrite').toMatchObject({
    filesChanged: 0,
    mirrored: { encoded: 0, filesWritten: 0, filesRemoved: 0 },
  });
});

test('the result is the same whatever was there before, and build still makes every variant', async () => {
  const clean = create();
  await clean.rewrite();
  const project = create({ 'dist/index.html': html('<img src="img/unused.jpg">') });
  await project.build();
  expect(published(project), 'after build').toHaveLength(14);
  await project.rewrite();
  project.write({ 'dist/index.html': PAGE });
  await project.rewrite();
  expect(project.snapshot('dist')).toEqual(clean.snapshot('dist'));
  await project.build();
  expect(published(project), 'after another build').toHaveLength(14);
});

test('a variant that the author names is made, wherever the name stands', async () => {
  const project = create({
    'src/img/café (1).jpg': WIDE,
    'dist/index.html': html(
      '<a href="img/caf%C3%A9%20(1)-300w.webp"><img src="img/a-300w.webp" data-imgpipe="off"></a>',
    ),
    'dist/unlinked.css': 'p{cursor:url(img/a-600w.webp)}',
    'dist/app.js': 'open("/img/unused.avif")',
    'dist/feed.xml': '<enclosure url="https://example.com/img/unused-300w.avif"/>',
  });
  await project.rewrite();
  const variants = published(project).filter((name) => !name.endsWith('.jpg'));
  expect(variants).toEqual(['a-300w.webp', 'a-600w.webp', 'café (1)-300w.webp', 'unused-300w.avif', 'unused.avif']);
});

test('backgrounds get their variants, and a variant that is too heavy to offer is not left behind', async () => {
  const files = {
    'dist/index.html': html('<p></p>', 'p{background:url(img/a.jpg)}'),
    'src/img/a.jpg': await sharp(WIDE).jpeg({ quality: 30 }).toBuffer(),
  };
  const project = create(files, { ...USED, quality: { avif: 10, webp: 100 } });
  await project.rewrite();
  expect(project.text('dist/index.html')).toContain('img/a.avif');
  expect(published(project)).toEqual(['a.avif', 'a.jpg', 'unused.jpg']);
});

test('a variant keeps the name that a clash gives it, although its rival is not made', async () => {
  const files = {
    'src/img/a.png': await sharp(await jpeg(400, 300))
      .png()
      .toBuffer(),
    'dist/index.html': html('<img src="img/a.png">'),
  };
  const project = create(files);
  await project.rewrite();
  expect(published(project)).toContain('a.png.avif');
});

test('an output folder outside the site is reduced too, with the copy that a generator made of it', async () => {
  const project = create({}, { ...USED, output: 'public/img' });
  await project.build();
  cpSync(project.at('public/img'), project.at('dist/img'), { recursive: true });
  expect(await project.rewrite()).toMatchObject({ ok: true });
  for (const folder of ['public/img', 'dist/img'])
    expect(published(project, folder)).toEqual([...A_VARIANTS, 'a.jpg', 'unused.jpg']);
});

test('a dry run changes nothing, and foresees each file once', async () => {
  const project = create();
  const before = project.snapshot('dist');
  const events = [];
  await project.rewrite({ dryRun: true, onEvent: (event) => events.push(event) });
  expect(project.snapshot('dist')).toEqual(before);
  const written = events.filter(({ action, file }) => action === 'write' && /\.(jpg|avif)$/.test(file));
  expect(written.map(({ file }) => file.split(/[\\/]/).at(-1)).sort()).toEqual([...A_VARIANTS, 'a.jpg', 'unused.jpg']);
});

test('a script that holds or fetches the manifest makes it a config error, before any file is written', async () => {
  const all = create({}, CONFIG);
  const { manifest } = await all.build();
  const scripts = [
    'fetch("/img/imgpipe.json")',
    `const m=${JSON.stringify(manifest)}`,
    `const m=${JSON.stringify(manifest).replace(/"(\w+)":/g, '$1:')}`,
  ];
  for (const script of scripts) {
    const project = create({ 'dist/app.js': script });
    await expect(project.rewrite(), script.slice(0, 40)).rejects.toMatchObject({
      code: 'config-invalid',
      file: project.at('dist/app.js'),
    });
    expect(project.has('dist/img'), 'the output folder exists').toBe(false);
  }
});
