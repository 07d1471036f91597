import { spawnSync } from 'node:child_process';
import { chmodSync, linkSync, lstatSync, mkdirSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { hasLocation } from '../../../src/media/image/metadata/location.js';
import { SECRET, withExif } from '../../support/containers.js';
import { interfering, runOn, struckCalls, WITHOUT_PROBLEMS } from '../../support/disks.js';
import { jpeg, pixelsOf, solid } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';
import { html } from '../../support/site.js';
import { slowTest } from '../../support/tiers.js';

const CONFIG = { widths: [32], formats: ['webp'] };
const PAGE = html('<p>Hello</p>');
const located = async (seed = 1) => withExif(await jpeg(64, 48, seed));
const isPrivate = (bytes) => hasLocation(bytes) || bytes.includes(SECRET);
const kept = (project) => project.list('.imgpipe/originals').map((name) => project.read(`.imgpipe/originals/${name}`));

describe('a photo that lies in the site', () => {
  test('loses its location and keeps its pixels, used or not, and clean brings back every byte', async () => {
    const [used, unused, hidden] = await Promise.all([1, 2, 3].map(located));
    const project = createProject(
      {
        'dist/index.html': html('<img src="post/a.jpg" alt="">'),
        'dist/post/a.jpg': used,
        'dist/post/a.jpg.gz': gzipSync(used),
        'dist/b.jpg_original': unused,
        'dist/.well-known/c.JPG': hidden,
      },
      CONFIG,
    );
    chmodSync(project.at('dist/post/a.jpg'), 0o444);
    const before = project.snapshot('dist');
    expect(await project.rewrite()).toMatchObject({ ok: true, filesCleaned: 4, diagnostics: [] });
    for (const name of ['post/a.jpg', 'b.jpg_original', '.well-known/c.JPG'])
      expect(isPrivate(project.read(`dist/${name}`)), name).toBe(false);
    expect(gunzipSync(project.read('dist/post/a.jpg.gz'))).toEqual(project.read('dist/post/a.jpg'));
    expect(await pixelsOf(project.read('dist/post/a.jpg'))).toMatchObject({ data: (await pixelsOf(used)).data });
    expect(statSync(project.at('dist/post/a.jpg')).mode & 0o222).toBe(0);

    const once = project.snapshot('dist');
    expect(await project.rewrite()).toMatchObject({ filesCleaned: 0, filesChanged: 0, adopted: { encoded: 0 } });
    expect(project.snapshot('dist')).toEqual(once);

    project.remove('node_modules');
    expect(await project.clean()).toMatchObject({ ok: true, filesRestored: 5, diagnostics: [] });
    expect(project.snapshot('dist')).toEqual(before);
    expect(project.has('.imgpipe')).toBe(false);
  });

  test('has its original kept where git does not see it', { tags: ['tool'] }, async () => {
    const photo = await located();
    const project = createProject({ 'dist/index.html': PAGE, 'dist/a.jpg': photo });
    await project.rewrite();
    expect(kept(project)).toEqual([photo]);
    const git = (...args) => spawnSync('git', args, { cwd: project.root, encoding: 'utf8' }).stdout;
    git('init');
    expect(git('status', '--porcelain')).toBe('?? dist/\n?? node_modules/\n');
  });

  test('is not read again by a run that finds it unchanged', async () => {
    const files = { 'dist/a.jpg': await located(), 'dist/b.jpg': await jpeg(), 'dist/index.html': PAGE };
    const project = createProject(files);
    await project.run('rewrite');
    const unreadable = interfering({ call: 'open|readFile', path: '\\.jpg$', code: 'EIO', times: 99 });
    expect(await runOn(unreadable, project, 'rewrite')).toEqual(WITHOUT_PROBLEMS);
    project.write({ 'dist/b.jpg': await located(2) });
    expect((await runOn(unreadable, project, 'rewrite')).problems).toMatchObject([{ code: 'read-failed' }]);
  });

  test('needs no copy if the project has its bytes, and one at most, however often the site is generated', async () => {
    const [beside, fetched] = await Promise.all([1, 2].map(located));
    const project = createProject({ 'content/post/a.jpg': beside });
    for (const name of ['one', 'two', 'three']) {
      project.remove('dist');
      project.write({ 'dist/index.html': PAGE, 'dist/post/a.jpg': beside, [`dist/${name}.jpg`]: fetched });
      expect((await project.rewrite()).filesCleaned).toBe(2);
    }
    expect(kept(project)).toEqual([fetched]);
    project.move('content/post', 'content/renamed');
    expect((await project.clean()).ok).toBe(true);
    expect([project.read('dist/post/a.jpg'), project.read('dist/three.jpg')]).toEqual([beside, fetched]);
  });

  test('is not put back over a newer file, nor after it was deleted, and its original stays', async () => {
    const [first, second, newer] = [await located(1), await located(2), await jpeg(64, 48, 3)];
    const project = createProject({ 'dist/index.html': PAGE, 'dist/a.jpg': first, 'dist/b.jpg': second });
    await project.rewrite();
    project.write({ 'dist/a.jpg': newer });
    project.remove('dist/b.jpg');
    expect(codes(await project.clean())).toEqual(['not-restored', 'not-restored']);
    expect(project.list('dist')).toEqual(['a.jpg', 'index.html']);
    expect(project.read('dist/a.jpg')).toEqual(newer);
    expect(kept(project)).toEqual(expect.arrayContaining([first, second]));
  });

  test('stays, and fails the run, if its original would be kept in the web root', async () => {
    const project = createProject({ 'index.html': PAGE, 'a.jpg': await located() });
    const { code, stderr } = await project.run('rewrite', '.');
    expect(code).toBe(1);
    expect(stderr).toMatch(/a\.jpg.*--out.*keepLocation/s);
    expect(project.read('a.jpg')).toEqual(await located());
    expect(project.has('.imgpipe')).toBe(false);
  });

  test('keeps its location under keepLocation, which check accepts too', async () => {
    const files = { 'dist/index.html': html('<img src="maps/a.jpg" alt="">'), 'dist/maps/a.jpg': await located() };
    const project = createProject(files, { ...CONFIG, keepLocation: ['maps/**'] });
    expect(await project.rewrite()).toMatchObject({ filesCleaned: 0, diagnostics: [] });
    expect(project.read('dist/maps/a.jpg')).toEqual(await located());
    expect((await project.check()).ok).toBe(true);
    expect(codes(await project.check({ keepLocation: [] }))).toContain('location-published');
  });

  test('is only listed by a dry run', async () => {
    const project = createProject({ 'dist/index.html': PAGE, 'dist/a.jpg': await located() });
    const before = project.snapshot('.');
    const { events } = await project.run('rewrite', '--dry-run', '--json');
    expect(events).toContainEqual({ type: 'planned', action: 'write', file: project.at('dist/a.jpg') });
    expect(project.snapshot('.')).toEqual(before);
  });

  test('is cleaned without a change to a file that a link shares it with', async () => {
    const [hard, soft, source] = await Promise.all([1, 2, 3].map(located));
    const files = { 'dist/index.html': PAGE, 'mine/hard.jpg': hard, 'mine/soft.jpg': soft, 'dist/source.jpg': source };
    const project = createProject(files, CONFIG);
    linkSync(project.at('mine/hard.jpg'), project.at('dist/hard.jpg'));
    symlinkSync('hard.jpg', project.at('dist/alias.jpg'));
    symlinkSync('../mine/soft.jpg', project.at('dist/soft.jpg'));
    mkdirSync(project.at('src/img'), { recursive: true });
    symlinkSync('../../dist/source.jpg', project.at('src/img/a.jpg'));
    const { diagnostics } = await project.rewrite();
    expect(diagnostics.map(({ code, file }) => [code, file]).sort()).toEqual([
      ['location-published', project.at('dist/soft.jpg')],
      ['location-published', project.at('dist/source.jpg')],
    ]);
    expect(isPrivate(project.read('dist/alias.jpg'))).toBe(false);
    expect(['mine/hard.jpg', 'mine/soft.jpg', 'src/img/a.jpg'].map(project.read)).toEqual([hard, soft, source]);
  });

  test('is cleaned if it is a copy of a source that the mirror does not replace', async () => {
    const photo = await located();
    const files = { 'dist/index.html': PAGE, 'src/img/a.jpg': photo, 'src/img/a.tif': photo, 'dist/img/a.tif': photo };
    const project = createProject(files, CONFIG);
    expect(codes(await project.rewrite())).not.toContain('location-published');
    expect(isPrivate(project.read('dist/img/a.tif'))).toBe(false);
    expect(kept(project)).toEqual([]);
  });

  slowTest.for(['rewrite', 'clean'])(
    'is not lost when %s is killed at any step',
    { timeout: 120_000 },
    async (command) => {
      const photo = await located();
      let skip = 0;
      for (; ; skip++) {
        const project = createProject({ 'dist/index.html': PAGE, 'dist/a.jpg': photo });
        if (command === 'clean') await project.rewrite();
        const killing = interfering({ call: 'rename|rm', path: '^(dist|\\.imgpipe)/', kills: true, skip });
        await project.start([command], killing).exited;
        if (struckCalls(project).length === 0) break;
        expect([project.read('dist/a.jpg'), ...kept(project)]).toContainEqual(photo);
        if (command === 'rewrite') await project.rewrite();
        expect(await project.clean()).toMatchObject({ ok: true, diagnostics: [] });
        expect(project.list('dist')).toEqual(['a.jpg', 'index.html']);
        expect(project.read('dist/a.jpg')).toEqual(photo);
      }
      expect(skip).toBeGreaterThan(2);
    },
  );
});

describe('a file at a name that the mirror needs', () => {
  test('comes back after rewrite and clean of a hand-written site, also if the mirror has the same bytes', async () => {
    const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>';
    const images = { 'a.jpg': await jpeg(), 'b.svg': svg };
    const project = createProject({ 'index.html': html('<img src="img/a.jpg" alt="">') }, CONFIG);
    for (const [name, bytes] of Object.entries(images))
      project.write({ [`img/${name}`]: bytes, [`src/img/${name}`]: bytes });
    project.write({ 'src/img/only-here.svg': svg });
    const before = project.snapshot('img');
    for (const _ of [1, 2]) expect((await project.rewrite({ site: '.' })).ok).toBe(true);
    expect(project.read('img/a.jpg')).not.toEqual(images['a.jpg']);
    for (const _ of [1, 2]) expect(await project.clean({ site: '.' })).toMatchObject({ ok: true, diagnostics: [] });
    expect(project.snapshot('img')).toEqual(before);
    expect(project.has('.imgpipe')).toBe(false);
  });

  test('comes back after --force, as does a link and a precompressed page', async () => {
    const files = { 'dist/index.html': html('<img src="img/a.jpg" alt="">'), 'dist/index.html.gz': gzipSync('Older') };
    const project = createProject({ ...files, 'dist/img/a.jpg': 'mine', 'src/img/b.jpg': await jpeg() }, CONFIG);
    symlinkSync('a.jpg', project.at('dist/img/b.jpg'));
    const before = project.snapshot('dist');
    for (const colour of [
      [255, 0, 0],
      [0, 0, 255],
    ]) {
      project.write({ 'src/img/a.jpg': await solid(colour).jpeg().toBuffer() });
      expect((await project.rewrite({ force: true })).ok).toBe(true);
    }
    expect(lstatSync(project.at('dist/img/b.jpg')).isFile()).toBe(true);
    expect(await project.clean()).toMatchObject({ ok: true, diagnostics: [] });
    expect(project.snapshot('dist')).toEqual(before);
    expect(readlinkSync(project.at('dist/img/b.jpg'))).toBe('a.jpg');
  });

  test('stays even under --force if its original would be kept in the web root', async () => {
    const project = createProject({ 'index.html': PAGE, 'img/a.jpg': 'mine', 'src/img/a.jpg': await jpeg() }, CONFIG);
    const { diagnostics } = await project.rewrite({ site: '.', force: true });
    expect(diagnostics).toMatchObject([{ level: 'error', message: expect.stringContaining('--out') }]);
    expect(project.text('img/a.jpg')).toBe('mine');
  });
});
