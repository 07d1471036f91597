import { build } from 'vite';
import { expect, test } from 'vitest';
import { createProject } from '../support/project.js';
import { html } from '../support/site.js';
import { GEOTAGGED, inline, textOfAll } from '../support/vite.js';

const SVG =
  '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" inkscape:export-filename="/Users/ana/logo.png"><path d="M0 0h9"/></svg>';

test.for([
  ['?inline', '?inline', {}],
  ['a library build', '', { lib: { entry: 'src/main.js', formats: ['es'], fileName: 'main', cssFileName: 'main' } }],
])('with %s, scripts and stylesheets hold the mirror file and never the original', async ([, query, options]) => {
  const project = createProject({
    'src/img/a.jpg': GEOTAGGED,
    'src/img/logo.svg': SVG,
    'index.html': html('<script type="module" src="/src/main.js"></script>'),
    // No plugin sees the URLs of an imported stylesheet.
    'src/a.css': "@import './b.css';",
    'src/b.css': `p{background:url(./img/a.jpg${query})}`,
    'src/main.js': `import './a.css'; import photo from './img/a.jpg${query}'; import logo from './img/logo.svg?raw';
      console.log(photo, logo);`,
  });
  await build(inline(project, { build: { sourcemap: true, ...options } }));
  const mirror = project.read('dist/img/a.jpg').toString('base64');
  for (const extension of ['js', '.css', '.map']) {
    const text = textOfAll(project, 'dist', extension);
    expect(text.includes(GEOTAGGED.toString('base64')), `the original in ${extension}`).toBe(false);
    expect(text.includes('/Users/ana'), `the SVG's local path in ${extension}`).toBe(false);
    if (extension !== '.map') expect(text.includes(mirror), `the mirror file in ${extension}`).toBe(true);
  }
  expect(textOfAll(project, 'dist', 'js').includes('M0 0h9'), 'the drawing').toBe(true);
});
