import sharp from 'sharp';
import { expect, test } from 'vitest';
import { encodePath } from '../../../src/markup/url.js';
import { unescapeCss } from '../../../src/page/css/backgrounds.js';
import { boxesOf, browserTest, loadAll, movedBetween, open } from '../../support/browser.js';
import { AWKWARD_NAMES, IMGIX, imgixSrcset, imgixUrl, isMisreadByNetlify, startNetlify } from '../../support/cdn.js';
import { clip, videoTest } from '../../support/clips.js';
import { exif, fixture, SECRET, withExif } from '../../support/containers.js';
import { animation, jpeg } from '../../support/pictures.js';
import { codes, createProject } from '../../support/project.js';
import { send, startHost } from '../../support/remote.js';
import { CONFIG, FLUID, html, rewritten, tagsIn, WIDE } from '../../support/site.js';

const WIDTHS = CONFIG.widths;
const SCRIPT = '<script>self.own = 1</script>';
const heldBackOf = ({ heldBack }) => Object.fromEntries(heldBack.map(({ code, count }) => [code, count]));
/** Returns the file in the project that the first URL of a srcset has the CDN read. */
const sourceOf = (srcset) => `dist${decodeURIComponent(new URL(srcset.split(' ')[0]).pathname)}`;

async function sizeOf(project, file) {
  const { width, height } = await sharp(project.read(file)).metadata();
  return `${width}x${height}`;
}

test('mirrored and adopted images and backgrounds get CDN URLs, no variant is made, and it can be repeated and undone', async () => {
  const body = `<img src="img/a.jpg"><img src="own/b.jpg"><img src="img/a.jpg" width="50">
    <img src="img/logo.svg"><img src="img/moving.gif"><img src="moving.gif">
    <video poster="img/phone.heic"></video><p style="background:url(own/b.jpg)"></p>`;
  const moving = await animation(50, 50, [100, 100]).gif().toBuffer();
  const page = html(body, FLUID, '<link rel="stylesheet" href="s.css">');
  const css = 'div{background:url(img/a.jpg)}b{background:url(moving.gif)}';
  const { project, tags, text, ...result } = await rewritten(
    {
      'src/img/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="10" height="10"/>',
      'src/img/moving.gif': moving,
      'src/img/phone.heic': fixture('quadrants.heic'),
      'moving.gif': moving,
      'own/b.jpg': WIDE,
      'index.html': page,
      's.css': css,
    },
    { cdn: IMGIX, base: '/docs/', variants: 'used' },
  );
  expect(codes(result)).toEqual([]);
  expect(tags().map(({ src, srcset }) => [src, srcset])).toEqual([
    ['img/a.jpg', imgixSrcset('/docs/img/a.jpg', WIDTHS)],
    ['own/b.jpg', imgixSrcset('/docs/own/b.jpg', WIDTHS)],
    ['img/a.jpg', imgixSrcset('/docs/img/a.jpg', [50, 100, 150])],
    ['img/logo.svg', undefined],
    ['img/moving.gif', undefined],
    ['moving.gif', undefined],
  ]);
  expect(text()).not.toContain('<picture');
  expect(tags('video')[0].poster).toBe('img/phone.jpg');
  expect(tags('p')[0].style).toContain(`image-set(url(${imgixUrl('/docs/own/b.jpg', 900)})`);
  expect(text('s.css').match(/https:[^)]*/g), 'CDN URLs in the stylesheet').toEqual([imgixUrl('/docs/img/a.jpg', 900)]);
  expect(result.responsive).toBe(3);
  expect(result.heldBack).toMatchObject([
    { code: 'not-on-cdn', count: 2, message: expect.stringMatching(/animation/) },
  ]);
  expect(project.list('dist'), 'the files of the site').toEqual(project.list('before'));

  const once = project.snapshot('dist');
  expect((await project.rewrite()).filesChanged, 'files changed by a second rewrite').toBe(0);
  expect(project.snapshot('dist')).toEqual(once);
  project.remove('src');
  await project.rewrite();
  expect(tags()[0].srcset, 'with only the manifest to go by').toBe(imgixSrcset('/docs/img/a.jpg', WIDTHS));
  await project.clean();
  expect([text(), text('s.css')]).toEqual([page, css]);
  expect(project.list('dist/img')).toEqual([]);
});

