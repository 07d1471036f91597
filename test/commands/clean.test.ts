import { statSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fixture } from '../support/containers.js';
import { jpeg } from '../support/pictures.js';
import { codes } from '../support/project.js';
import { html, rewritten, tagsIn, WIDE } from '../support/site.js';
import { slowTest } from '../support/tiers.js';

const pick = (...values) => fc.constantFrom(...values);
const space = pick(' ', '\n', '\r\n  ', '\t');
const url = pick('img/a.jpg', '/img/a.jpg?v=1', 'own.jpg', 'img/p.heic', 'missing.jpg');
const quoted = (value) => fc.tuple(pick('"', "'", ''), value).map(([quote, text]) => quote + text + quote);
const other = pick(
  'alt',
  'alt=""',
  'alt="a > é"',
  'width=40',
  'height="50%"',
  'sizes="9vw"',
  'loading=lazy',
  'class=x',
  'title=',
  'alt=a alt=b',
  'style="width:3em"',
);
const image = fc
  .tuple(
    pick('img', 'IMG'),
    fc.array(fc.tuple(space, other), { maxLength: 2 }),
    space,
    pick('src=', 'SRC = '),
    quoted(url),
    fc.array(fc.tuple(space, other), { maxLength: 2 }),
    pick('>', ' >', ' />'),
  )
  .map((parts) => `<${parts.flat(2).join('')}`);
const declaration = fc
  .tuple(pick('background:', 'BACKGROUND-IMAGE : '), url, pick('', ';', ' ;color:red', ' !important ', '/* c */;'))
  .map(([name, path, end]) => `${name}url(${path})${end}`);
const piece = fc.oneof(
  { weight: 3, arbitrary: image },
  declaration.map((text) => `<p style="content:&quot;é&quot;;${text}">`),
  declaration.map((text) => `<style>\r\n.é{${text}}</style>`),
  pick(
    'é😀 text',
    '<p>',
    '</p>',
    '<b>',
    '<table><tr><td>',
    '<table>',
    '</table>',
    '<noscript>',
    '</noscript>',
    '<template>',
    '</template>',
    '<picture>',
    '</picture>',
    '<!-- x -->',
    '<a href="img/p.heic">',
    '<svg>',
    '<select>',
  ),
);
const page = fc
  .tuple(
    pick('', '<!doctype html>', '\ufeff<!DOCTYPE html>\n<html>\n<head>\n</head>\n<body>', '<html><title>t</title>'),
    fc.array(piece, { maxLength: 10 }),
    pick('utf8', 'utf8', 'latin1', 'utf16le'),
  )
  .map(([start, pieces, encoding]) =>
    Buffer.from(
      (encoding === 'utf16le' ? '\ufeff' : '') +
        start.replace(encoding === 'utf8' ? /^$/ : '\ufeff', '') +
        pieces.join(''),
      encoding,
    ),
  );

slowTest('for any page, rewriting twice equals rewriting once, and undoing gives the original bytes', async () => {
  const pages = Object.fromEntries(
    fc.sample(page, { seed: 11, numRuns: 600 }).map((bytes, index) => [`${index}.html`, bytes]),
  );
  const { project, filesChanged, ok } = await rewritten({
    ...pages,
    'own.jpg': await jpeg(320, 200),
    'src/img/p.heic': fixture('quadrants.heic'),
  });
  expect(ok, 'the run succeeded').toBe(true);
  expect(filesChanged, 'files changed').toBeGreaterThan(400);
  const once = project.snapshot('dist');
  await project.rewrite();
  const twice = project.snapshot('dist');
  for (const name of Object.keys(twice)) expect(twice[name].split('<'), name).toEqual(once[name].split('<'));
  await project.clean();
  for (const [name, bytes] of Object.entries(pages))
    expect(project.read(`dist/${name}`).toString('latin1')).toBe(bytes.toString('latin1'));
});

const SITE = {
  'own.jpg': WIDE,
  's.css': 'img{width:50%}p{background:url(own.jpg)}',
  'index.html': html('<img src="img/a.jpg"><img src="own.jpg">', '', '<link rel="stylesheet" href="s.css">'),
};

test('rewriting after an image and the config changed equals rewriting the original, with no cache', async () => {
  const changes = { 'src/img/a.jpg': await jpeg(500, 500, 2), 'own.jpg': await jpeg(400, 100, 3) };
  const { project } = await rewritten(SITE);
  project.remove('node_modules');
  project.write({ 'src/img/a.jpg': changes['src/img/a.jpg'], 'dist/own.jpg': changes['own.jpg'] });
  await project.rewrite({ formats: ['webp'] });
  const fresh = await rewritten({ ...SITE, ...changes }, { formats: ['webp'] });
  expect(project.snapshot('dist')).toEqual(fresh.project.snapshot('dist'));
});

test('an unchanged page is not written again', async () => {
  const { project } = await rewritten(SITE);
  const stamp = () => ['index.html', 's.css'].map((name) => statSync(project.at(`dist/${name}`)).mtimeMs);
  const before = stamp();
  expect(await project.rewrite()).toMatchObject({ filesChanged: 0, adopted: { encoded: 0, filesWritten: 0 } });
  expect(stamp()).toEqual(before);
});

test('undoing survives a formatter and keeps hand edits, and additions follow the current src', async () => {
  const { project, text, tags } = await rewritten({ ...SITE, 'src/img/b.jpg': await jpeg(400, 400) });
  const formatted = text()
    .replace(/" (?=[\w-]+=)/g, '"\n    ')
    .replaceAll('w, ', 'w,\n      ')
    .replaceAll('=""', '');
  project.write({
    'dist/index.html': formatted
      .replace('decoding="async"', 'decoding="sync" title="mine"')
      .replace('src="img/a.jpg"', 'src="img/b.jpg"'),
    'dist/s.css': text('s.css')
      .replace(/;\/\*(.*)\*\/background:/, ';\n  /* $1 */\n  background: ')
      .replace(/\}$/, ';\n}'),
  });
  await project.rewrite();
  expect(tags()[0]).toMatchObject({ height: '400', decoding: 'sync', srcset: expect.stringMatching(/^img\/b-300w/) });
  await project.clean();
  expect(tagsIn(text())).toEqual([{ src: 'img/b.jpg', decoding: 'sync', title: 'mine' }, { src: 'own.jpg' }]);
  expect(text()).not.toContain('imgpipe');
  expect(text('s.css')).toBe('img{width:50%}p{background:url(own.jpg);\n}');
});

test('adopted variants that no page uses are removed, but not while a page cannot be read', async () => {
  const { project, text } = await rewritten(SITE);
  project.write({ 'dist/index.html': html(''), 'dist/later.html': '<img src="own.jpg" data-imgpipe-v2="">' });
  expect(codes(await project.rewrite())).toEqual(['marker-newer']);
  expect(project.has('dist/imgpipe/own.webp')).toBe(true);
  project.remove('dist/later.html');
  await project.rewrite();
  expect(project.has('dist/imgpipe'), 'dist/imgpipe exists').toBe(false);
  expect(text('s.css')).toEqual(SITE['s.css']);
});
