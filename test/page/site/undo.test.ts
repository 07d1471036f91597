import { expect, test } from 'vitest';
import { siteOf } from '../../support/check.js';
import { photo } from '../../support/pictures.js';
import { html, rewritten } from '../../support/site.js';

const TIFF = await photo(80, 60).tiff().toBuffer();

test.each([
  ['one format', { formats: ['jpeg'] }],
  ['one format on another host', { formats: ['jpeg'], assetPrefix: 'https://cdn.test/' }],
  ['a crop', { formats: ['jpeg'], aspectRatio: '1:1' }],
  ['hashed names', { formats: ['jpeg'], filename: '[name]-[width].[hash].[ext]' }],
  ['smaller formats', {}],
])('a background with another URL is added once and cleaned, with %s', async (_, config) => {
  const css = `a{background:url(/img/p.tif)}b{BACKGROUND-IMAGE:URL('own.tif?a=1&b=2') !important;color:red}`;
  const body = '<p style="background:url(img/p.tif)"></p><p style=background:url(own.tif)></p>';
  const { project, text } = await rewritten(
    {
      'src/img/p.tif': TIFF,
      'own.tif': TIFF,
      'a.css': css,
      'index.html': html(body, css, '<link rel=stylesheet href=a.css>'),
    },
    config,
  );
  expect(text('a.css').match(/imgpipe:v1/g), 'additions to the stylesheet').toHaveLength(2);
  const once = project.snapshot('dist');
  await project.rewrite();
  expect(project.snapshot('dist'), 'the site after a second rewrite').toEqual(once);
  await project.clean();
  for (const name of ['index.html', 'a.css']) expect(text(name), name).toBe(project.text(`before/${name}`));
  expect(project.list('dist')).toEqual(['a.css', 'index.html', 'own.tif']);
});

test('clean removes the additions that the first release piled up, and no declaration of the author', async () => {
  const added = ';/*imgpipe:v1*/background:url(/img/p.jpg)';
  const authors = 'a{background:url(p.tif);/*imgpipe:v1*/color:red;/*imgpipe:v1*/\nbackground-image:url(mine.png)}';
  const project = siteOf({
    'piled.css': `a{background:url(/img/p.tif)${added.repeat(3)};color:red}`,
    'formatted.css': 'a {\n  background: url("p.tif") red;\n  /*imgpipe:v1*/\n  background: url(p.jpg) red;\n}',
    'authors.css': authors,
  });
  await project.clean();
  expect(project.snapshot('dist')).toEqual({
    'piled.css': 'a{background:url(/img/p.tif);color:red}',
    'formatted.css': 'a {\n  background: url("p.tif") red;\n}',
    'authors.css': authors,
  });
});
