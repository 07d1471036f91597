import { cpSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadSettings } from '../../../src/config/settings.js';
import { Cache } from '../../../src/media/cache/cache.js';
import { openSession } from '../../../src/media/session.js';
import { Pool } from '../../../src/media/workers/pool.js';
import { buildMirror, scanSource } from '../../../src/mirror/build-mirror.js';
import { jpeg } from '../../support/pictures.js';
import { cleanBuild, createProject } from '../../support/project.js';
import { nameIn, oneEach } from '../../support/shards.js';

const CONFIG = { widths: [32, 64], formats: ['webp'], cacheDir: 'cache' };
const PAIR = await oneEach(2);
const entries = (project) => project.list('cache').filter((name) => /images.*\.json$/.test(name));

/** A fresh checkout, with the caches of `others` copied into it in order. */
function checkout(files, config, ...others) {
  const project = createProject(files, config);
  for (const other of others) cpSync(other.at('cache'), project.at('cache'), { recursive: true });
  return project;
}

async function runBuild(project, ...flags) {
  const { code, events } = await project.run('build', '--json', ...flags);
  expect(code).toBe(0);
  return events.at(-1);
}

function runShards(files, config, ...restored) {
  return Promise.all(
    ['1/2', '2/2'].map(async (shard) => {
      const project = checkout(files, config, ...restored);
      await runBuild(project, '--shard', shard);
      return project;
    }),
  );
}

/** Each order of copying must leave nothing to encode, and give the output of one machine. */
async function expectMerges(files, config, orders) {
  const wanted = await cleanBuild(createProject(files, config));
  for (const order of orders) {
    const final = checkout(files, config, ...order);
    expect(await runBuild(final)).toMatchObject({ encoded: 0, failed: 0 });
    expect(final.snapshot()).toEqual(wanted);
  }
}

async function built(files, config) {
  const project = createProject(files, config);
  await project.build();
  return project;
}

test('shards in separate checkouts merge in any order to the output of one machine', async () => {
  const config = {
    ...CONFIG,
    formats: ['avif', 'webp'],
    placeholder: 'color',
    filename: '[name]-[width].[hash].[ext]',
  };
  const [one, two] = await runShards(PAIR, config);
  await expectMerges(PAIR, config, [
    [one, two],
    [two, one],
  ]);
});

test('a new width and format survive stale copies of their entries, from another shard or the old cache', async () => {
  const old = await built(PAIR, CONFIG);
  const config = { ...CONFIG, widths: [16, 32, 64], formats: ['avif', 'webp'] };
  const [one, two] = await runShards(PAIR, config, old);
  expect(entries(one)).toEqual(entries(old));
  await expectMerges(PAIR, config, [
    [old, one, two],
    [two, one],
    [one, two, old],
  ]);
});

test('identical sources in two shards keep the widths of both', async () => {
  const [names, bytes] = [[nameIn(1, 2), nameIn(2, 2)], await jpeg()];
  const files = Object.fromEntries(names.map((name) => [`src/img/${name}`, bytes]));
  const config = { ...CONFIG, rules: [{ match: names[1], widths: [16, 64] }] };
  const [one, two] = await runShards(files, config);
  expect(entries(one)).toEqual(entries(two));
  await expectMerges(files, config, [
    [one, two],
    [two, one],
  ]);
});

test('a damaged file that its entry does not list is encoded again, and not published', async () => {
  const old = await built(PAIR, CONFIG);
  const config = { ...CONFIG, widths: [16, 32, 64] };
  const final = checkout(PAIR, config, ...(await runShards(PAIR, config, old)), old);
  const name = `cache/${final.list('cache').find((file) => file.includes('-16-'))}`;
  final.write({ [name]: final.read(name).subarray(1) });
  expect(await final.build()).toMatchObject({ encoded: 1, cached: 1 });
  expect(final.snapshot()).toEqual(await cleanBuild(final));
});

test('an entry that holds only a header does not replace one that was encoded', async () => {
  const [one, two] = await runShards(PAIR, CONFIG);
  const old = createProject();
  const cache = new Cache(old.at('cache'));
  for (const name of [...entries(one), ...entries(two)]) cache.save(/(\w+)\.json$/.exec(name)[1]);
  await expectMerges(PAIR, CONFIG, [[one, two, old]]);
});

test("the old cache's records of the output folder mislead no build, whether its output is fresh or kept", async () => {
  const old = await built({ ...(await oneEach(2, 'p', 20)), 'src/img/gone.jpg': await jpeg(64, 48, 30) }, CONFIG);
  const [one, two] = await runShards(PAIR, CONFIG, old);
  await expectMerges(PAIR, CONFIG, [[two, one, old]]);
  old.remove('src/img/gone.jpg');
  old.write(PAIR);
  for (const _ of ['before its build', 'over the records of its build']) {
    for (const shard of [one, two]) cpSync(shard.at('cache'), old.at('cache'), { recursive: true });
    expect(await runBuild(old)).toMatchObject({ encoded: 0, cached: 2 });
    expect(old.snapshot()).toEqual(await cleanBuild(old));
  }
});

const TIGHT = { ...CONFIG, limits: { cacheSize: 1 } };
const buildOtherSite = async (project) => {
  project.write({ 'other/a.jpg': await jpeg(64, 48, 40) });
  await project.build({ source: 'other', output: 'other-output' });
};

test('over its size limit, a merged cache keeps the work of shards until the final build, and then drops the rest', async () => {
  const old = await built(await oneEach(2, 'p', 20), TIGHT);
  const final = checkout(PAIR, TIGHT, ...(await runShards(PAIR, TIGHT, old)));
  await buildOtherSite(final);
  expect(entries(final)).toHaveLength(5);
  expect(await runBuild(final)).toMatchObject({ encoded: 0, cached: 2 });
  expect(entries(final)).toHaveLength(3);
  expect(final.list('cache').filter((name) => /shards\/./.test(name))).toEqual([]);
});

test('the work of shards that no build has used for a week can be evicted', async () => {
  const project = createProject(PAIR, TIGHT);
  await project.build({ shard: '1/1' });
  vi.setSystemTime(Date.now() + 8 * 24 * 3_600_000);
  onTestFinished(() => vi.useRealTimers());
  await buildOtherSite(project);
  expect(entries(project)).toHaveLength(1);
});

test('the bytes are the same for any number of cores and threads', async () => {
  const files = { 'src/img/a.jpg': await jpeg(900, 600) };
  onTestFinished(() => vi.unstubAllEnvs());
  const buildWith = async (cores) => {
    for (const name of ['VIPS_CONCURRENCY', 'UV_THREADPOOL_SIZE', 'MALLOC_ARENA_MAX']) vi.stubEnv(name, String(cores));
    const project = createProject(files, { widths: [300, 800], cacheDir: 'cache' });
    const pool = new Pool({ workers: cores, pixels: 1e8 });
    onTestFinished(() => pool.close());
    const session = openSession(await loadSettings({ cwd: project.root }), () => {}, { pool });
    await buildMirror(session, scanSource(session));
    return project.snapshot();
  };
  const single = await buildWith(1);
  expect(Object.keys(single)).toHaveLength(6);
  expect(await buildWith(16)).toEqual(single);
});
