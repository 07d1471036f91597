import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { browserTest } from '../../../support/browser.js';
import { img, placesOf, siteOf } from '../../../support/check.js';
import { measured, page } from '../../../support/measure.js';
import { jpeg, photo } from '../../../support/pictures.js';
import { codes, createProject } from '../../../support/project.js';
import { CONFIG, html, rewritten, tagsIn, WIDE } from '../../../support/site.js';
import { hugoTest } from '../../../support/tools.js';

const SMALL = await jpeg();
const canonical = (url) => `<link rel="canonical" href="${url}">`;
const ogUrl = (url) => `<meta property="og:url" content="${url}">`;
const stylesheet = (url) => `<link rel=stylesheet href="${url}">`;
const headed = (head) => html('', '', head);
const sitemap = (...urls) => `<urlset>${urls.map((url) => `<url><loc>${url}</loc></url>`).join('')}</urlset>`;

/** Checks a site with these files, and a page that shows `url`. The site has the picture as `a.jpg`. */
async function checkWith(files, url, config = undefined) {
  const project = siteOf({ 'index.html': html(''), 'a.jpg': SMALL, 'probe.html': html(img(url)), ...files }, config);
  const result = await project.check();
  const { bytesAfter } = result.weights.find(({ file }) => file.endsWith('probe.html'));
  return { isOwn: bytesAfter === SMALL.length, codes: codes(result) };
}

test.each([
  ['og:url on the home page', 'https://my.test/', { 'index.html': headed(ogUrl('https://my.test')) }],
  [
    'a canonical link with a path',
    'https://my.test/repo/',
    { 'index.html': headed(canonical('https://my.test/repo')) },
  ],
  ['og:url on another page', 'https://my.test/', { 'café.html': headed(ogUrl('http://my.test/caf%C3%A9')) }],
  ['a sitemap', '//my.test/', { 'sitemap.xml': sitemap('https://my.test/', 'https://my.test/probe.html') }],
  ['a sitemap in plain text', 'https://my.test/x/', { 'sitemap.txt': 'https://my.test/x/probe.html\r\n' }],
  [
    'a sitemap whose path is also a folder of the site',
    'https://my.test/blog/',
    { 'blog/index.html': html(''), 'sitemap.xml': sitemap('https://my.test/blog/', 'https://my.test/blog/blog/') },
  ],
  ['CNAME', 'https://my.test/', { CNAME: '\ufeffMy.test\r\n' }],
  [
    'CNAME and pages that leave out www',
    'https://my.test/',
    { CNAME: 'www.my.test', 'index.html': headed(canonical('https://my.test/')) },
  ],
  [
    'an RSS feed',
    'https://my.test/',
    {
      'rss.xml': '<rss><channel><link>https://my.test/</link><item><link>https://x.test/</link></item></channel></rss>',
    },
  ],
  [
    'an Atom feed',
    'https://my.test/b/',
    {
      'news/atom.xml':
        '<feed><link rel="hub" href="https://x.test/"/><link href="https://my.test/b/news/atom.xml" rel="self"/>',
    },
  ],
  [
    'a JSON feed',
    'https://my.test/',
    { 'feed.json': '{"version":"https://jsonfeed.org/version/1.1","home_page_url":"https:\\/\\/my.test\\/"}' },
  ],
  [
    'a home page that redirects to a language',
    'https://my.test/',
    {
      'index.html': headed(canonical('https://my.test/en/')),
      'en/index.html': headed(canonical('https://my.test/en/')),
    },
  ],
  [
    'a canonical link and a stylesheet from the same address',
    'https://my.test/',
    {
      'a.css': '',
      'p.html': headed(`${canonical('https://my.test/p')}<link rel=stylesheet href="https://my.test/a.css">`),
    },
  ],
  [
    'the canonical links of most pages',
    'https://my.test/',
    Object.fromEntries(['p', 'q', 'r'].map((name) => [`${name}.html`, headed(canonical(`https://my.test/${name}`))])),
  ],
  [
    'a stylesheet and a link to a page under the same address',
    'https://my.test/b/',
    { 'a.css': '', 'p.html': html('<a href=https://my.test/b/>Home</a>', '', stylesheet('https://my.test/b/a.css')) },
  ],
  [
    'a <base> with a stylesheet and a link',
    'https://my.test/b/',
    { 'a.css': '', 'p.html': html('<a href=p.html>P</a>', '', `<base href=https://my.test/b/>${stylesheet('a.css')}`) },
  ],
  ['the host in a sitemap of other pages', 'https://my.test/', { 'sitemap.xml': sitemap('https://my.test/a/b.html') }],
  ['the host in a sitemap of one route', 'https://my.test/', { 'sitemap.xml': sitemap('https://my.test/shop/') }],
  [
    'the canonical link of the only page that has one, which shows the image',
    'https://my.test/',
    { 'probe.html': html(img('https://my.test/a.jpg'), '', canonical('https://my.test/2024/hello.html')) },
  ],
  [
    'a canonical link, and a background from its host in a stylesheet',
    'https://my.test/',
    { 'a.css': "a{background:url('https://my.test/a.jpg')}", 'p.html': headed(canonical('https://my.test/p')) },
  ],
])('the address is read from %s', async (_, base, files) => {
  expect(await checkWith(files, `${base}a.jpg`)).toEqual({ isOwn: true, codes: [] });
});

