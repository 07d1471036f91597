import { expect, test } from 'vitest';
import { cdnVariantsOf } from '../../src/config/cdn.js';
import { loadSettings } from '../../src/config/settings.js';
import { validateConfig } from '../../src/config/validate.js';
import { IMGIX } from '../support/cdn.js';
import { jpeg } from '../support/pictures.js';
import { codes, createProject } from '../support/project.js';
import { html } from '../support/site.js';

const LAKE = { sitePath: 'img/my lake.jpg', width: 1000, height: 500 };

test.each([
  ['netlfy', "Did you mean 'netlify'?"],
  [true, "Use 'netlify', 'vercel', 'cloudflare', { provider, url }, a function or false."],
  ['imgix', "Write { provider: 'imgix', url: 'https://example.imgix.net' }."],
  [{ provider: 'vercel' }, "That CDN takes no options. Write cdn: 'vercel'."],
  [{ provider: 'imgx', url: IMGIX.url }, "Did you mean 'imgix'?"],
  [{ url: IMGIX.url }, 'Add provider'],
  [{ provider: 'sirv' }, "Add url: 'https://example.sirv.com'."],
  [{ provider: 'pixelpuppy' }, "Add project: 'my-project'."],
  [{ ...IMGIX, project: 'a' }, "Only 'pixelpuppy' takes a project."],
  [{ ...IMGIX, uri: 'a' }, "cdn.uri is not an option. Did you mean 'url'?"],
  [{ provider: 'bunny', url: 'example.b-cdn.net' }, "cdn.url cannot be 'example.b-cdn.net'."],
  [{ provider: 'bunny', url: 'https://example.b-cdn.net/?a=1' }, 'with no query or password'],
  [{ provider: 'bunny', url: 'https://me:word@example.b-cdn.net' }, 'with no query or password'],
  [{ provider: 'cloudinary', url: 'https://res.cloudinary.com/' }, "Add your cloud's name"],
])('the cdn %j is refused with its fix', (cdn, fix) => {
  expect(() => validateConfig({ cdn })).toThrow(fix);
});

test('a provider may be in any letter case, and false switches the CDN of the config file off', async () => {
  const { root } = createProject({}, { cdn: 'Netlify' });
  const cdnWith = async (options) => (await loadSettings({ cwd: root, ...options })).cdn;
  expect(await cdnWith({})).toEqual({ provider: 'netlify', url: '' });
  expect(await cdnWith({ cdn: { provider: 'IMGIX', url: 'HTTPS://CDN.invalid/site//' } })).toEqual({
    provider: 'imgix',
    url: 'https://cdn.invalid/site',
  });
  expect(await cdnWith({ cdn: false })).toBeUndefined();
});

test('Vercel gets only the sizes and a quality from vercel.json, and each descriptor is the width that arrives', async () => {
  const images = { sizes: [1080, 640], qualities: [50, 80] };
  const project = createProject({ 'vercel.json': `\ufeff${JSON.stringify({ images })}` }, { cdn: 'vercel' });
  const settings = await loadSettings({ cwd: project.root });
  const url = (width) => `/_vercel/image?url=%2Fimg%2Fmy%2520lake.jpg&w=${width}&q=80`;
  expect(cdnVariantsOf(settings, LAKE, [48, 400, 800, 1000]).variants).toEqual([
    { url: url(640), width: 640 },
    { url: url(1080), width: 1000 },
  ]);
  expect(cdnVariantsOf(settings, { ...LAKE, width: 2000 }, [2000]).variants, 'above the largest size').toEqual([]);
});

test('without sizes in vercel.json, a build warns with the lines to add, and follows the file once it has them', async () => {
  const project = createProject({ 'src/img/a.jpg': await jpeg() }, { cdn: 'vercel', widths: [20, 40] });
  const widthsOf = ({ manifest }) => manifest.images['a.jpg'].cdn.map(({ width }) => width);
  const first = await project.build();
  expect(first.diagnostics).toMatchObject([
    { code: 'cdn-setup', file: project.at('vercel.json'), message: expect.stringContaining('"sizes": [20, 40]') },
  ]);
  expect(widthsOf(first)).toEqual([20, 40]);
  project.write({ 'vercel.json': '{ "images": { "sizes": [30, 64] } }' });
  const second = await project.build();
  expect(codes(second)).toEqual([]);
  expect(widthsOf(second)).toEqual([30, 40]);
});

test("a CDN that fetches whole URLs needs the site's address to build or rewrite, and not to clean", async () => {
  const files = { 'src/img/a.jpg': await jpeg(), 'dist/index.html': html('<img src="/img/a.jpg">') };
  const project = createProject(files, { cdn: { provider: 'pixelpuppy', project: 'p' } });
  await expect(project.build()).rejects.toThrow("Set base to the site's address");
  await expect(project.rewrite()).rejects.toThrow("Set base to the site's address");
  expect(project.list('dist'), 'after the refusals').toEqual(['index.html']);
  await project.rewrite({ base: 'https://example.com/' });
  expect(project.text('dist/index.html')).toContain('url=https%3A%2F%2Fexample.com%2Fimg%2Fa.jpg');
  expect((await project.clean()).ok).toBe(true);
});

test('a function gets the encoded path and no width above the image, and its result is made safe for a page', () => {
  const calls = [];
  const cdn = (image, { width }) => {
    calls.push([image, width]);
    return `/f:(${width})/é "</style>\\,`;
  };
  const { variants } = cdnVariantsOf({ cdn, base: '/my docs/' }, LAKE, [2000]);
  expect(calls).toEqual([[{ path: '/my%20docs/img/my%20lake.jpg', width: 1000, height: 500 }, 1000]]);
  expect(variants).toEqual([{ url: '/f:(1000)/%C3%A9%20%22%3C/style%3E%5C%2C', width: 1000 }]);
});

test.each([
  ['it returned undefined', () => {}],
  ["it returned 'a.jpg'", () => 'a.jpg'],
  ['it is async', () => Promise.reject(new Error('late'))],
])('a function that gives no URL is a problem that says "%s"', (cause, cdn) => {
  expect(cdnVariantsOf({ cdn, base: '/' }, LAKE, [400])).toEqual({
    variants: [],
    problem: { level: 'error', code: 'cdn-failed', message: expect.stringContaining(cause) },
  });
});
