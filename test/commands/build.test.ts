import { spawnSync } from 'node:child_process';
import { cpSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RAW_CONTAINERS } from '../support/containers.js';
import { jpeg } from '../support/pictures.js';
import { BIN, cleanBuild, codes, createProject } from '../support/project.js';

const [ONE, TWO] = [await jpeg(64, 48, 1), await jpeg(64, 48, 2)];
const CONFIG = { widths: [32, 64], formats: ['webp'], cacheDir: 'cache' };
const filesOf = (stem) => [`${stem}-32w.webp`, `${stem}.jpg`, `${stem}.webp`];
const cacheFiles = (project, pattern) => project.list('cache').filter((name) => pattern.test(name));

test('it mirrors subfolders, and writes a sorted manifest with no absolute path', async () => {
  const project = createProject({ 'src/img/trip/lake.jpg': ONE, 'src/img/a.jpg': TWO }, { widths: [32, 64] });
  expect(await project.build()).toMatchObject({
    ok: true,
    images: 2,
    encoded: 2,
    cached: 0,
    filesWritten: 10,
    bytesBefore: ONE.length + TWO.length,
  });
  expect(project.list().filter((name) => name.startsWith('trip'))).toEqual(
    ['lake-32w.avif', 'lake-32w.webp', 'lake.avif', 'lake.jpg', 'lake.webp'].map((name) => `trip/${name}`),
  );
  expect(Object.keys(project.manifest().images)).toEqual(['a.jpg', 'trip/lake.jpg']);
  expect(project.manifest()).toMatchObject({ version: 1, images: { 'a.jpg': { width: 64, height: 48 } } });
  expect(project.text('dist/img/imgpipe.json')).not.toContain('imgpipe-test');
});

test('a second build touches nothing, and a new width encodes only that width', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  await project.build();
  const times = () => project.list().map((name) => statSync(project.at(`dist/img/${name}`)).mtimeMs);
  const before = times();
  expect(await project.build()).toMatchObject({ encoded: 0, cached: 1, filesWritten: 0 });
  expect(times()).toEqual(before);
  expect(await project.build({ widths: [16, 32, 64] })).toMatchObject({ filesWritten: 1 });
  expect(cacheFiles(project, /\.(webp|jpeg)$/)).toHaveLength(4);
});

test('temporaries and sidecars are passed over silently, other files with one notice, and `ignore` is obeyed', async () => {
  const silent = [
    '.DS_Store',
    '.hidden/a.jpg',
    'a.xmp',
    'a.AAE',
    'a.MOV',
    'a.jpg~',
    'b.jpg.crdownload',
    'Thumbs.db',
    'drafts/b.jpg',
  ];
  const project = createProject(
    {
      'src/img/a.jpg': ONE,
      ...Object.fromEntries([...silent, 'notes.txt', 'plan.pdf'].map((name) => [`src/img/${name}`, TWO])),
    },
    { ...CONFIG, ignore: ['drafts'] },
  );
  const result = await project.build();
  expect(result.diagnostics).toMatchObject([
    { level: 'info', code: 'not-published', message: expect.stringContaining('and 1 more') },
  ]);
  expect(project.list()).toEqual([...filesOf('a'), 'imgpipe.json']);
});

test('a source deleted or a config changed between runs leaves nothing stale, even without the cache', async () => {
  const project = createProject({ 'src/img/x/y/a.jpg': ONE, 'src/img/b.jpg': TWO }, CONFIG);
  await project.build();
  for (const gone of ['src/img/x', 'cache']) project.remove(gone);
  project.configure({ ...CONFIG, widths: [64] });
  await project.build();
  expect(project.list()).toEqual(['b.jpg', 'b.webp', 'imgpipe.json']);
});

test('a source that now fails keeps its last good output, and is reported on every run', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  await project.build();
  const good = project.snapshot();
  project.write({ 'src/img/a.jpg': ONE.subarray(0, 900) });
  for (const _ of [1, 2]) expect(codes(await project.build())).toEqual(['truncated']);
  expect(project.snapshot()).toEqual(good);
});

