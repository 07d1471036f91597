// On Windows a virus scanner, a server or Explorer locks the files that it has open. These tests inject such locks.
import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { interfering, runOn, struckCalls, WITHOUT_PROBLEMS } from '../../support/disks.js';
import { jpeg } from '../../support/pictures.js';
import { cleanBuild, createProject } from '../../support/project.js';

const PHOTO = await jpeg();
const CONFIG = { cacheDir: 'cache', widths: [32], formats: ['webp'] };
const PAGE = '<!doctype html><img src="/img/a.jpg" alt="">';
const withPhotos = (files = {}) => createProject({ 'src/img/a.jpg': PHOTO, 'src/img/b.jpg': PHOTO, ...files }, CONFIG);

test.each(['EPERM', 'EBUSY', 'EACCES'])('a rename that fails with %s for a moment is tried again', async (code) => {
  const project = withPhotos({ 'dist/index.html': PAGE });
  const paths = ['img/a.jpg$', 'imgpipe.json$', 'index.html$', '^cache/.*webp$'];
  const locks = interfering(...paths.map((path) => ({ call: 'rename', path, code, times: 2 })));
  expect(await runOn(locks, project, 'rewrite')).toEqual(WITHOUT_PROBLEMS);
  expect(struckCalls(project)).toHaveLength(8);
  expect(project.text('dist/index.html')).toContain('srcset');
  expect(project.snapshot()).toEqual(await cleanBuild(project, project.at('cache')));
});

test('a removal that is blocked for a moment is tried again', async () => {
  const project = withPhotos({ 'dist/index.html': PAGE });
  await project.rewrite({ html: { styles: 'file' } });
  const paths = ['img/a.jpg$', 'imgpipe.json$', '\\.css$', '^cache/imgpipe-v\\d+$'];
  const locks = interfering(...paths.map((path) => ({ call: 'unlink|rm', path, code: 'EBUSY', times: 2 })));
  expect(await runOn(locks, project, 'clean', '--cache')).toEqual(WITHOUT_PROBLEMS);
  expect(struckCalls(project)).toHaveLength(8);
  expect(project.list('dist')).toEqual(['index.html']);
});

test('a file that stays locked costs only itself, and the error says what to do', async () => {
  const project = withPhotos({ lock: '' });
  const lock = interfering({ call: 'rename', path: 'img/a.webp$', code: 'EBUSY', whileExists: 'lock' });
  expect(await runOn(lock, project, 'build')).toMatchObject({
    code: 1,
    problems: [
      {
        code: 'write-failed',
        file: project.at('dist/img/a.webp'),
        message: expect.stringContaining('Close that program'),
      },
    ],
  });
  expect(project.list()).toEqual(['a.jpg', 'b.jpg', 'b.webp', 'imgpipe.json']);
});

test('a folder that refuses every file is not waited for again with each one', async () => {
  const project = withPhotos({ lock: '' });
  await runOn(interfering({ call: 'rename', path: '^dist', code: 'EACCES', whileExists: 'lock' }), project, 'build');
  const attemptsOn = (name) => struckCalls(project).filter((call) => call.endsWith(name)).length;
  expect(attemptsOn('a.jpg') + attemptsOn('b.jpg')).toBeGreaterThan(10);
  expect(attemptsOn('imgpipe.json')).toBe(1);
});

test('locked leftovers of an earlier run do not fail this one', async () => {
  const project = withPhotos({ lock: '', 'dist/index.html': PAGE });
  await runOn({}, project, 'build');
  const leftover = '.imgpipe-999999999-abc.tmp';
  project.write({ [`dist/${leftover}`]: '', [`dist/img/${leftover}`]: '' });
  project.configure({ ...CONFIG, quality: 30, limits: { cacheSize: 1 } });
  const lock = { call: 'unlink|rm', path: 'abc.tmp$|jsonl$|^cache/.*/images/', code: 'EBUSY', whileExists: 'lock' };
  expect(await runOn(interfering(lock), project, 'rewrite')).toEqual(WITHOUT_PROBLEMS);
  for (const kind of ['dist/.imgpipe', 'img/.imgpipe', '.jsonl', '/images/'])
    expect(struckCalls(project).join()).toContain(kind);
});

test("a generator's read-only copy of a source is replaced, although Windows renames nothing over one", async () => {
  const project = withPhotos({ 'dist/img/a.jpg': PHOTO });
  chmodSync(project.at('dist/img/a.jpg'), 0o444);
  const refusal = interfering({ call: 'rename', path: '^dist', code: 'EPERM', ifReadOnly: true });
  expect(await runOn(refusal, project, 'build')).toEqual(WITHOUT_PROBLEMS);
  expect(struckCalls(project)).toEqual(['rename dist/img/a.jpg']);
  expect(project.snapshot()).toEqual(await cleanBuild(project, project.at('cache')));
});

test('a photo that is locked while it is copied in is published once it is free, with no further event', async () => {
  const project = withPhotos({ lock: '' });
  const lock = { call: 'open|readFile|watch', path: 'src/img/c.jpg', code: 'EBUSY', whileExists: 'lock' };
  const watcher = project.start(['watch', '--json'], interfering(lock));
  await watcher.next('idle');
  project.write({ 'src/img/c.jpg': PHOTO });
  // One event leads to at most two reads, so a third is a retry.
  await expect.poll(() => struckCalls(project).filter((call) => call.startsWith('open')).length).toBeGreaterThan(2);
  project.remove('lock');
  await expect.poll(() => project.has('dist/img/c.webp')).toBe(true);
  expect(watcher.diagnostics().map(({ code }) => code)).not.toContain('polling');
});
