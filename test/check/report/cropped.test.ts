import { expect, test } from 'vitest';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

/** This crop keeps the picture's shape, so the two sides of a slider would line up. */
const crop = { left: 0, top: 0, width: '50%', height: '50%' };
const PHOTO = await jpeg(300, 200);

test.each([
  ['no crop', {}, true],
  ['a rule', { config: { rules: [{ match: 'a.jpg', crop }] } }, false],
  ['a sidecar', { files: { 'src/img/images.json': JSON.stringify({ 'a.jpg': { crop } }) } }, false],
  [
    "a tag's preset",
    { config: { presets: { cut: { crop } } }, tag: 'src="img/a.jpg" data-imgpipe-preset="cut"' },
    false,
  ],
  ['a rule for an adopted image', { config: { rules: [{ match: 'own.jpg', crop }] }, tag: 'src="own.jpg"' }, false],
])('the report embeds an original only if the site shows all of it: %s', async (_, site, hasOriginal) => {
  const { config, files, tag = 'src="img/a.jpg"' } = site;
  const project = createProject(
    { 'src/img/a.jpg': PHOTO, 'dist/own.jpg': PHOTO, 'dist/index.html': html(`<img ${tag} alt="A">`), ...files },
    { formats: ['webp'], ...config },
  );
  expect((await project.rewrite()).ok).toBe(true);
  await project.check({ report: 'report.html' });
  const report = project.text('report.html');
  expect(report).toContain('data:image/webp');
  expect(report.includes('class="before"')).toBe(hasOriginal);
});