test.each([
  ['another path', { 'post.html': headed(canonical('https://other.test/2024/my-post')) }],
  ['the same path', { 'post.html': headed(canonical('https://other.test/post') + ogUrl('https://other.test/post')) }],
  ['the home page', { 'index.html': headed(canonical('https://other.test/stories/mine/')) }],
  ['an og:url of its own', { 'index.html': headed(canonical('https://other.test/') + ogUrl('https://my.test/')) }],
  ['a sitemap', { 'index.html': headed(canonical('https://other.test/')), 'sitemap.xml': sitemap('https://my.test/') }],
  ['CNAME', { 'index.html': headed(canonical('https://other.test/')), CNAME: 'my.test' }],
])('a cross-posted article does not make the other site’s images ours: %s', async (_, files) => {
  expect(await checkWith(files, 'https://other.test/a.jpg')).toEqual({ isOwn: false, codes: [] });
});

test('a CDN is not the site, although the site has a copy of a stylesheet there', async () => {
  const files = {
    'a.css': '',
    'p.html': html('<a href=https://cdn.test/about>CDN</a>', '', stylesheet('https://cdn.test/v1/a.css')),
  };
  expect((await checkWith(files, 'https://cdn.test/v1/a.jpg')).isOwn).toBe(false);
});

test('an address on which two pages disagree is named in a notice, with the fix', async () => {
  const probe = html(img('https://my.test/a.jpg'), '', canonical('https://my.test/probe'));
  const other = headed(canonical('https://x.test/post'));
  const { diagnostics } = await siteOf({ 'post.html': other, 'a.jpg': SMALL, 'probe.html': probe }).check();
  expect(diagnostics).toMatchObject([
    { level: 'info', code: 'site-address', message: expect.stringContaining('--base https://my.test/') },
  ]);
});

test('the config and the pages’ root-relative URLs both beat the path in a sitemap', async () => {
  const files = { 'sitemap.xml': sitemap('https://my.test/repo/') };
  expect(await checkWith(files, '/a.jpg')).toEqual({ isOwn: true, codes: [] });
  expect(await checkWith(files, '/docs/a.jpg', { base: '/docs/' })).toEqual({ isOwn: true, codes: [] });
  expect(await checkWith(files, 'https://my.test/repo/a.jpg', { base: 'https://new.test/' })).toEqual({
    isOwn: false,
    codes: [],
  });
});

test.each([
  ['a script and a stylesheet', headed(`<script defer src=/shop/js/a.js></script>${stylesheet('/shop/a.css')}`)],
  ['one module', headed('<script type=module crossorigin src="/shop/js/a.js?v=1"></script>')],
  [
    'most of its scripts',
    headed(`<script src=/shop/js/a.js></script>${stylesheet('/shop/a.css')}${stylesheet('/b.css')}`),
  ],
  ['a link', html('<a href=/shop/probe>Photo</a>')],
])('a build under /shop/ that names no host is found by %s', async (_, index) => {
  const files = { 'index.html': index, 'js/a.js': '', 'a.css': '', 'b.css': '' };
  expect((await checkWith(files, '/shop/a.jpg')).isOwn).toBe(true);
});

test('a build under /shop/ is found although CNAME gives only the host', async () => {
  const files = { 'index.html': headed(stylesheet('/shop/a.css')), 'a.css': '', CNAME: 'my.test' };
  expect(await checkWith(files, 'https://my.test/shop/a.jpg')).toEqual({ isOwn: true, codes: [] });
});

test('neither a misplaced image nor a version in the URLs of scripts moves the site', async () => {
  expect(await checkWith({}, '/photos/a.jpg')).toEqual({ isOwn: false, codes: ['missing-image'] });
  const index = headed('<script src=/v2/a.js></script><script src=/v2/b.js></script>');
  expect(await checkWith({ 'index.html': index, 'a.js': '', 'b.js': '' }, '/a.jpg')).toEqual({
    isOwn: true,
    codes: [],
  });
});