test('the CDN reads one upright and stripped copy of a crop, a turned photo, a HEIC and a remote image', async () => {
  const { origin } = await startHost({ '*': send(withExif(WIDE, exif())) });
  const body = `<img src="/img/a.jpg" data-imgpipe-preset="avatar"><img src="/turned.jpg"><img src="/phone.heic">
    <img src="${origin}/photo?token=hush"><img src="/b.jpg" data-imgpipe-placeholder="color">
    <img src="/img/a.jpg" data-imgpipe-widths="100 200">`;
  const { project, tags, text, ...result } = await rewritten(
    {
      'turned.jpg': await sharp(WIDE).withMetadata({ orientation: 6 }).jpeg().toBuffer(),
      'phone.heic': fixture('quadrants.heic'),
      'b.jpg': WIDE,
      'index.html': html(body),
    },
    { cdn: IMGIX, remote: { allow: ['127.0.0.1'] } },
  );
  expect(result).toMatchObject({ ok: true, responsive: 6 });
  const sources = tags().map(({ srcset }) => sourceOf(srcset));
  const sizes = await Promise.all(sources.map((file) => sizeOf(project, file)));
  expect(sizes).toEqual(['192x192', '600x900', '96x64', '900x600', '900x600', '900x600']);
  expect(`dist${tags()[0].src}`, "the crop's src").toBe(sources[0]);
  expect(sources.at(-1), 'what is read for other widths of the same picture').toBe('dist/img/a.jpg');
  const made = project.list('dist').filter((name) => name.includes('imgpipe/') && !name.endsWith('.json'));
  expect(made.map((name) => `dist/${name}`)).toEqual(sources.slice(0, -1).sort());
  expect(tags()[3].srcset).not.toContain('hush');
  expect(project.read(sources[3]).includes(SECRET), 'the remote copy has its serial number').toBe(false);
  expect(text(), 'the placeholder').toMatch(/background:#[\da-f]{6} content-box/);
});

test("art direction gets one <source> for each picture, from the config and in an author's <picture>", async () => {
  const own = '<picture><source media="(max-width: 500px)" srcset="b.jpg"><img src="c.jpg"></picture>';
  const { project, tags } = await rewritten(
    { 'b.jpg': WIDE, 'c.jpg': WIDE, 'index.html': html('<img src="img/a.jpg">'), 'own.html': html(own) },
    { cdn: IMGIX, rules: [{ match: 'a.jpg', sources: [{ media: '(max-width: 500px)', aspectRatio: '1:1' }] }] },
  );
  const [source, ...others] = tags('source');
  expect(others).toEqual([]);
  expect(source).not.toHaveProperty('type');
  expect(await sizeOf(project, sourceOf(source.srcset))).toBe('600x600');
  expect(tags()[0].srcset).toBe(imgixSrcset('/img/a.jpg', WIDTHS));
  expect(tags('source', 'own.html').map(({ srcset }) => srcset)).toEqual([
    imgixSrcset('/b.jpg', WIDTHS),
    'b.jpg',
    imgixSrcset('/c.jpg', WIDTHS),
  ]);
});

test("the CDN reads a phone's strip of a background from a copy", async () => {
  const page = html('<p></p>', 'p{height:100vh;background:url(b.jpg) center/cover}');
  const { project, text } = await rewritten({ 'b.jpg': WIDE, 'index.html': page }, { cdn: IMGIX });
  const [, url] = /max-aspect-ratio.*?image-set\(url\("(.*?)"\)/.exec(text()) ?? [];
  expect(await sizeOf(project, sourceOf(unescapeCss(url)))).toBe('432x600');
});

test("a page whose policy blocks the CDN keeps its src and its backgrounds' URLs", async () => {
  const pageWith = (sources) =>
    html(
      '<img src="img/a.jpg"><img src="img/a.jpg" data-imgpipe-preset="avatar">',
      `${FLUID}p{background:url(b.jpg)}`,
      `<meta http-equiv="Content-Security-Policy" content="img-src ${sources}">`,
    );
  const { project, text, ...result } = await rewritten(
    { 'b.jpg': WIDE, 'index.html': pageWith("'self'"), 'open.html': pageWith("'self' https://cdn.invalid") },
    { cdn: IMGIX },
  );
  expect(text()).not.toContain('cdn.invalid');
  expect(text('open.html')).toContain(`image-set(url(${imgixUrl('/b.jpg', 900)})`);
  expect([result.responsive, heldBackOf(result)]).toEqual([2, { policy: 2 }]);
  expect(await project.rewrite({ cdn: 'netlify' }), "a CDN on the site's host").toMatchObject({ responsive: 4 });
});

videoTest('a clip gets its poster from the site, even where a policy blocks the CDN', async () => {
  const policy = `<meta http-equiv="Content-Security-Policy" content="img-src 'self'">`;
  const project = createProject(
    { 'src/img/clip.mp4': clip(), 'dist/index.html': html('<video src="img/clip.mp4"></video>', '', policy) },
    { ...CONFIG, cdn: IMGIX, video: true },
  );
  await project.rewrite();
  expect(tagsIn(project.text('dist/index.html'), 'video')[0].poster).toBe('img/clip.poster.jpg');
  expect(project.list()).toEqual(['clip.mp4', 'clip.poster.jpg', 'imgpipe.json']);
});

test('a function that fails for an image is reported once, and its parentheses are escaped in CSS', async () => {
  const page = html('<img src="img/a.jpg"><img src="b.jpg">', `${FLUID}p{background:url(img/a.jpg)}`);
  const project = createProject(
    { 'src/img/a.jpg': WIDE, 'dist/b.jpg': WIDE, 'dist/index.html': page, 'dist/other.html': page },
    CONFIG,
  );
  const result = await project.rewrite({
    cdn: ({ path }, { width }) => (path === '/b.jpg' ? undefined : `/thumbs/size(${width})${path}`),
  });
  expect(result.diagnostics).toMatchObject([{ level: 'error', code: 'cdn-failed', file: project.at('dist/b.jpg') }]);
  const text = project.text('dist/index.html');
  expect(tagsIn(text).map(({ srcset }) => srcset?.split(' ')[0])).toEqual(['/thumbs/size(300)/img/a.jpg', undefined]);
  expect(text).toContain('url(/thumbs/size\\(900\\)/img/a.jpg)');
});

test('URLs that already name the CDN are left alone, and are not called missing', async () => {
  const url = (width) => `/cdn-cgi/image/width=${width},format=auto,fit=scale-down/img/a.jpg`;
  const body = `<img src="${url(900)}" srcset="${url(300)} 300w"><img src="${url(300)}"><img src="/img/gone.jpg">`;
  const page = html(body, `p{background:url(${url(600)})}`);
  const { text, ...result } = await rewritten({ 'index.html': page }, { cdn: 'cloudflare' });
  expect(text()).toBe(page);
  expect(result.diagnostics).toMatchObject([{ code: 'missing-image', message: expect.stringContaining('gone.jpg') }]);
  expect([result.responsive, heldBackOf(result)]).toEqual([1, { 'not-on-cdn': 1, 'unusable-file': 1 }]);
});

browserTest("through Netlify's emulator, every name loads, no box moves, and a failure falls back to src", async () => {
  // Each picture has a height of its own, so that its shape tells which file the emulator has read.
  const heightOf = (index) => 200 + 20 * index;
  const sources = await Promise.all(
    AWKWARD_NAMES.map(async (name, index) => [`src/img/${name}`, await jpeg(600, heightOf(index))]),
  );
  const urls = AWKWARD_NAMES.map((name) => `/img/${encodePath(name)}`);
  const images = urls.map((url) => `<section title="${url}"><img src="${url}" alt=""></section>`).join('');
  const page = html(`${images}<p></p>${SCRIPT}`, `body{margin:0}${FLUID}p{height:9px;background:url(${urls[0]})}`);
  const { project, ...result } = await rewritten(
    { ...Object.fromEntries(sources), 'index.html': page, 'plain.html': page },
    { cdn: 'netlify', html: { pages: ['index.html'] } },
  );
  expect([codes(result), heldBackOf(result)]).toEqual([Array(3).fill('cdn-name'), { 'not-on-cdn': 3 }]);
  const origin = await startNetlify(project.at('dist'));
  const tab = await open('about:blank');
  await tab.setViewportSize({ width: 300, height: 800 });
  const load = async (name) => {
    await tab.goto(`${origin}/${name}`);
    await loadAll(tab);
    return boxesOf(tab);
  };
  const before = await load('plain.html');

  const background = tab.waitForResponse((response) => response.url().endsWith('&w=600'));
  const after = await load('index.html');
  expect(movedBetween(before, after)).toEqual([]);
  const loaded = await Promise.all(
    after.map(async ({ src }) => {
      const { width, height } = await sharp(await (await tab.request.get(src)).body()).metadata();
      return [new URL(src).pathname, width, height];
    }),
  );
  const expected = AWKWARD_NAMES.map((name, index) =>
    isMisreadByNetlify(name) ? [urls[index], 600, heightOf(index)] : ['/.netlify/images', 300, heightOf(index) / 2],
  );
  expect(loaded).toEqual(expected);
  expect((await background).status(), "the background's status").toBe(200);

  await tab.route('**/.netlify/images?*', (route) => route.fulfill({ status: 503 }));
  await tab.setViewportSize({ width: 300, height: 2000 });
  await tab.goto('about:blank');
  await tab.goto(`${origin}/index.html`);
  const shown = () => tab.evaluate(() => [...document.images].map((image) => image.naturalWidth && image.currentSrc));
  await expect.poll(shown, { message: 'the files shown when the CDN fails' }).toEqual(urls.map((url) => origin + url));
  expect(movedBetween(before, await boxesOf(tab)), 'boxes moved by the fallback').toEqual([]);
});

test.for([
  ['cloudflare', 12_001, ['a.jpg']],
  ['vercel', 8193, ['a.jpg', 'b.avif', 'own.avif']],
])('a file that %s would refuse stays on the site, in a page and in the manifest', async ([cdn, side, onCdn]) => {
  const avif = await sharp(WIDE).resize(400).avif({ effort: 0 }).toBuffer();
  const tall = await jpeg(32, side);
  const names = ['img/a.jpg', 'img/b.avif', 'img/tall.jpg', 'own.avif', 'wide.jpg'];
  const page = html(names.map((name) => `<img src="/${name}">`).join(''), `${FLUID}p{background:url(/wide.jpg)}`);
  const files = {
    'src/img/b.avif': avif,
    'src/img/tall.jpg': tall,
    'own.avif': avif,
    'wide.jpg': await jpeg(side, 32),
  };
  const { project, tags, text, ...result } = await rewritten({ ...files, 'index.html': page }, { cdn });
  const resized = tags().filter(({ srcset }) => srcset);
  expect(resized.map(({ src }) => src.split('/').at(-1))).toEqual(onCdn);
  expect(text()).not.toMatch(/(cdn-cgi|_vercel)[^ )]*wide\.jpg/);
  expect(heldBackOf(result)).toEqual({ 'not-on-cdn': names.length - onCdn.length });
  expect(JSON.parse(project.text('dist/img/imgpipe.json')).images['tall.jpg'].cdn).toBeUndefined();
});
