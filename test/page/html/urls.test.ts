import { symlinkSync } from 'node:fs';
import fc from 'fast-check';
import parseValue from 'postcss-value-parser';
import { expect, test } from 'vitest';
import { encodePath } from '../../../src/markup/url.js';
import { formatUrl, Resolver } from '../../../src/page/html/urls.js';
import { browserTest, loadAll, visit } from '../../support/browser.js';
import { fixture, RAW_CONTAINERS } from '../../support/containers.js';
import { jpeg, photo } from '../../support/pictures.js';
import { codes } from '../../support/project.js';
import { html, rewritten, tagsIn, WIDE } from '../../support/site.js';

const SMALL = await jpeg(320, 200);
const images = (...urls) => html(urls.map((url) => `<img src="${url}">`).join('\n'));
const firstUrl = ({ srcset }) => srcset?.split(' ')[0];

browserTest('awkward file names are found, and load from srcset and from CSS', async () => {
  const names = [
    'a b',
    'a,b',
    'a#b',
    '100%',
    'a&b',
    "it's (1) [2]",
    '😀',
    '写真',
    ...(process.platform === 'win32' ? [] : ['"><x', 'a:b', 'a\\b']),
  ];
  const url = (folder, name) => `${folder}${encodeURIComponent(name)}.jpg`;
  const body = names.map(
    (name) =>
      `<img src="${url('img/', name)}"><img src="${url('', name)}"><p style="background:url(&quot;${url('', name)}&quot;)">x</p>`,
  );
  const files = names.flatMap((name) => [
    [`src/img/${name}.jpg`, SMALL],
    [`${name}.jpg`, SMALL],
  ]);
  const { project, diagnostics } = await rewritten(
    { ...Object.fromEntries(files), 'index.html': html(body.join('')) },
    { formats: ['webp'] },
  );
  const { page, requests, errors } = await visit(project.at('dist'), 'index.html');
  await loadAll(page);
  expect(diagnostics).toEqual([]);
  expect(errors, 'console errors').toEqual([]);
  expect([...new Set(requests)].sort()).toEqual(
    names.flatMap((name) => [`img/${name}.webp`, `imgpipe/${name}.webp`]).sort(),
  );
});

test('no file name can break out of an attribute, a srcset or a CSS url()', () => {
  const name = fc
    .string({
      unit: fc.oneof(
        fc.constantFrom(...'"\'<>()\\, \n\t#?&;:%*'),
        fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 }),
      ),
      minLength: 1,
    })
    .filter((text) => !/[/\0]/.test(text));
  const resolver = Resolver.forFile('/', 'index.html');
  const property = fc.property(name, (stem) => {
    const url = formatUrl(resolver.resolve('a.jpg').urlStyle, `${stem}.jpg`);
    expect(url).toMatch(/^[\w.~%-]+$/);
    expect(tagsIn(`<img src=${url} alt>`)).toEqual([{ src: url, alt: '' }]);
    expect(parseValue(`url(${url})`).nodes).toMatchObject([{ nodes: [{ value: url }] }]);
    expect(resolver.resolve(encodePath(`${stem}.jpg`)).path).toBe(`${stem}.jpg`);
  });
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test('a composed reference finds a decomposed file, and every URL names the file as it is on disk', async () => {
  const { tags } = await rewritten({
    'src/img/cafe\u0301.jpg': SMALL,
    'the\u0301.jpg': WIDE,
    'index.html': images('img/caf\u00e9.jpg', 'th%C3%A9.jpg'),
  });
  expect(tags().map((tag) => ({ src: tag.src, firstVariant: firstUrl(tag) }))).toEqual([
    { src: 'img/cafe%CC%81.jpg', firstVariant: 'img/cafe%CC%81-300w.webp' },
    { src: 'the%CC%81.jpg', firstVariant: 'imgpipe/the%CC%81-300w.webp' },
  ]);
});

test('queries, fragments, entities and spaces resolve as in a browser', async () => {
  const { tags } = await rewritten({
    'src/img/a&b.jpg': SMALL,
    'index.html': images(
      'img/a.jpg?v=2&amp;w=a,b#x',
      'img/a&amp;b.jpg',
      ' \n img/%61.jpg ',
      'img\\a.jpg',
      'x/../img/./a.jpg',
    ),
  });
  expect(tags().map(firstUrl)).toEqual([
    'img/a-300w.webp?v=2&w=a%2Cb',
    'img/a%26b-300w.webp',
    'img/a-300w.webp',
    'img/a-300w.webp',
    'img/a-300w.webp',
  ]);
});