test('a missing file under the address is an error, and another site on the same host is not ours', async () => {
  const project = siteOf({
    'sitemap.xml': sitemap('https://my.test/repo/'),
    'index.html': html(`${img('https://my.test/repo/gone.jpg')}\n${img('https://my.test/neighbour/gone.jpg')}`),
  });
  expect(placesOf(await project.check())).toEqual(['index.html:3 missing-image']);
});

test('absolute URLs in tags, preloads and CSS get variants that load on any host, and are cleaned', async () => {
  const at = 'https://my.test/blog/';
  const head = `${canonical(at)}<link rel=stylesheet href="${at}a.css"><link rel=preload as=image href="${at}img/a.jpg">`;
  const { project, text, tags, diagnostics } = await rewritten({
    'index.html': html(`<img src="${at}img/a.jpg" alt=""><img src="/blog/img/a.jpg" alt="">`, '', head),
    'a.css': `img{width:300px}body{background:url('${at}img/a.jpg')}`,
  });
  expect(diagnostics).toEqual([]);
  expect(tags().map(({ srcset, sizes }) => [srcset.split(' ')[0], sizes])).toEqual([
    ['/blog/img/a-300w.webp', '300px'],
    ['/blog/img/a-300w.webp', '300px'],
  ]);
  expect(tags('link').at(-1).imagesrcset).toMatch(/^\/blog\/img\/a-300w\./);
  expect(text('a.css')).toContain('image-set(url(/blog/img/a.avif)');
  const once = project.snapshot('dist');
  await project.rewrite();
  expect(project.snapshot('dist'), 'the site after a second rewrite').toEqual(once);
  await project.rewrite({ base: at });
  expect(tags()[0].srcset, 'the variants with a base in the config').toContain(`${at}img/a-300w.webp`);
  await project.clean();
  for (const name of ['index.html', 'a.css']) expect(text(name), name).toBe(project.text(`before/${name}`));
});

test('the host stays in a social image, and under a <base> on another host', async () => {
  const { tags } = await rewritten({
    'src/img/p.tif': await photo(80, 60).tiff().toBuffer(),
    'index.html': headed(`${ogUrl('https://my.test/')}<meta property=og:image content=https://my.test/img/p.tif>`),
    'based.html': html('<img src=https://my.test/img/a.jpg alt="" width=300>', '', '<base href=https://other.test/>'),
  });
  expect(tags('meta').at(-1).content).toBe('https://my.test/img/p.jpg');
  expect(tags('img', 'based.html')[0].srcset).toMatch(/^https:\/\/my\.test\/img\/a-300w/);
});

test('the first run finds a path that only images of the mirror confirm, before they are built', async () => {
  const project = createProject(
    {
      'src/img/a.jpg': WIDE,
      'dist/sitemap.xml': sitemap('https://my.test/blog/'),
      'dist/index.html': html('<img src=/blog/img/a.jpg alt="" width=300>'),
    },
    CONFIG,
  );
  expect((await project.rewrite()).diagnostics).toEqual([]);
  expect(tagsIn(project.text('dist/index.html'))[0].srcset).toMatch(/^\/blog\/img\/a-300w/);
  expect(await project.rewrite()).toMatchObject({ filesChanged: 0 });
});

browserTest('measuring loads the site’s own stylesheet and script from their absolute URLs', async () => {
  const at = 'https://my.test/blog/';
  const head = `${ogUrl(at)}<link rel=stylesheet href="${at}a.css">`;
  const { tags, diagnostics } = await measured({
    'index.html': page(`<div><img src="${at}img/a.jpg" alt=""></div><script src="${at}a.js"></script>`, '', head),
    'a.css': '.box{display:grid;grid-template-columns:3fr 7fr}img{width:100%;min-width:0}',
    'a.js': 'document.body.firstChild.className = "box"',
  });
  expect(diagnostics).toEqual([]);
  expect(tags()[0].sizes).toBe('30vw');
});

hugoTest('Hugo with a baseURL that has a path needs no base', async () => {
  const body = '<img src="{{ absURL "a.jpg" }}" alt=""><img src="{{ relURL "a.jpg" }}" alt="">';
  const project = createProject(
    {
      'config.toml': "baseURL = 'https://my.test/blog/'",
      'layouts/index.html': html(body, '', '<link rel=stylesheet href="{{ absURL "a.css" }}">'),
      'static/a.css': 'img{width:300px}',
      'static/a.jpg': WIDE,
    },
    { ...CONFIG, site: 'public' },
  );
  execFileSync('hugo', { cwd: project.root });
  expect((await project.rewrite()).diagnostics).toEqual([]);
  expect(tagsIn(project.text('public/index.html')).map(({ srcset }) => srcset.split(' ')[0])).toEqual([
    '/blog/imgpipe/a-300w.webp',
    '/blog/imgpipe/a-300w.webp',
  ]);
  expect((await project.check()).diagnostics).toEqual([]);
});
