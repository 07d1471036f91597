import { expect, test } from 'vitest';
import { nameGroupOf } from '../../../src/mirror/plan/names.js';
import { isInShard } from '../../../src/mirror/shard/partition.js';
import { jpeg, photo } from '../../support/pictures.js';
import { cleanBuild, codes, createProject } from '../../support/project.js';
import { nameIn, oneEach } from '../../support/shards.js';

const CONFIG = { widths: [32, 64], formats: ['webp'], cacheDir: 'cache' };
const POINTER = 'version https://git-lfs.github.com/spec/v1\n';
const [FIRST, SECOND] = [`src/img/${nameIn(1, 2)}`, `src/img/${nameIn(2, 2)}`];
const PAIR = await oneEach(2);
const shardsOf = (name, total = 8) =>
  Array.from({ length: total }, (_, index) => index + 1).filter((number) =>
    isInShard(nameGroupOf(name), { number, total }),
  );

test('a name falls to the same shard in every release, letter case and Unicode form', () => {
  const cases = [
    { name: 'lake.jpg', sibling: 'LAKE.CR3', shard: 6 },
    { name: 'trip/lake.jpg', sibling: 'Trip/lake-400w.webp', shard: 1 },
    { name: 'team/ana.png', sibling: 'team/ana.heic', shard: 3 },
    { name: 'caf\u00e9.jpg', sibling: 'cafe\u0301.jpg', shard: 1 },
  ];
  for (const { name, sibling, shard } of cases) {
    expect(shardsOf(name), `shards of ${name}`).toEqual([shard]);
    expect(shardsOf(sibling), `shards of ${sibling}`).toEqual([shard]);
  }
});

test("a camera's numbered files spread evenly, each to one shard", () => {
  const shards = Array.from({ length: 8000 }, (_, index) => shardsOf(`IMG_${index}.JPG`));
  expect(shards.every(({ length }) => length === 1)).toBe(true);
  for (let number = 1; number <= 8; number++)
    expect(Math.abs(shards.filter(([own]) => own === number).length - 1000)).toBeLessThan(100);
});

test('the shards cover every published source once, with pairs, collisions and sidecars', async () => {
  const project = createProject(
    {
      ...(await oneEach(3)),
      'src/img/pair.jpg': await jpeg(64, 48, 11),
      'src/img/PAIR.dng': 'never read',
      'src/img/a.jpg': await jpeg(64, 48, 12),
      'src/img/a.png': await photo(64, 48, 13).png().toBuffer(),
      'src/img/a-32w.webp': await photo(64, 48, 14).webp().toBuffer(),
      'src/img/team/ana.jpg': await jpeg(64, 48, 15),
      'src/img/team/images.json': '{ "ana.jpg": { "aspectRatio": "1:1", "widths": [16, 24] } }',
      'src/img/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>',
    },
    CONFIG,
  );
  const encoded = [];
  const notices = [];
  for (const shard of ['1/3', '2/3', '3/3']) {
    const onEvent = ({ type, source }) => type === 'image' && encoded.push(source);
    notices.push(...codes(await project.build({ shard, onEvent })));
  }
  expect(notices).toEqual(['superseded']);
  expect(project.has('dist'), 'a shard made the output folder').toBe(false);
  const final = await project.build();
  expect(final).toMatchObject({ ok: true, encoded: 0, cached: 9 });
  expect(encoded.sort()).toEqual(
    Object.values(final.manifest.images)
      .map(({ source }) => project.at(`src/img/${source}`))
      .sort(),
  );
  expect(project.snapshot()).toEqual(await cleanBuild(project));
});

test("a shard needs only the names of other shards' sources", async () => {
  const project = createProject({ ...PAIR, [SECOND]: POINTER }, CONFIG);
  expect(await project.build({ shard: '1/2' })).toMatchObject({ ok: true, images: 1, encoded: 1, diagnostics: [] });
});