test('relative, root-relative and absolute URLs each keep their style, under a base and with <base href>', async () => {
  const { tags, diagnostics } = await rewritten(
    {
      'blog/post/index.html': images(
        '../../img/a.jpg',
        '/repo/img/a.jpg',
        'https://example.com/repo/img/a.jpg',
        'own.jpg',
      ),
      'blog/post/own.jpg': WIDE,
      'blog/based.html': html('<img src="a.jpg">', undefined, '<base href="/repo/img/">'),
    },
    { base: 'https://example.com/repo/' },
  );
  expect(tags('img', 'blog/post/index.html').map(firstUrl)).toEqual([
    '../../img/a-300w.webp',
    '/repo/img/a-300w.webp',
    'https://example.com/repo/img/a-300w.webp',
    'imgpipe/own-300w.webp',
  ]);
  expect(tags('img', 'blog/based.html').map(firstUrl)).toEqual(['a-300w.webp']);
  expect(diagnostics).toEqual([]);
});

test('what is not a file of the site is left alone, silently', async () => {
  const page = images(
    'data:image/gif;base64,R0lGOD',
    'blob:x',
    '//cdn.example/img/a.jpg',
    'https://other.example/img/a.jpg',
    '{{ photo }}',
    '',
    '#',
  );
  const { text, diagnostics } = await rewritten({ 'index.html': page });
  expect(text()).toEqual(page);
  expect(diagnostics).toEqual([]);
});

test('a missing file or a wrong letter case is left alone, with the page, the line and the near match', async () => {
  const page = images('img/A.jpg', 'nothing-like-it.png', '/repo/img/a.jpg');
  const { text, diagnostics, ok, project } = await rewritten({ 'index.html': page });
  expect(text()).toEqual(page);
  expect(ok, 'the run succeeded').toBe(true);
  expect(diagnostics).toMatchObject([
    {
      level: 'warn',
      code: 'missing-image',
      file: project.at('dist/index.html'),
      line: 3,
      message: 'img/A.jpg does not exist. Did you mean img/a.jpg?',
    },
    { line: 4 },
    { line: 5, message: expect.stringContaining('set base') },
  ]);
});

test('nothing outside the site is read or published', async () => {
  const { project } = await rewritten({
    './private/p.jpg': SMALL,
    'index.html': images('../private/p.jpg', '..%2Fprivate%2Fp.jpg', '%2e%2e/private/p.jpg', 'link/p.jpg'),
  });
  symlinkSync(project.at('private'), project.at('dist/link'), 'junction');
  expect(codes(await project.rewrite())).toContain('outside-site');
  expect(project.has('dist/imgpipe'), 'dist/imgpipe exists').toBe(false);
  expect(project.text('dist/index.html')).toEqual(project.text('before/index.html'));
});

test('a HEIC, RAW or TIFF, or a file that lost to another, gets a src that browsers can show', async () => {
  const raw = RAW_CONTAINERS.ARW(WIDE, 1);
  const { tags, project } = await rewritten({
    'src/img/phone.HEIC': fixture('quadrants.heic'),
    'src/img/18.ARW': raw,
    'src/img/18.jpeg': SMALL,
    'scan.tiff': await photo(80, 60).tiff().toBuffer(),
    'index.html': images('img/phone.HEIC', 'img/18.ARW', 'img/18.jpg', 'scan.tiff').replace(
      '</body>',
      '<a href="img/phone.HEIC">large</a>',
    ),
  });
  expect(tags().map(({ src }) => src)).toEqual(['img/phone.jpg', 'img/18.jpeg', 'img/18.jpeg', 'imgpipe/scan.jpg']);
  expect(tags('a')[0].href).toBe('img/phone.jpg');
  expect(project.has('dist/imgpipe/scan.jpg'), 'dist/imgpipe/scan.jpg exists').toBe(true);
});

test('social images stay JPEG or PNG', async () => {
  const head = ['a.jpg', 'phone.heic', 'b.heic']
    .map((name) => `<meta property="og:image" content="https://example.com/img/${name}">`)
    .join('');
  const heic = fixture('quadrants.heic');
  const { tags } = await rewritten(
    {
      'src/img/phone.heic': heic,
      'src/img/b.heic': heic,
      'src/img/b.webp': await photo(80, 60).webp().toBuffer(),
      'index.html': html('', '', head),
    },
    { base: 'https://example.com' },
  );
  expect(
    tags('meta')
      .slice(1)
      .map(({ content }) => content.slice(20)),
  ).toEqual(['img/a.jpg', 'img/phone.jpg', 'img/imgpipe/b.jpg']);
});
