import { appendFileSync, cpSync, statSync, symlinkSync, utimesSync, watch } from 'node:fs';
import os from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RAW_CONTAINERS } from '../../support/containers.js';
import { jpeg } from '../../support/pictures.js';
import { cleanBuild, createProject } from '../../support/project.js';

const [ONE, TWO] = [await jpeg(64, 48, 1), await jpeg(64, 48, 2)];
const CONFIG = { widths: [32, 64], formats: ['webp'], cacheDir: 'cache' };
const named =
  (name) =>
  ({ source }) =>
    source.endsWith(name);

async function watching(files = { 'src/img/a.jpg': ONE }, options = {}) {
  const project = createProject(files, CONFIG);
  return { project, watcher: await project.watch(options) };
}

/** With many cores, a backlog would be over before anything could overtake it. */
function useOneCore() {
  const cores = vi.spyOn(os, 'availableParallelism').mockReturnValue(1);
  onTestFinished(() => cores.mockRestore());
}

/** Waits until the output equals a clean build. Reading can fail while the watcher renames a file. */
async function settles(project) {
  const expected = await cleanBuild(project);
  await expect.poll(() => project.snapshot()).toEqual(expected);
}

test.each([false, true])(
  'add, change, rename and delete are mirrored, and emptied folders go (poll: %s)',
  async (poll) => {
    const { project, watcher } = await watching(undefined, { poll });
    for (const step of [
      () => project.write({ 'src/img/x/y/b.jpg': TWO }),
      () => project.write({ 'src/img/a.jpg': TWO }),
      () => project.move('src/img/a.jpg', 'src/img/c.jpg'),
      () => project.remove('src/img/x/y/b.jpg'),
    ]) {
      step();
      await settles(project);
    }
    expect(project.list()).toEqual(['c-32w.webp', 'c.jpg', 'c.webp', 'imgpipe.json']);
    expect(watcher.diagnostics()).toEqual([]);
  },
);

test('the mirror comes first, `ready` means that every mirror exists, and `idle` that every variant does', async () => {
  const project = createProject(
    { 'src/img/a.jpg': ONE, 'src/img/b.jpg': TWO },
    { ...CONFIG, formats: ['avif', 'webp'] },
  );
  const watcher = project.start(['watch', '--json']);
  await watcher.next('ready');
  expect(project.list()).toEqual(expect.arrayContaining(['a.jpg', 'b.jpg', 'imgpipe.json']));
  expect(await watcher.next('idle')).toMatchObject({ images: 2, encoded: 2, filesWritten: 10 });
  expect(project.list()).toHaveLength(11);
  expect(watcher.events.filter(({ source }) => source?.endsWith('a.jpg')).map(({ type }) => type)).toEqual([
    'mirror',
    'image',
  ]);
});

test('a file that was just saved goes before those that wait', async () => {
  useOneCore();
  const project = createProject({}, { widths: [300], formats: ['avif'] });
  for (let seed = 0; seed < 150; seed++)
    project.write({ [`src/img/${seed}.jpg`]: Buffer.concat([await jpeg(300, 200), Buffer.from([seed])]) });
  const watcher = await project.watch({}, 'ready');
  project.write({ 'src/img/new.jpg': TWO });
  await watcher.next('image', named('new.jpg'));
  // How soon the watcher notices the file depends on the machine, so the count starts at the file's mirror.
  const indexOf = (type) => watcher.events.findIndex((event) => event.type === type && named('new.jpg')(event));
  const finishedBefore = (index) => watcher.events.slice(0, index).filter(({ type }) => type === 'image').length;
  const [atMirror, atEnd] = [finishedBefore(indexOf('mirror')), finishedBefore(indexOf('image'))];
  expect(atEnd - atMirror, 'files that went before the new one').toBeLessThanOrEqual(3);
  expect(150 - atEnd, 'files that were still waiting').toBeGreaterThan(30);
});