test('an overwrite with the same size and the old time gives new pixels', async () => {
  const padded = (bytes) => Buffer.concat([bytes], 9000);
  const project = createProject({}, CONFIG);
  for (const content of [ONE, TWO]) {
    project.write({ 'src/img/a.jpg': padded(content) });
    utimesSync(project.at('src/img/a.jpg'), 1e9, 1e9);
    expect((await project.build()).encoded).toBe(1);
  }
  expect(project.snapshot()).toEqual(await cleanBuild(project));
});

test('a fresh clone with a restored cache encodes nothing', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  await project.build();
  const clone = createProject({ 'src/img/renamed.jpg': ONE }, CONFIG);
  cpSync(project.at('cache'), clone.at('cache'), { recursive: true });
  expect(await clone.build()).toMatchObject({ encoded: 0, cached: 1, filesWritten: 3 });
});

test.each([[/\.webp$/], [/\.json$/], [/[^/]$/]])('a damaged cache (%s) and manifest heal', async (pattern) => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  await project.build();
  const good = project.snapshot();
  for (const name of cacheFiles(project, pattern))
    project.write({ [`cache/${name}`]: project.read(`cache/${name}`).subarray(0, 20) });
  project.write({ 'dist/img/imgpipe.json': '{"version":1,"ima' });
  project.remove('dist/img/a.webp');
  expect((await project.build()).diagnostics).toEqual([]);
  expect(project.snapshot()).toEqual(good);
});

test('a manifest of a later version is refused, and nothing is touched', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE, 'dist/img/imgpipe.json': '{"version":2}' }, CONFIG);
  await expect(project.build()).rejects.toMatchObject({
    code: 'manifest-newer',
    message: expect.stringContaining('Upgrade'),
  });
  expect(project.list()).toEqual(['imgpipe.json']);
});

test('without `source`, build stops and deletes nothing', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  await project.build();
  project.remove('src');
  await expect(project.build()).rejects.toMatchObject({ code: 'source-missing' });
  expect(project.list()).toHaveLength(4);
});

test('a linked folder is followed, and a loop or a link into the output is reported once', async () => {
  const project = createProject({ 'elsewhere/a.jpg': ONE, 'src/img/b.jpg': TWO, 'dist/img/.keep': '' }, CONFIG);
  for (const [target, link] of [
    ['elsewhere', 'src/img/linked'],
    ['src/img', 'elsewhere/back'],
    ['dist/img', 'src/img/out'],
  ])
    symlinkSync(project.at(target), project.at(link), 'junction');
  expect(codes(await project.build())).toEqual(['link-loop', 'link-loop']);
  expect(Object.keys(project.manifest().images)).toEqual(['b.jpg', 'linked/a.jpg']);
});

test('a JPEG beats its RAW, with one notice', async () => {
  const project = createProject({ 'src/img/18.ARW': RAW_CONTAINERS.ARW(ONE, 1), 'src/img/18.jpeg': TWO }, CONFIG);
  expect(codes(await project.build())).toEqual(['superseded']);
  expect(project.list()).toEqual(['18-32w.webp', '18.jpeg', '18.webp', 'imgpipe.json']);
});

test('a dry run names every step and changes nothing', async () => {
  const project = createProject({ 'src/img/old.jpg': ONE }, CONFIG);
  await project.build();
  project.remove('src/img/old.jpg');
  project.write({ 'src/img/new.jpg': TWO });
  const [before, steps] = [project.snapshot('.'), []];
  await project.build({
    dryRun: true,
    onEvent: ({ type, action, file }) => type === 'planned' && steps.push(`${action} ${file.split(/[\\/]/).at(-1)}`),
  });
  expect(steps.sort()).toEqual([
    'encode new.jpg',
    ...filesOf('old').map((name) => `remove ${name}`),
    'write imgpipe.json',
    ...filesOf('new').map((name) => `write ${name}`),
  ]);
  expect(project.snapshot('.')).toEqual(before);
});

