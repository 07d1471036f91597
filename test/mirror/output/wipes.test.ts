// A site generator empties its output folder when it starts, and so can do it between any two calls of ours.
import { expect, test } from 'vitest';
import { interfering, runOn, struckCalls, WITHOUT_PROBLEMS } from '../../support/disks.js';
import { jpeg } from '../../support/pictures.js';
import { cleanBuild, createProject } from '../../support/project.js';

const PHOTO = await jpeg();
const CONFIG = { cacheDir: 'cache', widths: [32], formats: ['webp'] };
const SOURCES = { 'src/img/a.jpg': PHOTO, 'src/img/trips/b.jpg': PHOTO };

test.each([
  ['between writing a file and naming it', { call: 'rename', path: 'b.jpg$' }],
  ['three times during one write', { call: 'rename', path: 'b.jpg$', times: 3 }],
  ['just after it was made', { call: 'writeFile', path: '^dist', skip: 1 }],
  ['just after a write', { call: 'realpath', path: '^dist/img/trips$' }],
  ['between finding a file and reading it', { call: 'open', path: '^dist/img/a.jpg' }],
  ['while the manifest is written', { call: 'rename', path: 'imgpipe.json$' }],
])('a build is complete and has no error if the output is wiped %s', async (_, moment) => {
  const project = createProject({ ...SOURCES, ...(moment.call === 'open' && { 'dist/img/a.jpg': PHOTO }) }, CONFIG);
  expect(await runOn(interfering({ ...moment, wipe: 'dist' }), project, 'build')).toEqual(WITHOUT_PROBLEMS);
  expect(struckCalls(project)).toHaveLength(moment.times ?? 1);
  expect(project.snapshot()).toEqual(await cleanBuild(project, project.at('cache')));
});

test('a watcher reports nothing if the output is wiped during a write, and restores it', async () => {
  const project = createProject(SOURCES, CONFIG);
  const expected = await cleanBuild(project, project.at('cache'));
  const watcher = project.start(['watch', '--json'], interfering({ call: 'rename', path: 'b.webp$', wipe: 'dist' }));
  await watcher.next('idle');
  await expect.poll(() => project.snapshot()).toEqual(expected);
  expect(struckCalls(project)).toHaveLength(1);
  expect(watcher.diagnostics()).toEqual([]);
});

test.each([
  { call: 'rename', path: '^cache/.*webp$' },
  { call: 'appendFile', path: 'jsonl$', skip: 1 },
])('a build is complete and has no error if the cache is wiped at %j', async (moment) => {
  const project = createProject(SOURCES, CONFIG);
  expect(await runOn(interfering({ ...moment, wipe: 'cache' }), project, 'build')).toEqual(WITHOUT_PROBLEMS);
  expect(struckCalls(project)).toHaveLength(1);
  expect(project.snapshot()).toEqual(await cleanBuild(project));
});

test('an output that is wiped without end fails the build, and the error names that cause', async () => {
  const project = createProject(SOURCES, CONFIG);
  const wipes = interfering({ call: 'rename', path: 'b.webp$', wipe: 'dist', times: 1000 });
  const { code, problems } = await runOn(wipes, project, 'build');
  expect(code).toBe(1);
  for (const { message } of problems) expect(message).toContain('another program keeps deleting');
});
