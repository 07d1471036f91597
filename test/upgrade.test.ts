// Upgrades projects that earlier releases built and rewrote. fixtures/README.md says what each one holds.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createProject } from './support/project.js';

function decode(files) {
  return Object.fromEntries(
    Object.entries(files).map(([name, { text, base64 }]) => [name, text ?? Buffer.from(base64, 'base64')]),
  );
}

describe.each(['first-release', 'second-release'])('a project of the %s', (name) => {
  const stored = JSON.parse(readFileSync(new URL(`fixtures/${name}.json`, import.meta.url), 'utf8'));
  const inputs = decode(stored.inputs);
  const written = decode(stored.written);
  const untouchedSite = () => createProject(inputs).snapshot('dist');

  test.each(['kept', 'lost'])('with its cache %s, upgrades to the output of a clean run', async (cache) => {
    const project = createProject({ ...inputs, ...written });
    if (cache === 'lost') project.remove('cache');
    const fresh = createProject(inputs);
    const [result] = await Promise.all([project.rewrite(), fresh.rewrite()]);
    expect(result).toMatchObject({ ok: true, diagnostics: [] });
    expect(project.snapshot('dist')).toEqual(fresh.snapshot('dist'));
    expect(written, 'the fixture').toHaveProperty(['dist/imgpipe/imgpipe.json']);
    expect(project.has('dist/imgpipe/imgpipe.json'), 'the list of names is left').toBe(false);

    await project.clean();
    expect(project.snapshot('dist')).toEqual(untouchedSite());
  });

  test('is undone by clean without an upgrade first', async () => {
    const project = createProject({ ...inputs, ...written });
    await project.clean();
    expect(project.snapshot('dist')).toEqual(untouchedSite());
  });
});