test('a shard changes no output and no record of it, and deletes nothing, even over the size limit', async () => {
  const project = createProject({ ...PAIR, 'src/img/old.jpg': await jpeg(64, 48, 7) }, CONFIG);
  await project.build();
  project.remove('src/img/old.jpg');
  await project.build();
  project.remove(SECOND);
  project.write({ [FIRST]: await jpeg(64, 48, 8) });
  const [output, cache] = [project.snapshot('dist'), project.snapshot('cache')];
  expect(await project.build({ shard: '1/2', limits: { cacheSize: 1 } })).toMatchObject({
    encoded: 1,
    filesWritten: 0,
    filesRemoved: 0,
    manifest: { version: 1, images: {} },
  });
  expect(project.snapshot('dist')).toEqual(output);
  expect(project.snapshot('cache')).toMatchObject(cache);
  expect(
    project.list('cache').filter((name) => !(name in cache) && !/^imgpipe-v1\/(images|shards)\//.test(name)),
  ).toEqual([]);
});

test("a shard leaves the temporary file of another machine's process, whose pid means nothing here", async () => {
  const names = [process.pid, 2 ** 22 + 1].map((pid) => `cache/imgpipe-v1/tmp/.imgpipe-${pid}-abc0.tmp`);
  const project = createProject({ ...PAIR, ...Object.fromEntries(names.map((name) => [name, 'half'])) }, CONFIG);
  await project.build({ shard: '1/2' });
  expect(names.filter(project.has), 'temporary files left by a shard').toEqual(names);
  await project.build();
  expect(names.filter(project.has), 'temporary files left by a whole build').toEqual([]);
});

test('a shard makes a damaged cache file again, and otherwise repeats no work', async () => {
  const project = createProject(PAIR, CONFIG);
  const shard = () => project.build({ shard: '1/1' });
  await shard();
  expect(await shard()).toMatchObject({ encoded: 0, cached: 2 });
  project.write({ [`cache/${project.list('cache').find((name) => name.endsWith('.webp'))}`]: 'damaged' });
  expect(await shard()).toMatchObject({ encoded: 1, cached: 1 });
  expect(await project.build()).toMatchObject({ encoded: 0, cached: 2 });
});

test('identical sources with different widths in one shard each get their own', async () => {
  const rules = [{ match: 'b.jpg', widths: [16, 64] }];
  const project = createProject({ 'src/img/a.jpg': PAIR[FIRST], 'src/img/b.jpg': PAIR[FIRST] }, { ...CONFIG, rules });
  await project.build({ shard: '1/1' });
  expect(await project.build()).toMatchObject({ encoded: 0, cached: 2 });
});

test('a failing file is named by its own shard, which does the rest and exits with 1', async () => {
  const bad = nameIn(1, 2, 'bad');
  const project = createProject({ ...PAIR, [`src/img/${bad}`]: POINTER }, CONFIG);
  const first = await project.run('build', '--shard', '1/2');
  expect(first).toMatchObject({ code: 1, stderr: expect.stringMatching(`^error .*${bad} .*\\[lfs-pointer\\]\n$`) });
  expect(first.stdout).toMatch(/\ndone +shard 1\/2: 1 image \(1 encoded, 0 cached\), 1 failed, [\d.]+ KB → /);
  expect(await project.run('build', '--shard', '2/2')).toMatchObject({ code: 0, stderr: '' });
});

test('a shard refuses a source with a broken sidecar, and a cached one that is over a limit', async () => {
  const project = createProject({ 'src/img/a.jpg': PAIR[FIRST] }, CONFIG);
  await project.build({ shard: '1/1' });
  const refused = await project.build({ shard: '1/1', limits: { pixels: 100 } });
  expect(refused.failed, 'failed sources').toBe(1);
  expect(codes(refused)).toEqual(['too-large']);
  project.write({ 'src/img/images.json': '{ "a.jpg": { "widths": "wide" } }' });
  expect(await project.build({ shard: '1/1' })).toMatchObject({ ok: false, images: 0, failed: 1 });
});

test('--json counts progress over the share, and ends with its summary', async () => {
  const { events } = await createProject(PAIR, CONFIG).run('build', '--shard', '2/2', '--json');
  expect(events).toMatchObject([
    { type: 'progress', done: 0, total: 1 },
    { type: 'image', files: 3, cached: false },
    { type: 'progress', done: 1, total: 1 },
    { type: 'done', ok: true, images: 1, encoded: 1, filesWritten: 0 },
  ]);
});

test('a shard with no sources succeeds', async () => {
  const project = createProject({ [FIRST]: PAIR[FIRST] }, CONFIG);
  expect(await project.build({ shard: '2/2' })).toMatchObject({ ok: true, images: 0 });
});

test('--dry-run lists what the shard would encode, and writes nothing', async () => {
  const project = createProject(PAIR, CONFIG);
  const { stdout } = await project.run('build', '--shard', '2/2', '--dry-run');
  expect(stdout).toMatch(
    new RegExp(`^encode src.img.${nameIn(2, 2)}\ndone +shard 2/2: 1 image \\(1 to encode, 0 cached\\), `),
  );
  expect(['cache', 'dist'].filter(project.has), 'folders that were made').toEqual([]);
});

test('an aborted shard rejects with the reason, and the next run keeps what was finished', async () => {
  const project = createProject(await oneEach(12), CONFIG);
  const stop = new AbortController();
  const onEvent = ({ type }) => type === 'image' && stop.abort('enough');
  await expect(project.build({ shard: '1/1', signal: stop.signal, onEvent })).rejects.toBe('enough');
  const { encoded, cached } = await project.build({ shard: '1/1' });
  expect(encoded, 'images left for the second run').toBeGreaterThan(0);
  expect(cached, 'images kept from the aborted run').toBeGreaterThan(0);
  expect(encoded + cached, 'images in all').toBe(12);
});

test.each([
  ['0/8', 'Shards count from 1. Use 1/8 to 8/8'],
  ['9/8', 'Use 1/8 to 8/8'],
  ['x', 'such as 2/8'],
  ['1/0', 'such as 2/8'],
  ['1.5/8', 'such as 2/8'],
  ['', 'such as 2/8'],
])('--shard "%s" is exit 2 with the fix, and touches nothing', async (value, fix) => {
  const project = createProject(PAIR, CONFIG);
  const { code, stderr } = await project.run('build', '--shard', value);
  expect(code, 'exit code').toBe(2);
  expect(['cache', 'dist'].filter(project.has), 'folders that were made').toEqual([]);
  expect(stderr).toContain(`shard is "${value}".`);
  expect(stderr).toContain(fix);
});
