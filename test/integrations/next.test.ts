// Next itself is too heavy for these tests. They call the config and the loader as Next does.
import { fork } from 'node:child_process';
import { cpSync, statSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import loader from '../../src/integrations/next.js';
import { withImgpipe } from '../../src/integrations/next-config.js';
import { browserTest, loadAll, visit } from '../support/browser.js';
import { fixture } from '../support/containers.js';
import { animation, jpeg } from '../support/pictures.js';
import { codes, createProject, ROOT } from '../support/project.js';
import { CONFIG, html, tagsIn, WIDE } from '../support/site.js';

const STARTED = '__NEXT_PRIVATE_IMGPIPE_STARTED';
const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="10" height="10"/>';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

/** Loads the config as a new `next build` does, and gives the loader its `env`. */
async function nextBuild(project, nextConfig = {}) {
  const warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((line) => warnings.push(line));
  for (const level of ['info', 'error']) vi.spyOn(console, level).mockImplementation(() => {});
  vi.stubEnv(STARTED, undefined);
  const config = await withImgpipe(nextConfig, { cwd: project.root })('phase-production-build', {});
  vi.stubEnv('IMGPIPE_NEXT', config.env.IMGPIPE_NEXT);
  return { config, warnings };
}

const fileOf = (url) => `public${decodeURIComponent(new URL(url, 'http://localhost').pathname)}`;

async function describeFile(project, url) {
  const { format, width } = await sharp(project.read(fileOf(url))).metadata();
  return `${format} ${width}`;
}

const filesFor = (project, src, widths = CONFIG.widths) =>
  Promise.all(widths.map((width) => describeFile(project, loader({ src, width }))));

test('the loader gives the narrowest file that is wide enough, and the widest where none is', async () => {
  const project = createProject({ 'src/img/wide.jpg': WIDE, 'src/img/narrow.jpg': await jpeg(450, 300) }, CONFIG);
  await nextBuild(project);
  expect(await filesFor(project, '/img/wide.jpg', [16, 300, 301, 900, 3840])).toEqual(
    [300, 300, 600, 900, 900].map((width) => `webp ${width}`),
  );
  expect(await filesFor(project, '/img/narrow.jpg')).toEqual(['webp 300', 'webp 450', 'webp 450']);
});

test.each([
  ['default names', {}],
  ['hashed names', { filename: '[name].[hash].[width].[ext]' }],
  ['a rule with other widths and formats', { rules: [{ match: '*.jpg', widths: [20], formats: ['png'] }] }],
  ['AVIF alone', { formats: ['avif'] }],
])('with %s, every URL that the loader gives is a picture of the right image', async (_, config) => {
  const small = await jpeg(60, 30);
  const square = await sharp(await jpeg(40, 40))
    .png()
    .toBuffer();
  const sources = {
    'my trip/Cafe\u0301, 100%.JPG': small,
    'a#1.jpg': small,
    'e\u0301te\u0301/b.jpg': small,
    'same.jpg': small,
    'same.png': square,
    'loser.png': square,
    'loser.heic': fixture('quadrants.heic'),
    'phone.HEIC': fixture('quadrants.heic'),
    'moving.gif': await animation(40, 40, [100, 100]).gif().toBuffer(),
  };
  const files = Object.entries(sources).map(([name, bytes]) => [`src/img/${name}`, bytes]);
  const project = createProject(Object.fromEntries(files), { ...CONFIG, ...config });
  await nextBuild(project);
  const phone = JSON.parse(project.text('public/img/imgpipe.json')).images['phone.jpg'];
  const ratios = {
    '/img/my trip/Caf\u00e9, 100%.JPG': 2,
    '/img/my%20trip/Cafe%CC%81,%20100%25.JPG': 2,
    '/img/a%231.jpg?v=a b': 2,
    '/img/same.jpg': 2,
    '/img/\u00e9t\u00e9/b.jpg': 2,
    '/img/same.png': 1,
    '/img/loser.heic': 1,
    '/img/phone.HEIC': phone.width / phone.height,
    '/img/phone.jpg': phone.width / phone.height,
    '/img/moving.gif': 1,
  };
  for (const [src, ratio] of Object.entries(ratios)) {
    for (const width of [1, ...CONFIG.widths, 3840]) {
      const url = loader({ src, width, quality: 75 });
      expect(url, 'a URL that a srcset can hold').toMatch(/^\/img\/[^\s,]+$/);
      const size = await sharp(project.read(fileOf(url))).metadata();
      expect(size.width / size.height, `shape of ${url}`).toBeCloseTo(ratio, 1);
    }
  }
  const moving = await sharp(project.read(fileOf(loader({ src: '/img/moving.gif', width: 300 })))).metadata();
  expect(moving.pages, 'frames').toBe(2);
});

test('other images keep their URL, with a fragment in development that ends the warning about width', async () => {
  await nextBuild(createProject({ 'src/img/logo.svg': SVG }, CONFIG));
  const others = [
    '/img/logo.svg',
    '/photos/a.jpg',
    '/imgs/a.jpg',
    '/img/../a.jpg',
    '/_next/static/media/a.1f2e3d4c.jpg',
    'https://example.com/img/a.jpg?signature=1',
    '//example.com/img/a.jpg',
  ];
  const urls = () => others.map((src) => loader({ src, width: 300 }));
  vi.stubEnv('NODE_ENV', 'development');
  expect(urls()).toEqual(others.map((src) => `${src}#w=300`));
  vi.stubEnv('NODE_ENV', 'production');
  expect(urls()).toEqual(others);
  expect(loader({ src: '/my logo.svg#mark', width: 300 })).toBe('/my%20logo.svg#mark');
});

test('the config names the loader and the widths, keeps what the user set, and holds nothing about single images', async () => {
  const project = createProject({ 'src/img/a.jpg': await jpeg() }, { ...CONFIG, output: 'public/photos' });
  const own = async () => ({ output: 'export', basePath: '/docs', env: { A: '1' }, images: { imageSizes: [64] } });
  const { config } = await nextBuild(project, own);
  expect(config).toMatchObject({ output: 'export', env: { A: '1' } });
  expect(config.images).toMatchObject({ loader: 'custom', deviceSizes: CONFIG.widths, imageSizes: [64] });
  expect(path.join(project.root, config.images.loaderFile)).toBe(path.join(ROOT, 'src/integrations/next.js'));
  for (const src of ['/docs/photos/a.jpg', '/photos/a.jpg'])
    expect(loader({ src, width: 64 })).toBe('/docs/photos/imgpipe-next/300/a.jpg.webp');
  expect(project.has('public/photos/imgpipe-next/300/a.jpg.webp')).toBe(true);
  project.write({ 'src/img/b.jpg': await jpeg() });
  expect((await nextBuild(project, own)).config).toEqual(config);
});

test('a set-up that cannot work names its fix', async () => {
  vi.stubEnv('IMGPIPE_NEXT', undefined);
  expect(() => loader({ src: '/img/a.jpg', width: 300 })).toThrow(/withImgpipe/);
  await expect(nextBuild(createProject({}, { output: 'public' }))).rejects.toThrow(/Set output to 'public\/img'/);
  const { warnings } = await nextBuild(createProject(), { images: { unoptimized: true } });
  expect(warnings).toEqual([expect.stringContaining('images.unoptimized')]);
});

test('a bad source fails the build by its name, and the other images are made', async () => {
  const project = createProject({ 'src/img/a.jpg': await jpeg(), 'src/img/bad.jpg': '' }, CONFIG);
  await expect(nextBuild(project)).rejects.toThrow(/bad\.jpg/);
  expect(project.has('public/img/imgpipe-next/300/a.jpg.webp')).toBe(true);
});

test('a file that the user put in the output folder is shown as it is, with a warning', async () => {
  const project = createProject({ 'public/img/own.jpg': WIDE }, CONFIG);
  const { warnings } = await nextBuild(project);
  expect(await filesFor(project, '/img/own.jpg')).toEqual(Array(3).fill('jpeg 900'));
  expect(warnings).toEqual([expect.stringMatching(/own\.jpg.*Move it to src.img/s)]);
});

test('after edits the step files equal those of a clean build, and unchanged ones are not written again', async () => {
  const last = { 'src/img/kept.jpg': await jpeg(), 'src/img/edited.jpg': await jpeg(64, 48, 2) };
  const project = createProject(
    { ...last, 'src/img/edited.jpg': await jpeg(), 'src/img/old/gone.jpg': await jpeg() },
    CONFIG,
  );
  await nextBuild(project);
  const identityOfKept = () => statSync(project.at('public/img/imgpipe-next/300/kept.jpg.webp')).ino;
  const before = identityOfKept();
  project.write(last);
  project.remove('src/img/old');
  project.remove('public/img/imgpipe-next/600/kept.jpg.webp');
  await nextBuild(project);
  const fresh = createProject(last, CONFIG);
  await nextBuild(fresh);
  expect(project.snapshot('public')).toEqual(fresh.snapshot('public'));
  expect(identityOfKept()).toBe(before);
});

test("a user's file among the step files is neither replaced nor removed", async () => {
  const mine = { 'public/img/imgpipe-next/300/a.jpg.webp': 'mine', 'public/imgpipe-next/notes.txt': 'mine' };
  const project = createProject({ 'src/img/a.jpg': await jpeg(), ...mine }, CONFIG);
  await expect(nextBuild(project)).rejects.toMatchObject({ code: 'in-the-way' });
  project.move('src/img/a.jpg', 'src/img/b.jpg');
  await nextBuild(project);
  expect(Object.keys(mine).map(project.text)).toEqual(['mine', 'mine']);
});

test("step files lie in their image's folder, no file outside the mirror names one, and those of version 0.2 go", async () => {
  const old = '300/img/members/family.jpg.webp';
  const project = createProject(
    {
      'src/img/members/family.jpg': await jpeg(),
      [`public/imgpipe-next/${old}`]: 'an old step file',
      'public/imgpipe-next/steps.json': JSON.stringify({ [old]: 'c0ffee' }),
    },
    CONFIG,
  );
  await nextBuild(project);
  expect(loader({ src: '/img/members/family.jpg', width: 300 })).toBe('/img/members/imgpipe-next/300/family.jpg.webp');
  const outside = project.list('public').filter((name) => !name.startsWith('img/members/'));
  expect(outside.sort()).toEqual(['img/imgpipe.json', 'imgpipe-next/steps.json']);
  expect(project.text('public/imgpipe-next/steps.json')).not.toMatch(/members|family/);
});

const DEV_SERVER = `import { withImgpipe } from '${pathToFileURL(path.join(ROOT, 'lib/integrations/next-config.js'))}';
  await withImgpipe({})('phase-development-server', {});
  process.send?.('ready');`;

test('under the dev server, step files follow the source folder', async () => {
  const project = createProject({ 'src/img/a.jpg': await jpeg(), 'server.mjs': DEV_SERVER }, CONFIG);
  const server = fork('server.mjs', { cwd: project.root, stdio: 'ignore', execArgv: [] });
  const exited = new Promise((resolve) => server.on('exit', resolve));
  onTestFinished(() => server.kill() && exited);
  await new Promise((resolve) => server.once('message', resolve));
  expect(project.has('public/img/imgpipe-next/900/a.jpg.webp')).toBe(true);
  project.write({ 'src/img/dropped.jpg': WIDE });
  project.remove('src/img/a.jpg');
  const dropped = () => describeFile(project, '/img/imgpipe-next/600/dropped.jpg.webp');
  await expect.poll(dropped, { timeout: 60_000 }).toBe('webp 600');
  await expect
    .poll(() => project.list('public/img/imgpipe-next/900'), { timeout: 60_000 })
    .toEqual(['dropped.jpg.webp']);
});

test('a process that only reads the development config starts no watcher, and so exits', async () => {
  const project = createProject({ 'src/img/a.jpg': await jpeg(), 'server.mjs': DEV_SERVER }, CONFIG);
  expect(await project.start([], { bin: project.at('server.mjs') }).exited).toMatchObject({ code: 0 });
  expect(project.has('public')).toBe(false);
});

/** Writes the tag that `next/image` renders. */
function nextImage(src, loading = 'lazy') {
  const srcSet = CONFIG.widths.map((width) => `${loader({ src, width })} ${width}w`).join(', ');
  const widest = loader({ src, width: 900 });
  return `<img alt="" loading="${loading}" width="900" height="600" data-nimg="1" style="width:auto;height:auto" sizes="500px" srcSet="${srcSet}" src="${widest}"/>`;
}

/** Exports a page with a lazy photo, a narrow one, and one that is both lazy and eager. */
async function exportSite(config = {}) {
  const sources = { 'src/img/a.jpg': WIDE, 'src/img/b é.jpg': await jpeg(450, 300), 'src/img/hero.jpg': WIDE };
  const project = createProject(sources, { ...CONFIG, site: 'out', ...config });
  await nextBuild(project);
  cpSync(project.at('public'), project.at('out'), { recursive: true });
  const images = [
    nextImage('/img/a.jpg'),
    nextImage('/img/b é.jpg'),
    nextImage('/img/hero.jpg', 'eager'),
    nextImage('/img/hero.jpg'),
  ];
  const page = html(`${images.join('')}<script>self.__next_f=[]</script>`);
  project.write({ 'out/index.html': page });
  return { project, page };
}

test('rewrite gives lazy images AVIF of the same widths, counts all as responsive, and can be undone', async () => {
  const { project, page } = await exportSite();
  expect(await project.rewrite()).toMatchObject({
    responsive: 4,
    heldBack: [],
    diagnostics: [],
    adopted: { images: 0 },
  });
  const once = project.text('out/index.html');
  const [wide, narrow, ...heroes] = tagsIn(once);
  expect(wide.srcset).toBe('/img/a-300w.avif 300w, /img/a-600w.avif 600w, /img/a.avif 900w');
  expect(narrow.srcset).toBe('/img/b%20%C3%A9-300w.avif 300w, /img/b%20%C3%A9.avif 600w, /img/b%20%C3%A9.avif 900w');
  expect(heroes, 'images whose file React preloads').toEqual(tagsIn(page).slice(2));
  await project.rewrite();
  expect(project.text('out/index.html')).toBe(once);
  await project.clean();
  expect(project.text('out/index.html')).toBe(page);
});

test('without the guard the images keep their format, and the summary says why', async () => {
  const { project, page } = await exportSite({ html: { guard: false } });
  expect(await project.rewrite()).toMatchObject({ responsive: 2, heldBack: [{ code: 'no-guard', count: 2 }] });
  expect(tagsIn(project.text('out/index.html'))).toEqual(tagsIn(page));
});

test('rewrite tells how to have an image from outside the source folder resized', async () => {
  const { project } = await exportSite();
  project.write({ 'out/imported.jpg': WIDE, 'out/index.html': html(nextImage('/imported.jpg')) });
  const { heldBack } = await project.rewrite();
  expect(heldBack).toMatchObject([{ code: 'next-image', count: 1, message: expect.stringContaining('unoptimized') }]);
});

test('check does not ask the user to change the descriptors that Next writes for a narrow image', async () => {
  const { project, page } = await exportSite();
  const preload = `<link rel="preload" as="image" imageSrcSet="${tagsIn(page)[1].srcset}">`;
  project.write({ 'out/index.html': page.replace('</head>', `${preload}</head>`) });
  expect(codes(await project.check())).not.toContain('wrong-descriptor');
  project.write({ 'out/index.html': page.replaceAll(' data-nimg="1"', '') });
  expect(codes(await project.check())).toContain('wrong-descriptor');
});

browserTest(
  'in a browser the rewritten images keep their size, and fall back to a step file if AVIF fails',
  async () => {
    const { project } = await exportSite();
    const look = async () => {
      const { page } = await visit(project.at('out'), 'index.html');
      await loadAll(page);
      await page.waitForFunction(() => [...document.images].every((image) => image.naturalWidth > 0));
      const read = (images) =>
        images.map((image) => ({ box: [image.width, image.height], file: new URL(image.currentSrc).pathname }));
      return page.$$eval('img', read);
    };
    const before = await look();
    await project.rewrite();
    const after = await look();
    expect(after.map(({ box }) => box)).toEqual(before.map(({ box }) => box));
    expect(after[0].file).toBe('/img/a-600w.avif');
    project.write({ 'out/img/a-600w.avif': 'no picture' });
    expect((await look())[0].file).toBe('/img/imgpipe-next/600/a.jpg.webp');
  },
);
