import { build, createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import imgpipe from '../../src/integrations/vite.js';
import { exif, fixture, withExif } from '../support/containers.js';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { CONFIG, html, tagsIn, WIDE } from '../support/site.js';
import { GEOTAGGED, inline, recordingLogger, textOfAll } from '../support/vite.js';

const MAIN = '<script type="module" src="/main.js"></script>';
const NO_INLINING = { assetsInlineLimit: 0 };
const imageAssets = (project, site = 'dist') => project.list(`${site}/assets`).filter((name) => /\.jpg$/.test(name));

test('Vite still emits the other files of an element that names the mirror', async () => {
  const project = createProject({
    'src/img/a.jpg': WIDE,
    'clip.mp4': 'a clip',
    'own.jpg': await jpeg(60, 40),
    'index.html': html(
      '<video src="./clip.mp4" poster="/img/a.jpg"></video><img src="/img/a.jpg" srcset="./own.jpg 1x, /img/a.jpg 2x" alt="">',
    ),
  });
  await build(inline(project, { base: '/docs/', build: NO_INLINING }));
  const text = project.text('dist/index.html');
  const [video] = tagsIn(text, 'video');
  expect(video.poster).toMatch(/^\/docs\/img\/a\.\w+$/);
  expect(project.text(video.src.replace('/docs/', 'dist/'))).toBe('a clip');
  expect(tagsIn(text)[0].srcset).toMatch(/^\/docs\/assets\/own-[\w-]+\.jpg 1x, \/docs\/img\/a\.jpg 2x$/);
});

test("a project's own file in a folder called img is emitted, from a page, a stylesheet and a script", async () => {
  const project = createProject({
    'src/img/a.jpg': WIDE,
    'img/page.jpg': await jpeg(60, 40, 1),
    'img/sheet.jpg': await jpeg(60, 40, 2),
    'img/script.jpg': await jpeg(60, 40, 3),
    'public/img/public.jpg': await jpeg(60, 40, 4),
    'main.js': "import url from '/img/script.jpg'; import same from '/img/public.jpg'; console.log(url, same)",
    'index.html': html(
      `<img src="/img/page.jpg" alt=""><img src="/img/public.jpg" alt="">${MAIN}`,
      'p{background:url(/img/sheet.jpg)}',
    ),
  });
  await build(inline(project, { base: '/docs/', build: NO_INLINING }));
  expect(imageAssets(project).map((name) => name.split('-')[0])).toEqual(['page', 'script', 'sheet']);
  expect(tagsIn(project.text('dist/index.html')).map(({ src }) => src)).toEqual([
    expect.stringMatching(/^\/docs\/assets\/page-/),
    '/docs/img/public.jpg',
  ]);
  expect(textOfAll(project, 'dist/assets', '.js')).toContain('/docs/img/public.jpg');
});

test.each([
  ['the project', '.', '/src/img', './src/img'],
  ['src', 'src', '/img', './img'],
])('with %s as the root, a URL of a source becomes that of its mirror file', async (_, root, absolute, relative) => {
  const project = createProject({
    'package.json': '{}',
    'src/img/a é.jpg': GEOTAGGED,
    'src/img/phone.heic': fixture('quadrants.heic'),
    [`${root}/a.css`]: `.a{background:url("${absolute}/a é.jpg")}.b{background:image-set("${relative}/a%20%C3%A9.jpg" 1x)}`,
    [`${root}/main.js`]: `import a from '${relative}/a é.jpg'; import b from '/img/phone.heic'; console.log(a, b)`,
    [`${root}/index.html`]: html(
      `<img src="${absolute}/a%20%C3%A9.jpg" alt=""><img src="${relative}/phone.heic" alt="">
       <p style="background:url(${relative}/a%20%C3%A9.jpg)"></p>${MAIN}`,
      '',
      '<link rel="stylesheet" href="/a.css">',
    ),
  });
  const customLogger = recordingLogger();
  await build(inline(project, { root: project.at(root), base: '/docs/', customLogger }));
  const [site, url] = [`${root}/dist`, '/docs/img/a%20%C3%A9.jpg'];
  const text = project.text(`${site}/index.html`);
  expect(tagsIn(text).map(({ src }) => src)).toEqual([url, '/docs/img/phone.jpg']);
  expect(tagsIn(text, 'p')[0].style).toContain(url);
  expect(textOfAll(project, `${site}/assets`, '.css')).toMatch(
    /\.a{background:url\("?\/docs\/img\/a.*\.b{.*\/docs\/img\/a/,
  );
  expect(textOfAll(project, `${site}/assets`, '.js')).toContain(url);
  expect(textOfAll(project, `${site}/assets`, '.js')).toContain('/docs/img/phone.jpg');
  expect(imageAssets(project, site), 'images that Vite copied').toEqual([]);
  expect(customLogger.lines.join('\n')).not.toMatch(/didn't resolve/);
});

test('a source that Vite finds by itself is emitted with the bytes of its mirror file, however small it is', async () => {
  const project = createProject({
    'src/img/imported.jpg': GEOTAGGED,
    'src/img/aliased.jpg': withExif(await jpeg(400, 300, 2), exif()),
    'src/img/tiny.jpg': withExif(await jpeg(16, 16, 3), exif()),
    'more.css': '.a{background:url(/src/img/imported.jpg)}',
    'main.css': '@import "./more.css"; .b{background:url(@/img/aliased.jpg)}',
    'main.js': "import './main.css'; console.log(new URL('./src/img/tiny.jpg', import.meta.url))",
    'index.html': html(MAIN),
  });
  await build(inline(project, { resolve: { alias: { '@': project.at('src') } } }));
  const assets = imageAssets(project);
  expect(assets.map((name) => name.split('-')[0])).toEqual(['aliased', 'imported', 'tiny']);
  for (const name of assets) {
    const source = `img/${name.split('-')[0]}.jpg`;
    expect(project.read(`dist/assets/${name}`).equals(project.read(`dist/${source}`)), `${name} is the mirror`).toBe(
      true,
    );
    expect(project.read(`dist/assets/${name}`).equals(project.read(`src/${source}`)), `${name} is the source`).toBe(
      false,
    );
  }
});

test("small files of the project's own are still inlined, up to its own limit", async () => {
  const project = createProject({
    'small.jpg': await jpeg(16, 16),
    'large.jpg': WIDE,
    'index.html': html('<img src="./small.jpg" alt=""><img src="./large.jpg" alt="">'),
  });
  const kinds = () => tagsIn(project.text('dist/index.html')).map(({ src }) => src.slice(0, 5));
  await build(inline(project));
  expect(kinds()).toEqual(['data:', '/asse']);
  await build(inline(project, { build: { assetsInlineLimit: WIDE.length + 1 } }));
  expect(kinds()).toEqual(['data:', 'data:']);
});

test('an import of an image that does not exist still fails the build', async () => {
  const files = { 'src/img/a.jpg': WIDE, 'main.js': "import '/img/typo.jpg'", 'index.html': html(MAIN) };
  await expect(build(inline(createProject(files)))).rejects.toThrow(/\/img\/typo\.jpg/);
});

test('the dev server gives pages, stylesheets and scripts the same URLs as a build', async () => {
  const project = createProject({
    'src/img/a.jpg': GEOTAGGED,
    'src/a.css': '.a{background:url(./img/a.jpg)}',
    'src/main.js': "import a from './img/a.jpg'; import b from '/img/a.jpg'; console.log(a, b)",
    'src/index.html': html(
      '<img src="/img/a.jpg" alt=""><img src="img/a.jpg" alt="">',
      'p{background:url(/img/a.jpg)}',
    ),
  });
  const plugins = [imgpipe({ ...CONFIG, cwd: project.root })];
  const options = { host: '127.0.0.1', port: 0, ws: false };
  const server = await createServer(
    inline(project, { root: project.at('src'), base: '/docs/', plugins, server: options }),
  );
  onTestFinished(() => server.close());
  await server.listen();
  const get = async (url) => (await fetch(new URL(url, server.resolvedUrls.local[0]))).text();
  const page = await get('index.html');
  expect(tagsIn(page).map(({ src }) => src)).toEqual(['/docs/img/a.jpg', '/docs/img/a.jpg']);
  expect(page).toContain('url(/docs/img/a.jpg)');
  expect(await get('a.css?direct')).toContain('url(/docs/img/a.jpg)');
  const imports = [...(await get('main.js')).matchAll(/from "(.+?)"/g)].map(([, url]) => url);
  const modules = await Promise.all(imports.map(get));
  expect(modules.map((code) => code.split('\n')[0])).toEqual(Array(2).fill('export default "/docs/img/a.jpg";'));
});