test('a JPEG beside a RAW takes over, and gives way again when it is deleted', async () => {
  const { project, watcher } = await watching({ 'src/img/18.ARW': RAW_CONTAINERS.ARW(ONE, 1) });
  const fromRaw = project.snapshot();
  project.write({ 'src/img/18.jpeg': TWO });
  await settles(project);
  expect(project.list()).toEqual(['18-32w.webp', '18.jpeg', '18.webp', 'imgpipe.json']);
  project.remove('src/img/18.jpeg');
  await expect.poll(() => project.snapshot()).toEqual(fromRaw);
  expect(watcher.diagnostics().map(({ code }) => code)).toEqual(['superseded', 'url-changed', 'url-changed']);
});

test('a slow copy, also one under way at start-up, gives no error and no partial output', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE.subarray(0, 700) }, CONFIG);
  // The clock stands at the last write, so however slow the machine, the copy never seems to have stopped.
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => statSync(project.at('src/img/a.jpg')).ctimeMs);
  onTestFinished(() => clock.mockRestore());
  const watcher = await project.watch({}, null);
  const attempted = () => watcher.next('progress', ({ done, total }) => done === total);
  await attempted();
  appendFileSync(project.at('src/img/a.jpg'), ONE.subarray(700, 1200));
  await attempted();
  expect(project.list().filter((name) => name !== 'imgpipe.json')).toEqual([]);
  appendFileSync(project.at('src/img/a.jpg'), ONE.subarray(1200));
  await watcher.ready;
  clock.mockRestore();
  await settles(project);
  expect(watcher.diagnostics()).toEqual([]);
});

test('a file that is empty while it is overwritten gives no error, even if it still has its old change time', async () => {
  const project = createProject({ 'src/img/a.jpg': '' }, CONFIG);
  // The clock stands a minute after the file's change time, so the file seems old and the watcher's wait never ends.
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
  onTestFinished(() => clock.mockRestore());
  const watcher = await project.watch({}, null);
  await watcher.ready;
  expect(watcher.diagnostics(), 'the diagnostics while the file is empty').toEqual([]);
  clock.mockRestore();
  project.write({ 'src/img/a.jpg': ONE });
  await settles(project);
  expect(watcher.diagnostics(), 'the diagnostics once it is written').toEqual([]);
});

test('a file that stays empty is reported', async () => {
  const { watcher } = await watching({ 'src/img/a.jpg': '' });
  expect(watcher.diagnostics()).toMatchObject([{ code: 'empty-file' }]);
});

test('a file that stays broken is reported once, and keeps its last good output', async () => {
  const { project, watcher } = await watching();
  const good = project.snapshot();
  project.write({ 'src/img/a.jpg': ONE.subarray(0, 700) });
  expect(await watcher.next('idle')).toMatchObject({ failed: 1 });
  expect(watcher.diagnostics()).toMatchObject([{ code: 'truncated' }]);
  expect(project.snapshot(), 'output files').toEqual(good);
});

test('a save by rename, or a delete and then a create, never leaves the outputs absent', async () => {
  const { project, watcher } = await watching();
  project.write({ 'src/img/a.jpg.tmp': TWO });
  project.move('src/img/a.jpg.tmp', 'src/img/a.jpg');
  await watcher.next('image');
  project.remove('src/img/a.jpg');
  // Once this one is mirrored, the watcher has seen the deletion too.
  project.write({ 'src/img/marker.jpg': TWO });
  await watcher.next('mirror', named('marker.jpg'));
  expect(project.has('dist/img/a.jpg')).toBe(true);
  project.write({ 'src/img/a.jpg': ONE });
  await settles(project);
  expect(watcher.events.filter(({ type }) => type === 'removed')).toEqual([]);
});

test('an overwrite with the same size and the same old time gives new pixels', async () => {
  const { project } = await watching();
  for (const content of [TWO, ONE]) {
    project.write({ 'src/img/a.jpg': Buffer.concat([content], 9000) });
    utimesSync(project.at('src/img/a.jpg'), 1e9, 1e9);
    await settles(project);
  }
  expect(project.manifest().images['a.jpg']).toBeDefined();
});

