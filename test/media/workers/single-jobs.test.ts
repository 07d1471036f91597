import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { digestFile } from '../../../src/base/files/digest.js';
import { loadSettings } from '../../../src/config/settings.js';
import { cacheKey } from '../../../src/media/cache/keys.js';
import { openSession } from '../../../src/media/session.js';
import { renderVariant } from '../../../src/media/workers/single-jobs.js';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';

const PHOTO = await jpeg(64, 48);
const WEBP = { width: 32, format: 'webp' };

/** Opens a session on a project with one photo. `tasks` lists what was given to the workers. */
async function setUp(options = {}) {
  const project = createProject({ 'src/img/a.jpg': PHOTO }, { cacheDir: 'cache', widths: [32, 64] });
  const session = openSession(await loadSettings({ cwd: project.root, ...options }), () => {}, {});
  onTestFinished(() => session.pool.close());
  const tasks = [];
  const add = session.pool.add.bind(session.pool);
  session.pool.add = (task) => {
    tasks.push(task);
    add(task);
  };
  const recipe = session.settings.recipeFor('a.jpg');
  const render = (variant, name = 'a.jpg', extensionFormat = 'jpeg') =>
    renderVariant(session, { file: project.at(`src/img/${name}`), extensionFormat }, recipe, variant);
  return { project, session, recipe, tasks, render };
}

test('a variant is made once, with no output folder, and a build publishes the same bytes', async () => {
  const { project, tasks, render } = await setUp();
  const first = await render(WEBP);
  expect(await render(WEBP)).toEqual(first);
  expect(tasks).toHaveLength(1);
  expect(project.has('dist')).toBe(false);
  expect(project.list('cache').filter((name) => /\.(webp|jpeg|avif)$/.test(name))).toHaveLength(1);
  await project.build();
  expect(project.read('dist/img/a-32w.webp')).toEqual(first.bytes);
});

test('what a build has cached needs no worker', async () => {
  const { project, tasks, render } = await setUp();
  await project.build();
  const { bytes } = await render({ width: 64, format: 'avif' });
  expect(bytes).toEqual(project.read('dist/img/a.avif'));
  expect(tasks).toEqual([]);
});

test('requests at the same time share a job only if they ask for the same file', async () => {
  const { tasks, render } = await setUp();
  const variants = [WEBP, WEBP, { ...WEBP, width: 20 }, { ...WEBP, quality: 5 }];
  const [one, same, narrow, rough] = await Promise.all(variants.map((variant) => render(variant)));
  expect(tasks).toHaveLength(3);
  expect(same.bytes).toEqual(one.bytes);
  expect(await sharp(narrow.bytes).metadata()).toMatchObject({ format: 'webp', width: 20, height: 15 });
  expect(rough.bytes.length).toBeLessThan(one.bytes.length);
});

test('identical sources with different widths each get their files from their first job', async () => {
  const { project, session, recipe } = await setUp();
  const file = project.at('src/img/a.jpg');
  const hash = digestFile(file);
  const encode = async (width) => {
    const request = { extensionFormat: 'jpeg', recipe: { ...recipe, formats: ['webp'], widths: [width, 64] } };
    const source = { file, hash, request, key: cacheKey(hash, request) };
    const { encoded } = await session.queue.run({ source, work: 'all', pixelLimit: Infinity });
    return [...encoded.keys()].map((id) => Number.parseInt(id, 10));
  };
  const [first, second] = await Promise.all([encode(10), encode(20)]);
  expect(first).toContain(10);
  expect(second).toContain(20);
});

test('a damaged file in the cache is made again', async () => {
  const { project, render } = await setUp();
  const first = await render(WEBP);
  const cached = project.list('cache').find((name) => name.endsWith('.webp'));
  project.write({ [`cache/${cached}`]: 'damaged' });
  expect(await render(WEBP)).toEqual(first);
});

test('a read-only cache still gives the bytes, and stays empty', async () => {
  const { project, render } = await setUp({ dryRun: true });
  expect(await sharp((await render(WEBP)).bytes).metadata()).toMatchObject({ width: 32 });
  expect(project.has('cache')).toBe(false);
});

test.each([
  ['missing.jpg', 'jpeg', 'read-failed'],
  ['cut.jpg', 'jpeg', 'truncated'],
  ['logo.svg', 'svg', 'option-invalid'],
])('%s fails with a diagnostic that names it', async (name, format, code) => {
  const { project, render } = await setUp();
  project.write({
    'src/img/cut.jpg': PHOTO.subarray(0, PHOTO.length / 2),
    'src/img/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="64" height="48"/>',
  });
  const diagnostic = { code, file: project.at(`src/img/${name}`) };
  expect(await render(WEBP, name, format)).toMatchObject({ state: 'failed', diagnostic });
});
