import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { digest } from '../../../src/base/files/digest.js';
import { Journal } from '../../../src/mirror/output/journal.js';
import { jpeg } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';

const [ONE, TWO] = [await jpeg(64, 48, 1), await jpeg(64, 48, 2)];
const CONFIG = { formats: ['webp'], cacheDir: 'cache' };

async function built(files = { 'src/img/a.jpg': ONE }) {
  const project = createProject(files, CONFIG);
  await project.build();
  return project;
}

test("a person's file at a wanted name stays, with an error, until --force", async () => {
  const project = createProject(
    { 'src/img/a.jpg': ONE, 'dist/img/a.webp': 'mine', 'dist/img/imgpipe.json': '{"mine":1}' },
    CONFIG,
  );
  expect(codes(await project.build())).toEqual(['in-the-way', 'in-the-way']);
  expect(project.snapshot()).toMatchObject({
    'a.webp': 'mine',
    'imgpipe.json': '{"mine":1}',
    'a.jpg': expect.any(String),
  });
  expect((await project.build({ force: true })).ok).toBe(true);
  expect(project.manifest().images['a.jpg'].variants).toHaveLength(2);
});

test('an output that a person has edited is theirs: neither an update, a deletion nor clean touches it', async () => {
  const project = await built({ 'src/img/x/a.jpg': ONE });
  project.write({ 'dist/img/x/a.webp': 'retouched', 'dist/img/x/note.txt': 'mine', 'src/img/x/a.jpg': TWO });
  expect(codes(await project.build())).toEqual(['in-the-way']);
  project.remove('src/img/x');
  await project.build({ force: true });
  await project.clean();
  expect(project.snapshot()).toEqual({ 'x/a.webp': 'retouched', 'x/note.txt': 'mine' });
});

test("a generator's copy of the source is replaced without encoding, also a copy of its previous version", async () => {
  const project = await built();
  const good = project.snapshot();
  project.write({ 'dist/img/a.jpg': ONE });
  expect(await project.build()).toMatchObject({ ok: true, encoded: 0 });
  expect(project.snapshot()).toEqual(good);
  project.write({ 'dist/img/a.jpg': ONE, 'src/img/a.jpg': TWO });
  expect((await project.build()).ok).toBe(true);
});

test('with the cache and the manifest both lost, equal files are taken back and others are kept', async () => {
  const project = await built({ 'src/img/a.jpg': ONE, 'src/img/b.jpg': ONE });
  for (const lost of ['cache', 'dist/img/imgpipe.json']) project.remove(lost);
  project.write({ 'src/img/b.jpg': TWO });
  expect(codes(await project.build())).toEqual(['in-the-way', 'in-the-way']);
  project.remove('src/img/a.jpg');
  await project.build();
  expect(project.list()).toEqual(['b.jpg', 'b.webp', 'imgpipe.json']);
});

test('a tampered manifest deletes nothing outside, and nothing inside that imgpipe could not have made', async () => {
  const victims = { 'dist/a.jpg': 'keep', 'a.jpg': 'keep', 'dist/img/notes.txt': 'keep' };
  const project = createProject({ ...victims, 'src/img/.keep': '' }, CONFIG);
  const paths = ['../a.jpg', '../../a.jpg', '..\\a.jpg', project.at('a.jpg'), 'x/../../a.jpg', 'notes.txt'];
  const images = paths.flatMap((path, index) =>
    [path, 'gone.jpg'].map((source) => [
      `${index}${source.length}.jpg`,
      { source: path === 'notes.txt' ? 'gone.jpg' : source, variants: [{ path, hash: digest('keep') }] },
    ]),
  );
  project.write({
    'dist/img/imgpipe.json': JSON.stringify({
      version: 1,
      images: { ...Object.fromEntries(images), bad: null, worse: { source: 'w.jpg', variants: [null] } },
    }),
  });
  expect((await project.build({ force: true })).ok).toBe(true);
  for (const name of Object.keys(victims)) expect(project.text(name)).toBe('keep');
  expect(project.manifest().images).toEqual({});
});

test('a link inside the output is never written or deleted through, even with --force', async () => {
  const project = await built({ 'src/img/x/a.jpg': ONE });
  project.move('dist/img/x', 'outside');
  symlinkSync(project.at('outside'), project.at('dist/img/x'), 'junction');
  const before = project.snapshot('outside');
  project.write({ 'src/img/x/a.jpg': TWO });
  expect(codes(await project.build({ force: true }))).toEqual(['in-the-way']);
  project.remove('src/img/x');
  await project.build();
  expect(project.snapshot('outside')).toEqual(before);
});

test('a linked source folder that is not there keeps its outputs', async () => {
  const project = createProject({ 'drive/a.jpg': ONE }, CONFIG);
  mkdirSync(project.at('src/img'), { recursive: true });
  symlinkSync(project.at('drive'), project.at('src/img/x'), 'junction');
  await project.build();
  const good = project.snapshot();
  project.remove('drive');
  expect(codes(await project.build())).toEqual(['read-failed']);
  expect(project.snapshot()).toEqual(good);
});

test.skipIf(process.platform === 'win32')('an unreadable source folder keeps its outputs', async () => {
  const project = await built({ 'src/img/x/a.jpg': ONE });
  const good = project.snapshot();
  // Root reads everything, so there the check drops its rights. It runs in this process, with nothing to encode.
  const isRoot = process.geteuid() === 0;
  chmodSync(project.root, 0o755);
  chmodSync(project.at('src/img/x'), 0);
  if (isRoot) process.seteuid(65534);
  const result = await project.build({ dryRun: isRoot }).finally(() => isRoot && process.seteuid(0));
  chmodSync(project.at('src/img/x'), 0o755);
  expect(codes(result)).toEqual(['read-failed']);
  expect(result.filesRemoved, 'files removed').toBe(0);
  expect(project.snapshot()).toEqual(good);
});

test('a cache that cannot be written is an error with its cause, and the next run heals', async () => {
  const project = createProject({ 'src/img/a.jpg': ONE, 'cache/imgpipe-v1/images': 'a file' }, CONFIG);
  expect(codes(await project.build())).toEqual(['write-failed']);
  project.remove('cache');
  expect(await project.build()).toMatchObject({ ok: true, images: 1 });
});

test('no claim is lost when the records of several runs are merged, in whichever order', () => {
  const project = createProject();
  const older = JSON.stringify(['a.jpg', 'a.jpg', ...'12345678']);
  for (const [name, line] of Object.entries({ a: older, b: JSON.stringify(['a.jpg', 'a.jpg', 'newest']), c: older }))
    project.write({ [`journal/${name}.jsonl`]: line });
  expect(new Journal(project.at('journal'), project.at('tmp')).claimsOf('a').get('a.jpg').hashes).toContain('newest');
});