test('folders moved in, renamed and deleted are followed, and so is a rename of letter case alone', async () => {
  // Windows does not rename a folder while one inside it is watched for events.
  const options = { poll: process.platform === 'win32' };
  const { project } = await watching({ 'src/img/IMG_1.jpg': ONE, 'import/deep/b.jpg': TWO }, options);
  project.move('import', 'src/img/trip');
  await settles(project);
  project.move('src/img/trip', 'src/img/Trip');
  project.move('src/img/IMG_1.jpg', 'src/img/IMG_1.JPG');
  await settles(project);
  project.write({ 'src/img/Trip/deep/b.jpg': ONE });
  await settles(project);
  project.remove('src/img/Trip');
  await settles(project);
  expect(project.list()).toEqual(['IMG_1-32w.webp', 'IMG_1.JPG', 'IMG_1.webp', 'imgpipe.json']);
});

test('a source folder that is missing at the start, or deleted and made again, is caught up with', async () => {
  const { project, watcher } = await watching({});
  expect(watcher.diagnostics()).toMatchObject([{ level: 'warn', code: 'source-missing' }]);
  project.write({ 'src/img/a.jpg': ONE });
  await settles(project);
  project.remove('src');
  await expect.poll(() => watcher.diagnostics().length).toBe(2);
  await watcher.next('idle', ({ images }) => images === 0);
  expect(project.list()).toHaveLength(4);
  project.write({ 'src/img/b.jpg': TWO });
  await settles(project);
});

test('changes in a linked folder are seen, and a loop is reported once', async () => {
  const project = createProject({ 'elsewhere/a.jpg': ONE, 'src/img/b.jpg': ONE }, CONFIG);
  symlinkSync(project.at('elsewhere'), project.at('src/img/linked'), 'junction');
  symlinkSync(project.at('src/img'), project.at('src/img/loop'), 'junction');
  const watcher = await project.watch();
  project.write({ 'elsewhere/c.jpg': TWO, 'src/img/b.jpg': TWO });
  await settles(project);
  expect(watcher.diagnostics()).toMatchObject([{ code: 'link-loop', file: project.at('src/img/loop') }]);
});

test('a wiped dist, a deleted variant and originals copied over the mirror are restored without encoding', async () => {
  const { project, watcher } = await watching({ 'src/img/x/a.jpg': ONE });
  const good = project.snapshot();
  const seen = watcher.events.length;
  const copy = () => cpSync(project.at('src/img'), project.at('dist/img'), { recursive: true });
  for (const damage of [
    () => project.remove('dist'),
    copy,
    () => project.remove('dist/img/x/a.webp'),
    () => [project.remove('dist'), copy()],
    () => project.remove('dist/img/imgpipe.json'),
  ]) {
    damage();
    await expect.poll(() => project.snapshot()).toEqual(good);
  }
  expect(watcher.events.slice(seen).filter(({ type }) => type === 'progress' || type === 'diagnostic')).toEqual([]);
});

test('an output folder that the watcher has only just made is restored when it is wiped', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  await project.build();
  const good = project.snapshot();
  project.remove('dist');
  await project.watch();
  for (let wipes = 0; wipes < 3; wipes++) {
    project.remove('dist');
    await expect.poll(() => project.snapshot()).toEqual(good);
  }
});

test('when a file changes or vanishes while it is being encoded, the last state wins', async () => {
  const { project, watcher } = await watching({ 'src/img/.keep': '' });
  project.write({ 'src/img/a.jpg': await jpeg(1500, 1000), 'src/img/b.jpg': await jpeg(1500, 1000, 2) });
  await watcher.next('progress');
  project.write({ 'src/img/a.jpg': TWO });
  project.remove('src/img/b.jpg');
  await settles(project);
  expect(watcher.diagnostics()).toEqual([]);
});

