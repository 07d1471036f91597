// IMGPIPE_SEEDS and IMGPIPE_KILLS set the number of cases. CONTRIBUTING.md has the commands.
import { cpSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clip, hasFfmpeg } from '../../support/clips.js';
import { RAW_CONTAINERS } from '../../support/containers.js';
import { jpeg, photo, randomFrom } from '../../support/pictures.js';
import { cleanBuild, createProject, openProject } from '../../support/project.js';

const SEEDS = Number(process.env.IMGPIPE_SEEDS ?? 6);
const KILLS = Number(process.env.IMGPIPE_KILLS ?? 6);

const CONFIGS = [
  { widths: [16, 48], formats: ['webp'], video: true },
  { widths: [16, 24, 48], formats: ['webp', 'jpeg'], video: { width: 32 } },
  { widths: [32], formats: ['avif'], quality: 'low' },
];
const CLIPS = hasFfmpeg ? ['red', 'green', 'blue'].map((colour) => clip({ size: '48x32', seconds: 0.2, colour })) : [];
const CLIP_NAMES = hasFfmpeg ? ['a.mp4', 'a.MOV', 'a.poster.jpg'] : [];
const CONTENTS = await Promise.all(
  [1, 2, 3].map(async (seed) => {
    const picture = () => photo(32 + seed * 16, 24, seed);
    const still = await picture().jpeg().toBuffer();
    return {
      jpg: still,
      mp4: CLIPS[seed - 1],
      mov: CLIPS[seed - 1],
      png: await picture().png().toBuffer(),
      webp: await picture().webp().toBuffer(),
      arw: RAW_CONTAINERS.ARW(await jpeg(64, 48, seed), 1),
    };
  }),
);
const typeOf = (name) => name.split('.').at(-1).toLowerCase();
/** A file keeps working under another extension of its kind. */
const kindOf = (name) => ({ arw: 'raw', mp4: 'clip', mov: 'clip' })[typeOf(name)] ?? 'web';

const folder = fc.constantFrom('x', 'y', 'x/z');
const file = fc
  .tuple(
    fc.constantFrom('', '', 'x/', 'y/', 'x/z/'),
    fc.constantFrom('a.jpg', 'a.JPG', 'a.ARW', 'a.png', 'a.webp', 'a-16w.webp', 'b.jpg', 'b.ARW', ...CLIP_NAMES),
  )
  .map((parts) => parts.join(''));
const action = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constant('write'), file, fc.nat(2)) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom('edit', 'delete'), fc.nat(), fc.nat(2)) },
  fc.tuple(fc.constant('rename'), fc.nat(), file),
  fc.tuple(fc.constantFrom('moveFolder', 'deleteFolder'), folder, folder),
  fc.tuple(fc.constant('configure'), fc.nat(2)),
  fc.tuple(fc.constantFrom('wipe', 'wipeCache')),
);

/** A wipe races with the watcher's writes, as a generator's does, and may find a folder filled again. */
function wipe(project, name) {
  try {
    project.remove(name);
  } catch (error) {
    if (!/ENOTEMPTY|ENOENT|EPERM/.test(error.code)) throw error;
  }
}

/** Windows does not move a folder while one inside it is watched. The history then goes on without that step. */
function moveFolder(project, from, to) {
  try {
    project.move(from, to);
  } catch (error) {
    if (process.platform !== 'win32' || error.code !== 'EPERM') throw error;
  }
}

function perform(project, [kind, first, second]) {
  const sources = project.list('src/img').filter((name) => !name.endsWith('/'));
  const chosen = sources[first % sources.length];
  const at = (name) => `src/img/${name}`;
  if (kind === 'write') project.write({ [at(first)]: CONTENTS[second][typeOf(first)] });
  if (kind === 'edit' && chosen) project.write({ [at(chosen)]: CONTENTS[second][typeOf(chosen)] });
  if (kind === 'delete' && chosen) project.remove(at(chosen));
  if (kind === 'rename' && chosen && kindOf(chosen) === kindOf(second)) project.move(at(chosen), at(second));
  if (kind === 'moveFolder' && project.has(at(first)) && !project.has(at(second)) && !second.startsWith(first))
    moveFolder(project, at(first), at(second));
  if (kind === 'deleteFolder') project.remove(at(first));
  if (kind === 'configure') project.configure({ ...CONFIGS[first], cacheDir: 'cache' });
  if (kind === 'wipe') wipe(project, 'dist');
  if (kind === 'wipeCache') wipe(project, 'cache/imgpipe-v1/images');
}

