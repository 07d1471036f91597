// A site that is built on macOS or Windows is mostly served from Linux, so each name must have its exact spelling.
import { expect, test } from 'vitest';
import { IGNORING_CASE, runOn, WITHOUT_PROBLEMS } from '../../support/disks.js';
import { jpeg } from '../../support/pictures.js';
import { cleanBuild, createProject } from '../../support/project.js';

const PHOTO = await jpeg();
const CONFIG = { cacheDir: 'cache', widths: [32], formats: ['webp'] };
const withSources = (...names) =>
  createProject(Object.fromEntries(names.map((name) => [`src/img/${name}`, PHOTO])), CONFIG);
const run = (project, ...args) => runOn(IGNORING_CASE, project, ...args);
const SOURCES = [
  'Lake.JPG',
  'Trips/Alps/a.jpg',
  'Trips/Alps/b.jpg',
  'Trips/c.jpg',
  'cafe\u0301/d.jpg',
  'cafe\u0301/e.jpg',
];

test.each([
  ['a stem', 'Lake.JPG', 'lake.JPG'],
  ['an extension', 'Lake.JPG', 'Lake.jpg'],
  ['a folder', 'Trips', 'trips'],
  ['a folder in another Unicode form', 'cafe\u0301', 'caf\u00e9'],
])('the output follows a new spelling of %s', async (_, from, to) => {
  const project = withSources(...SOURCES);
  await project.build();
  project.move(`src/img/${from}`, `src/img/${to}`);
  const { code, problems } = await run(project, 'build');
  expect([code, problems.filter((problem) => problem.code !== 'url-changed')]).toEqual([0, []]);
  expect(project.snapshot()).toEqual(await cleanBuild(project, project.at('cache')));
});

test('a watcher follows new spellings, and clean then leaves nothing', async () => {
  const project = withSources('Lake.JPG', 'Trips/a.jpg', 'Trips/b.jpg');
  const watcher = project.start(['watch', '--json'], IGNORING_CASE);
  await watcher.next('idle');
  project.move('src/img/Trips', 'src/img/trips');
  project.move('src/img/Lake.JPG', 'src/img/lake.jpg');
  const expected = await cleanBuild(project);
  await expect.poll(() => project.snapshot()).toEqual(expected);
  expect(watcher.diagnostics().filter(({ level }) => level === 'error')).toEqual([]);
  watcher.child.kill('SIGKILL');
  await watcher.exited;
  expect(await run(project, 'clean')).toEqual(WITHOUT_PROBLEMS);
  expect(project.list()).toEqual([]);
});

test('a source that fails keeps its last good output, although a killed run has claimed an older spelling', async () => {
  const project = withSources('Lake.jpg');
  await project.build();
  const watcher = project.start(['watch', '--json'], IGNORING_CASE);
  await watcher.next('idle');
  project.move('src/img/Lake.jpg', 'src/img/lake.jpg');
  await watcher.next('idle', () => 'lake.jpg' in project.manifest().images);
  watcher.child.kill('SIGKILL');
  await watcher.exited;
  const good = project.snapshot();
  project.write({ 'src/img/lake.jpg': '' });
  expect((await run(project, 'build')).problems).toMatchObject([{ code: 'empty-file' }]);
  expect(project.snapshot()).toEqual(good);
});

test("someone else's file is kept if its name differs from an output's only in letter case", async () => {
  const project = withSources('lake.jpg');
  project.write({ 'dist/img/LAKE.webp': 'mine' });
  expect((await run(project, 'build')).problems).toMatchObject([{ code: 'in-the-way' }]);
  expect(project.text('dist/img/LAKE.webp')).toBe('mine');
  expect(await run(project, 'build', '--force')).toEqual(WITHOUT_PROBLEMS);
  expect(project.list()).toEqual(['imgpipe.json', 'lake.jpg', 'lake.webp']);
});

test('files that are already there get their exact spelling, even with no record of them', async () => {
  const project = withSources('Trips/Lake.jpg');
  await project.build();
  project.move('src/img/Trips/Lake.jpg', 'src/img/Trips/lake.jpg');
  project.move('src/img/Trips', 'src/img/trips');
  for (const record of ['cache', 'dist/img/imgpipe.json']) project.remove(record);
  expect(await run(project, 'build')).toEqual(WITHOUT_PROBLEMS);
  expect(project.list()).toEqual(['imgpipe.json', 'trips/lake.jpg', 'trips/lake.webp']);
});

test('an output that is the source folder in another letter case is refused', async () => {
  const project = withSources('lake.jpg');
  project.configure({ ...CONFIG, output: 'SRC/Img' });
  expect((await run(project, 'build')).problems).toMatchObject([{ code: 'folders-overlap' }]);
  expect(project.list('src')).toEqual(['img/lake.jpg']);
});

test('a URL that only this disk would find is reported as missing', async () => {
  const project = withSources('lake.jpg');
  const page = '<!doctype html><img src="/img/Lake.jpg" alt="">';
  project.write({ 'dist/index.html': page });
  expect((await run(project, 'rewrite')).problems).toMatchObject([
    { code: 'missing-image', message: expect.stringContaining('lake.jpg') },
  ]);
  expect(project.text('dist/index.html')).toBe(page);
});
