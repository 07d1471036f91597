import { expect, test } from 'vitest';
import { jpeg } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';

test("a variant whose name is taken costs only itself, and the manifest lists the image's other files", async () => {
  const files = { 'src/img/a.jpg': await jpeg(64, 48), 'dist/img/a-32w.webp': 'mine' };
  const project = createProject(files, { widths: [32, 64], formats: ['webp'], cacheDir: 'cache' });
  expect(codes(await project.build())).toEqual(['in-the-way']);
  expect(project.manifest().images['a.jpg'].variants.map(({ path }) => path)).toEqual(['a.jpg', 'a.webp']);
});
