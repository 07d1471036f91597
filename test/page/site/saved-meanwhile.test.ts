import { expect, test } from 'vitest';
import { siteOf } from '../../support/check.js';
import { jpeg } from '../../support/pictures.js';
import { html } from '../../support/site.js';

const FILES = {
  'a.jpg': await jpeg(320, 200),
  's.css': 'p{background:url(a.jpg)}',
  'index.html': html('<p><img src=a.jpg alt=""></p>', '', '<link rel=stylesheet href=s.css>'),
};

test.each(['s.css', 'index.html'])('%s is not overwritten if it is saved while rewrite encodes', async (name) => {
  const project = siteOf(FILES, { effort: 'fast' });
  const saved = `${FILES[name]}\n/* new */`;
  const onEvent = ({ type }) => type === 'image' && project.write({ [`dist/${name}`]: saved });
  const { ok, diagnostics } = await project.rewrite({ onEvent });
  expect(project.text(`dist/${name}`)).toBe(saved);
  expect(ok).toBe(false);
  expect(diagnostics).toContainEqual(
    expect.objectContaining({ file: project.at(`dist/${name}`), message: expect.stringContaining('changed while') }),
  );
  expect((await project.rewrite()).ok).toBe(true);
  expect(project.text(`dist/${name}`)).toContain('imgpipe');
});
