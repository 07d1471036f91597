import sharp from 'sharp';
import { expect, test } from 'vitest';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { CONFIG, html, tagsIn } from '../support/site.js';

test('the command line takes a site through build, watch, rewrite, check and clean', async () => {
  const page = html('<img src="img/a.jpg" alt="Built"><img src="img/b.jpg" alt="Dropped">');
  const project = createProject({ 'src/img/a.jpg': await jpeg(600, 400), 'dist/index.html': page }, CONFIG);
  const succeeds = async (...args) => {
    const { code, stderr } = await project.run(...args);
    expect(code, `the exit code of ${args[0]}, which said "${stderr}"`).toBe(0);
  };

  await succeeds('build');
  expect(await project.run('check')).toMatchObject({ code: 1, stderr: expect.stringMatching(/b\.jpg.*missing-image/) });

  const watcher = project.start(['watch', '--json']);
  await watcher.next('idle');
  project.write({ 'src/img/b.jpg': await jpeg(600, 400, 2) });
  await watcher.next('image', ({ source }) => source.endsWith('b.jpg'));
  watcher.child.kill();
  await watcher.exited;

  await succeeds('rewrite');
  const offered = ['source', 'img']
    .flatMap((name) => tagsIn(project.text('dist/index.html'), name))
    .flatMap(({ srcset }) => srcset.split(', ').map((candidate) => candidate.split(' ')));
  expect(offered.map(([url]) => url)).toEqual(expect.arrayContaining(['img/a-300w.avif', 'img/b-300w.avif']));
  for (const [url, descriptor] of offered)
    expect(`${(await sharp(project.read(`dist/${url}`)).metadata()).width}w`, url).toBe(descriptor);
  await succeeds('check', '--strict');

  await succeeds('clean');
  expect(project.snapshot('dist')).toEqual({ 'index.html': page });
});
