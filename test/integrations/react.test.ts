import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { Image } from '../../src/integrations/react.js';
import { renderImage } from '../../src/markup/index.js';
import { browserTest, visit } from '../support/browser.js';
import { createProject } from '../support/project.js';
import { CONFIG, html, tagsIn, WIDE } from '../support/site.js';
import { install } from '../support/tools.js';

const built = async () => {
  const project = createProject({ 'src/img/a.jpg': WIDE }, CONFIG);
  return { project, manifest: (await project.build()).manifest };
};

test('it renders what renderImage does, passes other props on, and requires alt', async () => {
  const { manifest } = await built();
  const options = { alt: '"A" <lake>', sizes: '50vw', priority: true, width: 450 };
  const rendered = renderToString(createElement(Image, { manifest, src: 'a.jpg', className: 'wide', ...options }));
  const expected = renderImage(manifest, 'a.jpg', { ...options, attributes: { class: 'wide' } });
  expect(tagsIn(rendered), '<img> tags').toEqual(tagsIn(expected));
  expect(tagsIn(rendered, 'source'), '<source> tags').toEqual(tagsIn(expected, 'source'));
  expect(() => renderToString(createElement(Image, { manifest, src: 'a.jpg' }))).toThrow('has no alt');
});

browserTest('it hydrates without a mismatch, also after a rewrite, and its ref is the <img>', async () => {
  const { project, manifest } = await built();
  const props = [
    { manifest, src: 'a.jpg', alt: 'First', priority: true },
    { manifest, src: 'a.jpg', alt: 'Second', width: 120, picture: false },
  ];
  install(project).write({
    'main.js': `import { createElement } from 'react'; import { hydrateRoot } from 'react-dom/client'; import { Image } from 'imgpipe/react';
      const before = [...document.images];
      const ref = (image) => { self.seen = [...(self.seen ?? []), { alt: image.alt, isServerElement: before.includes(image) }]; };
      hydrateRoot(root, createElement('div', null, ...${JSON.stringify(props)}.map((one) => createElement(Image, { ...one, ref }))));`,
    'dist/index.html': html(
      `<div id="root">${renderToString(createElement('div', null, ...props.map((one) => createElement(Image, one))))}</div><script type="module" src="main.js"></script>`,
    ),
  });
  // Only React's development build reports a mismatch of attributes.
  await build({
    root: project.root,
    configFile: false,
    logLevel: 'error',
    define: { 'process.env.NODE_ENV': '"development"' },
    build: {
      emptyOutDir: false,
      minify: false,
      rollupOptions: { input: project.at('main.js'), output: { entryFileNames: 'main.js' } },
    },
  });
  expect(project.text('dist/main.js')).toContain('hydrated but some attributes');
  for (const prepare of [() => {}, () => project.rewrite()]) {
    await prepare();
    const { page, errors } = await visit(project.at('dist'), 'index.html');
    await expect
      .poll(() => page.evaluate('self.seen'))
      .toEqual([
        { alt: 'First', isServerElement: true },
        { alt: 'Second', isServerElement: true },
      ]);
    expect(errors).toEqual([]);
  }
});
