import { statSync, symlinkSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { hasLocation } from '../../../src/media/image/metadata/location.js';
import { SECRET, tiff, withExif } from '../../support/containers.js';
import { interfering, struckCalls } from '../../support/disks.js';
import { jpeg } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';
import { s3Test } from '../../support/s3/buckets.js';
import { siteAndBucket } from '../../support/s3/publishing.js';
import { startServer } from '../../support/server.js';
import { html } from '../../support/site.js';
import { slowTest } from '../../support/tiers.js';

const CONFIG = { site: '.', out: 'dist', widths: [32], formats: ['webp'] };
const HOME = html('<link rel="stylesheet" href="style.css"><img src="img/lake.jpg" alt=""><img src="me.jpg" alt="">');

async function handWritten(files = {}) {
  const site = {
    'index.html': HOME,
    'index.html.gz': gzipSync(HOME),
    'style.css': 'body { background: url(img/lake.jpg) center / cover }',
    'me.jpg': withExif(await jpeg(64, 48, 2)),
    'notes/a.txt': 'A note',
    'src/img/lake.jpg': withExif(await jpeg()),
  };
  return createProject({ ...site, ...files }, CONFIG);
}

const siteOf = (project) =>
  Object.entries(project.snapshot('.')).filter(([name]) => !/^(dist|node_modules)\//.test(name));
const changeTimes = (project) => project.list('dist').map((name) => statSync(project.at(`dist/${name}`)).ctimeMs);

async function expectAsCleanRun(project) {
  const incremental = project.snapshot('dist');
  project.remove('dist');
  await project.rewrite();
  expect(incremental).toEqual(project.snapshot('dist'));
}

test("out gets neither the project's package.json nor its lock file, but a page's own package.json", async () => {
  const names = ['package.json', 'package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'demo/package.json'];
  const project = await handWritten(Object.fromEntries(names.map((name) => [name, '{}'])));
  await project.rewrite();
  expect(project.list('dist').filter((name) => names.includes(name))).toEqual(['demo/package.json']);
});

test('the site is only read, and out gets it finished, without what is private', async () => {
  const dotfiles = { '.env': 'KEY=1', '.git/HEAD': '', '.htaccess': '', '.nojekyll': '', '.well-known/a.txt': '' };
  const project = await handWritten({ ...dotfiles, 'node_modules/a/index.js': '', 'assets/node_modules/b.js': '' });
  const before = siteOf(project);
  const result = await project.rewrite();
  expect(result).toMatchObject({ ok: true, filesCleaned: 1, diagnostics: [{ code: 'not-published' }] });
  expect(siteOf(project)).toEqual(before);
  expect(project.list('dist').filter((name) => !/^img\/|imgpipe[-/]/.test(name))).toEqual([
    ...['.htaccess', '.nojekyll', '.well-known/a.txt', 'assets/node_modules/b.js'],
    ...['index.html', 'index.html.gz', 'me.jpg', 'notes/a.txt', 'style.css'],
  ]);
  expect(project.text('dist/index.html')).toContain('img/lake.webp');
  expect(gunzipSync(project.read('dist/index.html.gz'))).toEqual(project.read('dist/index.html'));
  expect(hasLocation(project.read('dist/me.jpg'))).toBe(false);
  expect(project.text('dist/.imgpipe-out')).toMatch(/^[\da-f \n]+$/);
});

test('an unchanged run writes nothing, even with no cache', async () => {
  const project = await handWritten();
  await project.rewrite();
  const times = changeTimes(project);
  expect(await project.rewrite()).toMatchObject({ ok: true, filesChanged: 0, filesCleaned: 0 });
  project.remove('node_modules');
  expect(await project.rewrite()).toMatchObject({ ok: true, filesChanged: 0, filesCleaned: 0 });
  expect(changeTimes(project)).toEqual(times);
});

test('out follows edits, deletions and keepLocation, and then equals a clean run', async () => {
  const project = await handWritten();
  await project.rewrite({ keepLocation: ['me.jpg'] });
  expect(project.read('dist/me.jpg')).toEqual(project.read('me.jpg'));
  project.remove('notes');
  project.remove('index.html.gz');
  project.write({ notes: 'Now a file', 'index.html': html('<img src="img/lake.jpg" alt="">'), 'style.css': 'p {}' });
  expect(await project.rewrite()).toMatchObject({ ok: true, diagnostics: [] });
  expect(hasLocation(project.read('dist/me.jpg'))).toBe(false);
  await expectAsCleanRun(project);
});

test("the site's copy of a source, and what an earlier rewrite made in the site, give way to the mirror", async () => {
  const photo = await jpeg();
  const project = await handWritten({ 'src/img/lake.jpg': photo, 'me.jpg': await jpeg(64, 48, 2) });
  await project.rewrite();
  const expected = project.snapshot('dist');
  project.write({ 'img/lake.jpg': photo });
  expect(await project.rewrite()).toMatchObject({ ok: true, filesChanged: 0 });
  project.remove('dist');
  await project.rewrite({ ...CONFIG, config: false, out: undefined });
  expect(project.text('index.html')).toContain('srcset');
  expect((await project.rewrite()).ok).toBe(true);
  expect(project.snapshot('dist')).toEqual(expected);
  expect((await project.rewrite()).filesChanged).toBe(0);
});

test('files in out that imgpipe did not write, or that were edited there, are neither changed nor deleted', async () => {
  const foreign = { 'dist/index.html': html('<img src="img/lake.jpg" alt="Mine">'), 'dist/CNAME': 'example.org' };
  const project = await handWritten(foreign);
  project.remove('index.html.gz');
  expect(codes(await project.rewrite())).toEqual(['in-the-way']);
  project.write({ 'dist/notes/a.txt': 'Edited' });
  project.remove('notes');
  await project.rewrite();
  expect(project.text('dist/index.html')).toBe(foreign['dist/index.html']);
  expect((await project.rewrite({ force: true })).ok).toBe(true);
  expect(project.text('dist/index.html')).toContain('srcset');
  await project.clean();
  expect(project.snapshot('dist')).toEqual({
    CNAME: 'example.org',
    'index.html': foreign['dist/index.html'],
    'notes/a.txt': 'Edited',
  });
});

test('a photo that someone else put in out fails the run, and stays', async () => {
  const photo = withExif(await jpeg());
  const project = await handWritten({ 'dist/stray.jpg': photo });
  expect(codes(await project.rewrite())).toEqual(['location-published']);
  expect(project.read('dist/stray.jpg')).toEqual(photo);
});

test('a file that cannot be cleaned fails the run, and is left out of out or stays as it is', async () => {
  const raw = tiff({ 271: ['ascii', 'Phase One'], 34665: ['directory', { 37500: ['ascii', SECRET] }] });
  const project = createProject({ 'www/index.html': html(''), 'www/a.iiq': raw }, { site: 'www' });
  await project.rewrite({ out: 'dist', keepLocation: ['*.iiq'] });
  expect(project.read('dist/a.iiq')).toEqual(raw);
  for (const out of ['dist', undefined]) {
    expect((await project.rewrite({ out })).diagnostics).toMatchObject([
      { level: 'error', file: project.at('www/a.iiq'), message: expect.stringContaining('keepLocation') },
    ]);
  }
  expect(project.list('dist')).toEqual(['.imgpipe-out', 'index.html']);
  expect(project.read('www/a.iiq')).toEqual(raw);
});

s3Test('publish uploads out, and accepts what keepLocation lists', async () => {
  const { site, bucket } = await siteAndBucket({}, { config: { ...CONFIG, keepLocation: ['map.jpg'] } });
  site.write({ 'index.html': html(''), 'map.jpg': withExif(await jpeg()), 'me.jpg': withExif(await jpeg()) });
  await site.rewrite();
  expect(await site.publish()).toMatchObject({ ok: true, diagnostics: [] });
  expect(await bucket.keys()).toEqual(['index.html', 'map.jpg', 'me.jpg']);
  expect(hasLocation((await bucket.visit('me.jpg')).bytes)).toBe(false);
});

test('clean empties out, and leaves the site alone', async () => {
  const project = await handWritten();
  const before = siteOf(project);
  await project.rewrite();
  project.remove('node_modules');
  expect(await project.clean()).toMatchObject({ ok: true, filesRestored: 0 });
  expect(project.list('dist')).toEqual([]);
  expect(siteOf(project)).toEqual(before);
});

test('a link becomes a copy, unless it leads out of the project or to a dotfile', async () => {
  const project = await handWritten({ '.env': 'KEY=1' });
  const other = createProject({ 'secret.txt': 'Secret' });
  const links = { latest: 'notes', 'face.jpg': 'me.jpg', 'env.txt': '.env', away: other.root, 'notes/self': '.' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, project.at(name));
  expect(codes(await project.rewrite())).toEqual(['not-published', 'outside-site']);
  expect(project.text('dist/latest/a.txt')).toBe('A note');
  expect(project.read('dist/face.jpg')).toEqual(project.read('dist/me.jpg'));
  expect(['dist/env.txt', 'dist/away'].filter(project.has)).toEqual([]);
});

test('a warning names the page in the site, and a dry run names the steps in out', async () => {
  const project = await handWritten({ 'about.html': html('<img src="gone.jpg" alt="">') });
  const before = project.snapshot('.');
  const { events } = await project.run('rewrite', '--dry-run', '--json');
  expect(project.snapshot('.')).toEqual(before);
  const written = events.filter(({ action }) => action === 'write').map(({ file }) => file);
  expect(written).toContain(project.at('dist/me.jpg'));
  expect(written.filter((file) => !file.startsWith(project.at('dist')))).toEqual([]);
  expect((await project.rewrite()).diagnostics).toMatchObject([
    { code: 'missing-image', file: project.at('about.html') },
  ]);
});

test('check and serve take out, unless they are given another folder', async () => {
  const project = await handWritten();
  await project.rewrite();
  expect((await project.check()).ok).toBe(true);
  expect((await project.check({ site: 'dist' })).ok).toBe(true);
  expect(codes(await project.check({ site: '.' }))).toContain('location-published');
  expect((await (await startServer(project)).get('/')).text).toBe(project.text('dist/index.html'));
  const preview = await startServer(project, { site: '.' });
  expect((await preview.get('/')).text).toBe(HOME);
  expect(await preview.statusOf('/img/lake.jpg')).toBe(200);
});

test.for(['.', '..', 'src', 'src/img/out'])('out cannot be %s', async (out) => {
  const project = await handWritten();
  const before = project.snapshot('.');
  await expect(project.rewrite({ out })).rejects.toMatchObject({ code: 'folders-overlap' });
  expect(project.snapshot('.')).toEqual(before);
});

slowTest('a kill at any step leaves no location in out, and the next run finishes', { timeout: 120_000 }, async () => {
  const files = { 'index.html': html('<img src="me.jpg" alt="">'), 'me.jpg': withExif(await jpeg()) };
  const project = createProject(files, CONFIG);
  await project.rewrite();
  const expected = project.snapshot('dist');
  let skip = 0;
  for (; ; skip++) {
    for (const name of ['dist', 'faults.log']) project.remove(name);
    await project.start(['rewrite'], interfering({ call: 'rename|appendFile', path: '^dist/', kills: true, skip }))
      .exited;
    if (struckCalls(project).length === 0) break;
    project.remove('faults.log');
    expect(
      project.list('dist').filter((name) => !name.endsWith('/') && hasLocation(project.read(`dist/${name}`))),
    ).toEqual([]);
    expect(await project.rewrite()).toMatchObject({ ok: true, diagnostics: [] });
    expect(project.snapshot('dist')).toEqual(expected);
  }
  expect(skip).toBeGreaterThan(5);
});
