// IMGPIPE_SEEDS and IMGPIPE_KILLS set the number of cases. CONTRIBUTING.md has the commands.
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jpeg, photo, randomFrom } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { send, startHost, status } from '../../support/remote.js';
import { html } from '../../support/site.js';

const SEEDS = Number(process.env.IMGPIPE_SEEDS ?? 3);
const KILLS = Number(process.env.IMGPIPE_KILLS ?? 3);

const CONFIGS = [
  { widths: [16, 48], formats: ['webp'] },
  { widths: [24, 48], formats: ['webp', 'jpeg'], quality: 'low' },
];
const PICTURES = [await jpeg(96, 64, 1), await jpeg(64, 96, 2), await photo(80, 60, 3).png().toBuffer()];
const FAILURES = [status(404), send('<!doctype html>Sign in'), send(PICTURES[0].subarray(0, 900))];
const PATHS = ['/a.jpg', '/x/a.jpg', '/media/7'];
const PAGES = ['index.html', 'blog/post.html'];
const USES = [
  (url) => `<img src="${url}" width="32">`,
  (url) => `<img src="${url}?v=2">`,
  (url) => `<p style="background:url(${url})">Text</p>`,
  (url) => `<video poster="${url}"></video>`,
];

/** Starts a host and a site that uses it. The site keeps what its generator last wrote, to compare with a clean run. */
async function startSite() {
  const { origin, host, routes } = await startHost({});
  const published = Object.fromEntries(PATHS.map((path, index) => [path, PICTURES[index]]));
  const written = {};
  const project = createProject();
  const write = (files) => {
    Object.assign(written, files);
    project.write(files);
  };
  const site = {
    project,
    publish(path, picture) {
      published[path] = picture;
      routes[path] = send(picture);
    },
    fail(path, handler) {
      routes[path] = handler;
    },
    /** From now on the host sends only the start of each picture. The result resolves when it first does. */
    stallDownloads: () =>
      new Promise((resolve) => {
        for (const path of PATHS)
          routes[path] = (_, response) => response.write(published[path].subarray(0, 900), resolve);
      }),
    recover() {
      for (const path of PATHS) routes[path] = send(published[path]);
    },
    configure(config) {
      const remote = { allow: [host], minAge: 0 };
      write({ 'imgpipe.config.json': JSON.stringify({ ...config, cacheDir: 'cache', remote }) });
    },
    generate(page, uses) {
      write({ [`dist/${page}`]: html(uses.map(([use, path]) => USES[use](origin + path)).join('\n')) });
    },
    async cleanRewrite() {
      const fresh = createProject(written);
      await fresh.rewrite();
      return fresh.snapshot('dist');
    },
  };
  site.recover();
  site.configure(CONFIGS[0]);
  site.generate(PAGES[0], [[0, PATHS[0]]]);
  return site;
}

const anyOf = (values) => fc.constantFrom(...values);
const anyUses = fc.array(fc.tuple(fc.nat(USES.length - 1), anyOf(PATHS)), { maxLength: 4 });
const anyStep = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant('rewrite'), fc.constantFrom(false, false, true)) },
  { weight: 3, arbitrary: fc.tuple(fc.constant('generate'), anyOf(PAGES), anyUses) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('publish'), anyOf(PATHS), fc.nat(PICTURES.length - 1)) },
  fc.tuple(fc.constant('fail'), anyOf(PATHS), fc.nat(FAILURES.length - 1)),
  fc.tuple(fc.constant('configure'), anyOf(CONFIGS)),
  fc.tuple(fc.constant('wipe'), anyOf(['dist/imgpipe', 'cache/imgpipe-v1/images'])),
  fc.constant(['clean']),
);

async function perform(site, [kind, first, second]) {
  if (kind === 'rewrite') expect(await site.project.rewrite({ offline: first })).toMatchObject({ ok: true });
  if (kind === 'generate') site.generate(first, second);
  if (kind === 'publish') site.publish(first, PICTURES[second]);
  if (kind === 'fail') site.fail(first, FAILURES[second]);
  if (kind === 'configure') site.configure(first);
  if (kind === 'wipe') site.project.remove(first);
  if (kind === 'clean') await site.project.clean();
}

test.for(Array.from({ length: SEEDS }, (_, seed) => seed))(
  'after any history of a site and its image host, a rewrite equals a clean one (seed %i)',
  async (seed) => {
    const property = fc.asyncProperty(fc.array(anyStep, { minLength: 8, maxLength: 16 }), async (steps) => {
      const site = await startSite();
      for (const step of steps) await perform(site, step);
      site.recover();
      expect((await site.project.rewrite()).diagnostics).toEqual([]);
      expect(site.project.snapshot('dist')).toEqual(await site.cleanRewrite());
    });
    await fc.assert(property, { seed, numRuns: 1, endOnFailure: true });
  },
);

test('a kill during a rewrite of remote images leaves no partial file, and the next run leaves no orphan', {
  timeout: 60_000 + KILLS * 10_000,
}, async () => {
  const site = await startSite();
  const { project } = site;
  const random = randomFrom(7);
  const pick = (count) => Math.floor(random() * count);
  const change = async () => {
    for (const path of PATHS) site.publish(path, await jpeg(96, 64, pick(1e6)));
    for (const page of PAGES)
      site.generate(
        page,
        PATHS.map(() => [pick(USES.length), PATHS[pick(PATHS.length)]]),
      );
  };
  let interrupted = 0;
  for (let kill = 0; kill < KILLS; kill++) {
    await change();
    const before = project.snapshot('dist');
    const wanted = await site.cleanRewrite();
    const run = project.start(['rewrite', '--json']);
    // The kills come in turn during a download, after the start of the first encode, and after an image's files are written.
    const moments = [site.stallDownloads, () => run.next('progress'), () => run.next('image')];
    await Promise.race([moments[kill % moments.length](), run.exited]);
    await pause(pick(30));
    run.child.kill('SIGKILL');
    await run.exited;

    const after = project.snapshot('dist');
    const isWhole = (name) => after[name] === wanted[name] || after[name] === before[name];
    const partial = Object.keys(after).filter((name) => !/\.tmp$|\/$|imgpipe\.json$/.test(name) && !isWhole(name));
    expect(partial, `the partial files after kill ${kill}`).toEqual([]);
    if (PAGES.some((page) => after[page] !== wanted[page])) interrupted++;
    await change();
    expect((await project.rewrite()).diagnostics).toEqual([]);
    expect(project.snapshot('dist'), `the site after kill ${kill}`).toEqual(await site.cleanRewrite());
  }
  if (process.env.IMGPIPE_KILLS) console.info(`${interrupted} of ${KILLS} kills came before the run had finished.`);
});
