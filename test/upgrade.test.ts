// Upgrades a project that the first release built and rewrote. It has a mirrored, an adopted and a cropped image.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProject } from './support/project.js';

const stored = JSON.parse(readFileSync(new URL('fixtures/first-release.json', import.meta.url), 'utf8'));

function decode(files) {
  return Object.fromEntries(
    Object.entries(files).map(([name, { text, base64 }]) => [name, text ?? Buffer.from(base64, 'base64')]),
  );
}

const INPUTS = decode(stored.inputs);
const WRITTEN = decode(stored.written);
const OLD_VARIANTS = Object.keys(WRITTEN).filter((name) => /^dist\/.*\.[\da-f]{8}\.\w+$/.test(name));
const untouchedSite = () => createProject(INPUTS).snapshot('dist');

test.each(['kept', 'lost'])('with its cache %s, it upgrades to the output of a clean run', async (cache) => {
  const project = createProject({ ...INPUTS, ...WRITTEN });
  if (cache === 'lost') project.remove('cache');
  const fresh = createProject(INPUTS);
  const [result] = await Promise.all([project.rewrite(), fresh.rewrite()]);
  expect(result).toMatchObject({ ok: true, diagnostics: [] });
  expect(project.snapshot('dist')).toEqual(fresh.snapshot('dist'));
  expect(OLD_VARIANTS.length, 'hashed names in the fixture').toBeGreaterThan(0);
  expect(OLD_VARIANTS.filter(project.has), 'old files that are left').toEqual([]);

  await project.clean();
  expect(project.snapshot('dist')).toEqual(untouchedSite());
});

test('clean undoes the old run without an upgrade first', async () => {
  const project = createProject({ ...INPUTS, ...WRITTEN });
  await project.clean();
  expect(project.snapshot('dist')).toEqual(untouchedSite());
});
