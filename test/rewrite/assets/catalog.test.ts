import { expect, test } from 'vitest';
import { createProject } from '../../support/project.js';
import { CONFIG, html } from '../../support/site.js';

test('the warning for an image whose source has failed names that source, and does not ask for the file', async () => {
  const page = html(['a.jpg', 'b.jpg', 'b.HEIC', 'c.jpg'].map((name) => `<img src="img/${name}">`).join('\n'));
  const project = createProject({ 'src/img/a.jpg': '', 'src/img/b.HEIC': '', 'dist/index.html': page }, CONFIG);
  const { diagnostics } = await project.rewrite();
  const blaming = (source) => `Its source, ${source}, could not be published. Mend the error that is reported for it.`;
  expect(diagnostics.filter(({ code }) => code === 'missing-image').map(({ message }) => message)).toEqual([
    `img/a.jpg does not exist. ${blaming('a.jpg')}`,
    `img/b.jpg does not exist. ${blaming('b.HEIC')}`,
    `img/b.HEIC does not exist. ${blaming('b.HEIC')}`,
    'img/c.jpg does not exist. Add the file, or correct the URL.',
  ]);
});