test('an edited config is applied; a broken one is reported and the last good one stays', async () => {
  const project = createProject({
    'src/img/a.jpg': ONE,
    'imgpipe.config.ts': "export default { widths: [64], formats: ['webp'] }",
  });
  const watcher = await project.watch();
  project.write({ 'imgpipe.config.ts': "export default { widths: [64], formats: ['avif'] }" });
  await expect.poll(() => project.list()).toEqual(['a.avif', 'a.jpg', 'imgpipe.json']);
  project.write({ 'imgpipe.config.ts': 'export default { widths: 0 }' });
  expect(await watcher.next('diagnostic')).toMatchObject({
    code: 'config-invalid',
    message: expect.stringContaining('last good config'),
  });
  project.write({ 'src/img/b.jpg': TWO });
  await expect.poll(() => project.has('dist/img/b.avif')).toBe(true);
});

test('when the system runs out of watches, it says so and polls', async () => {
  // Makes fs.watch fail as the kernel does at its limit, which a test cannot lower.
  const exhaust =
    "const fs = require('node:fs'); fs.watch = () => { throw Object.assign(new Error('limit'), { code: 'ENOSPC' }); }; require('node:module').syncBuiltinESMExports();";
  const project = createProject({ 'src/img/a.jpg': ONE, 'exhaust.cjs': exhaust }, CONFIG);
  const watcher = project.start(['watch', '--json'], { env: { NODE_OPTIONS: '--require ./exhaust.cjs' } });
  await watcher.next('idle');
  project.write({ 'src/img/b.jpg': TWO });
  await settles(project);
  expect(watcher.diagnostics()).toMatchObject([{ level: 'warn', code: 'polling' }]);
});

test('a rewrite while it runs ends right for both', async () => {
  const { project, watcher } = await watching({
    'src/img/a.jpg': ONE,
    'dist/index.html': '<!doctype html><img src="img/7.jpg">',
  });
  for (let seed = 0; seed < 10; seed++) project.write({ [`src/img/${seed}.jpg`]: await jpeg(64, 48, seed) });
  expect(await project.run('rewrite')).toMatchObject({ code: 0, stderr: '' });
  await settles(project);
  expect(project.text('dist/index.html')).toContain('img/7.webp 64w');
  expect(watcher.diagnostics()).toEqual([]);
});

test('fileFor waits for a file that is still to be made, ahead of the queue, and never leaves the mirror', async () => {
  useOneCore();
  const backlog = await Promise.all(
    Array.from({ length: 40 }, async (_, index) => [`src/img/b${index}.jpg`, await jpeg(64, 48, index)]),
  );
  const project = createProject({ ...Object.fromEntries(backlog), 'src/img/z.jpg': ONE, 'src/img/z.dng': ONE }, CONFIG);
  const watcher = await project.watch({}, null);
  expect(await watcher.fileFor('z.jpg')).toBe(project.at('dist/img/z.jpg'));
  const made = watcher.events.filter(({ type }) => type === 'mirror');
  expect(made.length).toBeLessThan(backlog.length);

  const before = project.read('dist/img/z.jpg');
  project.write({ 'src/img/z.jpg': TWO, 'src/img/new/a.jpg': ONE, 'src/img/broken.jpg': '' });
  const paths = ['z.dng', 'new/a.webp', 'imgpipe.json', 'broken.jpg', 'z-9w.webp', '../../src/img/z.jpg', 'new'];
  const files = await Promise.all(paths.map(watcher.fileFor));
  expect(files).toEqual([
    ...['z.jpg', 'new/a.webp', 'imgpipe.json'].map((name) => project.at(`dist/img/${name}`)),
    ...Array(4).fill(undefined),
  ]);
  expect(project.read('dist/img/z.jpg')).not.toEqual(before);
  await watcher.close();
  expect(await watcher.fileFor('z.jpg')).toBeUndefined();
});

test('a dev server that watches the output sees only finished files', async () => {
  const { project, watcher } = await watching();
  const seen = new Set();
  const server = watch(project.at('dist/img'), (_, name) => seen.add(name));
  onTestFinished(() => server.close());
  project.write({ 'src/img/b.jpg': TWO });
  await watcher.next('image', named('b.jpg'));
  await expect.poll(() => [...seen], { timeout: 30_000 }).toContain('imgpipe.json');
  expect([...seen].filter((name) => name.endsWith('.tmp'))).toEqual([]);
});
