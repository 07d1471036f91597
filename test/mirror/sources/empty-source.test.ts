import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

async function built() {
  const files = { 'src/img/a.jpg': await jpeg(), 'dist/index.html': html('<img src="img/a.jpg" alt="">') };
  const project = createProject(files, { widths: [32], formats: ['webp'] });
  await project.rewrite();
  return project;
}

/** The folder on which a disk is mounted is another folder, and is empty. */
function unmount(project) {
  project.move('src/img', 'disk');
  mkdirSync(project.at('src/img'));
}

test.for(['build', 'rewrite'])(
  '%s keeps the mirror and fails if source is empty, unless it is forced',
  async (command) => {
    const project = await built();
    const before = project.snapshot('dist');
    unmount(project);
    project.write({ 'src/img/.gitkeep': '' });
    await expect(project[command]()).rejects.toMatchObject({ code: 'source-missing', message: /--force/ });
    expect(project.snapshot('dist')).toEqual(before);
    await project[command]({ force: true });
    expect(project.list()).toEqual(['imgpipe.json']);
    expect((await project[command]()).ok).toBe(true);
  },
);

test('watch keeps the mirror of a source that is empty at its start, until an image arrives', async () => {
  const project = await built();
  const before = project.snapshot();
  unmount(project);
  const watcher = await project.watch();
  expect(watcher.diagnostics()).toMatchObject([{ level: 'warn', code: 'source-missing' }]);
  expect(project.snapshot()).toEqual(before);
  project.write({ 'src/img/b.jpg': await jpeg(64, 48, 2) });
  await watcher.next('removed');
  expect(project.has('dist/img/a.jpg')).toBe(false);
});

test('watch keeps the mirror when the folder is swapped for an empty one', async () => {
  const project = await built();
  const before = project.snapshot();
  const watcher = await project.watch();
  unmount(project);
  await watcher.next('diagnostic', ({ message }) => message.includes('--force'));
  await watcher.next('idle');
  await watcher.close();
  expect(project.snapshot()).toEqual(before);
});

test('watch follows the deletion of the last source', async () => {
  const project = await built();
  const watcher = await project.watch();
  project.remove('src/img/a.jpg');
  await watcher.next('removed');
  expect(project.has('dist/img/a.jpg')).toBe(false);
});
