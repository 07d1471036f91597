import { expect, test } from 'vitest';
import { img, siteOf } from '../support/check.js';
import { jpeg } from '../support/pictures.js';
import { html } from '../support/site.js';

const SMALL = await jpeg();
const NO_ALT = '<img src=/a.jpg width=64 height=48>';
const run = (project, args, env = {}) =>
  project.start(['check', ...args], { env: { GITHUB_ACTIONS: '', GITHUB_WORKSPACE: project.root, ...env } }).exited;

test('the exit code is 0 with warnings, 1 with an error or --strict, and 2 without pages', async () => {
  const project = siteOf({ 'ok/a.jpg': SMALL, 'ok/index.html': html(NO_ALT), 'bad/index.html': html(img('gone.jpg')) });
  const warned = await run(project, ['dist/ok']);
  const strict = await run(project, ['dist/ok', '--strict']);
  const failed = await run(project, ['dist/bad']);
  const empty = await run(project, ['none']);
  expect(warned.code, 'exit code with a warning').toBe(0);
  expect(strict.code, 'exit code with a warning and --strict').toBe(1);
  expect(failed.code, 'exit code with an error').toBe(1);
  expect(empty.code, 'exit code without pages').toBe(2);
  expect(warned.stdout).toMatch(/^done +1 page and 1 image file, .* 0 errors, 1 warning, .*\n$/);
  expect(failed.stderr).toMatch(/^error +dist.bad.index\.html:3 +gone\.jpg does not exist\. .* \[missing-image\]\n$/);
});

test('a finding on every page is one line, a long list is cut, and --verbose and --json have them all', async () => {
  const pages = Array.from({ length: 30 }, (_, index) => [`${index}.html`, html(NO_ALT + img(`gone-${index}.png`))]);
  const project = siteOf({ 'a.jpg': SMALL, ...Object.fromEntries(pages) });
  const lines = (await run(project, [])).stderr.trimEnd().split('\n');
  expect(lines.slice(20)).toEqual([
    expect.stringMatching(/^error +10 more like these/),
    expect.stringMatching(/a\.jpg has no alt\..* Also in 29 other places\./),
  ]);
  expect((await run(project, ['--verbose'])).stderr.trimEnd().split('\n')).toHaveLength(60);
  const { events } = await run(project, ['--json']);
  expect(events.filter(({ type }) => type === 'diagnostic')).toHaveLength(60);
  expect(events.at(-1)).toMatchObject({ type: 'done', ok: false, pages: 30, weights: { length: 30 } });
});

test('in GitHub Actions each finding is an escaped annotation, which --json keeps off stdout', async () => {
  const project = siteOf({ 'a,100%.html': html(img('./x%0A::error::y%25.jpg')) });
  const annotation =
    '::error file=dist/a%2C100%25.html,line=3,title=imgpipe missing-image::dist/a,100%25.html:3 x%0A::error::y%25.jpg does not exist. Add the file, or correct the URL.\n';
  expect((await run(project, [], { GITHUB_ACTIONS: 'true' })).stdout).toContain(annotation);
  const { stdout, stderr, events } = await run(project, ['--json'], { GITHUB_ACTIONS: 'true' });
  expect(stderr).toBe(annotation);
  expect(events.length, 'lines of stdout that are events').toBe(stdout.trimEnd().split('\n').length);
});

test("--report replaces an earlier report, and a person's own file only with --force", async () => {
  const project = siteOf({ 'index.html': html('') });
  project.write({ 'mine.html': 'mine' });
  for (const _ of ['first', 'again']) expect((await run(project, ['--report', 'out/report.html'])).code).toBe(0);
  const { code, stderr } = await run(project, ['--report', 'mine.html']);
  expect(code, 'exit code').toBe(1);
  expect(stderr).toContain('[in-the-way]');
  expect(project.text('mine.html'), "the person's file").toBe('mine');
  await run(project, ['--report', 'mine.html', '--force']);
  expect(project.text('mine.html')).toBe(project.text('out/report.html'));
  expect(Object.values(project.snapshot('.imgpipe/originals'))).toEqual(['mine']);
});