test.concurrent.for(Array.from({ length: SEEDS }, (_, seed) => seed))(
  'after any history, a live watcher ends with a clean build (seed %i)',
  async (seed, { expect }) => {
    const history = fc.array(fc.tuple(action, fc.constantFrom(0, 0, 0, 20, 80, 400)), { minLength: 10, maxLength: 25 });
    const property = fc.asyncProperty(history, async (steps) => {
      const project = openProject({ 'src/img/b.jpg': CONTENTS[0].jpg }, { ...CONFIGS[0], cacheDir: 'cache' });
      try {
        const watcher = project.start(['watch', '--json']);
        await watcher.next('ready');
        for (const [step, gap] of steps) {
          perform(project, step);
          // The gaps are part of the history: they decide what the watcher is doing when the next change comes.
          await pause(gap);
        }
        const expected = await cleanBuild(project);
        await expect.poll(() => project.snapshot()).toEqual(expected);
        expect(watcher.diagnostics().filter(({ level }) => level === 'error')).toEqual([]);
      } finally {
        await project.dispose();
      }
    });
    await fc.assert(property, { seed, numRuns: 1, endOnFailure: true });
  },
);

test('a kill at any point leaves no partial file, and the next run leaves no orphan or temporary one', {
  timeout: 60_000 + KILLS * 10_000,
}, async () => {
  const project = createProject(
    {},
    { widths: [16, 24, 32, 48], formats: ['webp', 'jpeg'], video: true, cacheDir: 'cache' },
  );
  const reference = createProject();
  const random = randomFrom(99);
  const pick = (count) => Math.floor(random() * count);
  const shuffleSources = async () => {
    for (let count = 0; count < 10; count++)
      project.write({ [`src/img/${pick(4)}/${pick(6)}.jpg`]: await jpeg(64, 48, pick(1e6)) });
    if (hasFfmpeg) project.write({ [`src/img/${pick(4)}/${pick(2)}.mp4`]: CLIPS[pick(3)] });
    project.remove(`src/img/${pick(4)}`);
  };
  let interrupted = 0;
  for (let kill = 0; kill < KILLS; kill++) {
    // Without this, a long run would spend its time on copying an ever larger cache.
    if (kill % 10 === 9) for (const one of [project, reference]) one.remove('cache/imgpipe-v1/images');
    const before = project.snapshot();
    await shuffleSources();
    const wanted = await cleanBuild(project, reference.at('cache'));
    // With a full cache, the run is all writing, and so the kill lands among the writes.
    if (kill % 2 === 1)
      cpSync(reference.at('cache/imgpipe-v1/images'), project.at('cache/imgpipe-v1/images'), { recursive: true });
    const run = project.start([kill % 3 === 0 ? 'watch' : 'build', '--json']);
    for (let events = pick(3); events >= 0; events--) await Promise.race([run.next('mirror'), run.exited]);
    await pause(pick(4));
    run.child.kill('SIGKILL');
    await run.exited;

    const after = Object.entries(project.snapshot()).filter(([name]) => !/\.tmp$|\/$|^imgpipe\.json$/.test(name));
    expect(
      after.filter(([name, content]) => content !== wanted[name] && content !== before[name]).map(([name]) => name),
    ).toEqual([]);
    if (project.has('dist/img/imgpipe.json')) expect(project.manifest().version).toBe(1);
    if (project.snapshot()['imgpipe.json'] !== wanted['imgpipe.json']) interrupted++;
    await shuffleSources();
    expect((await project.build()).diagnostics).toEqual([]);
    expect(project.snapshot()).toEqual(await cleanBuild(project, reference.at('cache')));
    expect(project.list('cache').filter((name) => name.includes('.tmp'))).toEqual([]);
  }
  expect(interrupted).toBeGreaterThan(0);
  if (process.env.IMGPIPE_KILLS) console.info(`${interrupted} of ${KILLS} kills came before the run had finished.`);
});