test('two builds at once both end right', async () => {
  const project = createProject({}, CONFIG);
  for (let seed = 0; seed < 20; seed++)
    project.write({ [`src/img/${seed % 3}/${seed}.jpg`]: await jpeg(64, 48, seed) });
  const runs = await Promise.all([project.run('build'), project.run('build')]);
  expect(runs).toMatchObject([
    { code: 0, stderr: '' },
    { code: 0, stderr: '' },
  ]);
  expect(project.snapshot()).toEqual(await cleanBuild(project));
});

test('an abort rejects with its reason', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE }, CONFIG);
  const controller = new AbortController();
  await expect(project.build({ signal: controller.signal, onEvent: () => controller.abort('enough') })).rejects.toBe(
    'enough',
  );
});

test('over its cap, the cache drops the least recently used entries and never one that is needed', async () => {
  const project = createProject({}, CONFIG);
  const use = async (seed, cacheSize = '1 GB') => {
    project.write({ 'src/img/a.jpg': await jpeg(64, 48, seed) });
    return (await project.build({ limits: { cacheSize } })).encoded;
  };
  for (const seed of [1, 2, 1, 3]) await use(seed);
  const total = cacheFiles(project, /images/).reduce((sum, name) => sum + project.read(`cache/${name}`).length, 0);
  await use(4, Math.round(total * 1.15));
  expect(await use(1), 'encodes of an image that was used again lately').toBe(0);
  expect(await use(3), 'encodes of an image that was added lately').toBe(0);
  expect(await use(2), 'encodes of the least recently used image').toBe(1);
  await use(5, 1);
  expect(cacheFiles(project, /images.*json$/), 'entries left in a cache of one byte').toHaveLength(1);
  expect(await use(5), 'encodes of the image that the project needs').toBe(0);
});

test('the short cut for a build with nothing to do repeats its warnings, and misses no change', async () => {
  const project = createProject({ 'src/img/x/a.jpg': ONE, 'src/img/x/a.ARW': RAW_CONTAINERS.ARW(TWO, 1) }, CONFIG);
  const snapshot = () =>
    cacheFiles(project, /snapshot/)
      .map((name) => project.text(`cache/${name}`))
      .join();
  for (const change of [
    () => project.remove('dist/img/x/a.webp'),
    () => project.write({ 'dist/img/x/a.jpg': ONE }),
    () => project.write({ 'src/img/x/a.jpg': TWO }),
    () => project.write({ 'src/img/b.jpg': TWO }),
    () => project.configure({ ...CONFIG, quality: 'low' }),
  ]) {
    // A snapshot is recorded only once the sources have stood still for a tick of the disk's clock.
    const before = snapshot();
    await expect.poll(async () => (await project.build()) && snapshot()).not.toBe(before);
    const [slow, quick] = [
      await project.build({ widths: CONFIG.widths }),
      await project.build({ widths: CONFIG.widths }),
    ];
    expect({ ...quick, milliseconds: 0 }).toEqual({ ...slow, milliseconds: 0 });
    await project.build();
    change();
    expect((await project.build({ dryRun: true })).filesWritten).toBeGreaterThan(0);
  }
});

test.skipIf(process.platform === 'win32')(
  'a write that fails half-way, as on a full disk, leaves no partial file, and the next run heals',
  async () => {
    const project = createProject({ 'src/img/a.jpg': await jpeg(400, 300) }, { formats: [], cacheDir: 'cache' });
    await project.build();
    const good = project.snapshot();
    project.remove('dist');
    // The kernel then refuses to let any file grow past a few kilobytes.
    const { status, stderr } = spawnSync('sh', ['-c', 'ulimit -f 4; exec "$0" "$1" build', process.execPath, BIN], {
      cwd: project.root,
      encoding: 'utf8',
    });
    expect(status, 'exit code').toBe(1);
    expect(stderr).toMatch(/a\.jpg +cannot be written/);
    expect(project.list(), 'output files').toEqual(['imgpipe.json']);
    await project.build();
    expect(project.snapshot()).toEqual(good);
  },
);
