import { build, createServer } from 'vite';
import { expect, test } from 'vitest';
import imgpipe from '../../src/integrations/vite.js';
import { imageUrl } from '../../src/markup/index.js';
import { createProject } from '../support/project.js';
import { CONFIG, html, tagsIn, WIDE } from '../support/site.js';
import { COUNTING_CONFIG, inline, recordingLogger } from '../support/vite.js';

test.each([
  ['/docs/', '/docs/img/a.jpg', '/docs/img/a.jpg'],
  ['./', '../img/a.jpg', '../img/a.jpg'],
  ['https://cdn.example.com/site/', 'https://cdn.example.com/site/img/a.jpg', 'https://cdn.example.com/site/img/a.jpg'],
])(
  'under the base %s, URLs of the mirror get it in pages and stylesheets, and text does not',
  async (base, inPage, inCss) => {
    const body = `<a href="/img/a.jpg"><img src='/img/a.jpg' alt="/img/a.jpg"></a><p class="x">See /img/a.jpg</p><img srcset="/img/a-300w.webp 1x,/img/a.webp 2x" alt="">`;
    const project = createProject({
      'src/img/a.jpg': WIDE,
      'blog/index.html': html(body, '', '<link rel="stylesheet" href="/a.css">'),
      'a.css': '.x{background:url(/img/a.jpg)}',
    });
    await build(inline(project, { base, build: { rollupOptions: { input: project.at('blog/index.html') } } }));
    const text = project.text('dist/blog/index.html');
    const [first, second] = tagsIn(text);
    expect(tagsIn(text, 'a')[0].href, "the link's href").toBe(inPage);
    expect(first).toMatchObject({ src: inPage, alt: '/img/a.jpg', width: '900' });
    expect(second.srcset).toBe(`${inPage.replace('a.jpg', 'a-300w.webp')} 1x, ${inPage.replace('jpg', 'webp')} 2x`);
    expect(text).toContain('See /img/a.jpg');
    expect(text).not.toContain('imgpipe.invalid');
    const sheet = project.list('dist/assets').find((name) => name.includes('imgpipe-'));
    expect(project.text(`dist/assets/${sheet}`)).toContain(`image-set(url(${inCss.replace('jpg', 'avif')})`);
    expect(
      (await project.check({ base: base === './' ? '/' : base })).diagnostics.filter(({ level }) => level === 'error'),
    ).toEqual([]);
  },
);

test('where the sources lie in Vite’s root, it does not copy an original as an asset', async () => {
  const project = createProject({ 'src/img/a.jpg': WIDE, 'src/index.html': html('<img src="/img/a.jpg" alt="">') });
  await build(inline(project, { root: project.at('src'), plugins: [imgpipe({ ...CONFIG, cwd: project.root })] }));
  expect(tagsIn(project.text('src/dist/index.html'))[0].src).toBe('/img/a.jpg');
  expect(project.has('src/dist/assets'), 'Vite copied the image as an asset').toBe(false);
});

test('a build without pages gets the mirror, one without sources adopts, and a server build gets nothing', async () => {
  const library = createProject({ 'src/img/a.jpg': WIDE, 'main.js': 'export default 1' });
  await build(inline(library, { build: { ssr: 'main.js', outDir: 'server' } }));
  await build(inline(library, { build: { rollupOptions: { input: library.at('main.js') } } }));
  const adopting = createProject({ 'public/b.jpg': WIDE, 'index.html': html('<img src="/b.jpg" alt="">') });
  await build(inline(adopting));
  expect(library.has('server/img'), 'the server build got images').toBe(false);
  expect(library.list('dist/img')).toContain('a.webp');
  expect(adopting.list('dist/imgpipe')).toContain('b.webp');
});

test('in dev, virtual:imgpipe follows a new caption and a restart, and closing the server stops the watcher', async () => {
  const project = createProject({ 'src/img/a.jpg': WIDE });
  const server = await createServer(inline(project, { base: '/docs/', server: { middlewareMode: true, ws: false } }));
  const load = () => server.ssrLoadModule('virtual:imgpipe');
  try {
    expect(await load()).toMatchObject({
      baseUrl: '/docs/img/',
      default: { version: 1, images: { 'a.jpg': { width: 900 } } },
    });
    expect(imageUrl((await load()).default, 'a.jpg')).toBe('/docs/img/a.jpg');
    for (const alt of ['First', 'Second']) {
      project.write({ 'src/img/images.json': JSON.stringify({ 'a.jpg': { alt } }) });
      await expect.poll(async () => (await load()).default.images['a.jpg'].alt).toBe(alt);
      await server.restart();
    }
  } finally {
    await server.close();
  }
  await expect.poll(() => process.getActiveResourcesInfo()).not.toContain('ProcessWrap');
});

test('a wrong option stops Vite with its name', async () => {
  const project = createProject({ 'index.html': html('') }, { widht: [100] });
  await expect(build(inline(project))).rejects.toThrow(/imgpipe\.config\.json.*widht/);
});

test('a build evaluates the config once, and the next build evaluates it again', async () => {
  const project = createProject({
    'imgpipe.config.js': COUNTING_CONFIG,
    'src/img/a.jpg': WIDE,
    'main.js': "import manifest from 'virtual:imgpipe'; import url from '/img/a.jpg'; console.log(manifest, url)",
    'index.html': html('<img src="/img/a.jpg" alt=""><script type="module" src="/main.js"></script>'),
  });
  const plugins = [imgpipe()];
  await build(inline(project, { plugins }));
  expect(project.text('evaluations.txt')).toBe('config trial ');
  await build(inline(project, { plugins }));
  expect(project.text('evaluations.txt')).toBe('config trial config trial ');
});

test('a build without pages says that none was rewritten, and what to run', async () => {
  const project = createProject({ 'src/img/a.jpg': WIDE, 'main.js': 'console.log(1)' });
  const customLogger = recordingLogger();
  await build(inline(project, { customLogger, build: { rollupOptions: { input: project.at('main.js') } } }));
  expect(customLogger.lines.join('\n')).toMatch(/Vite wrote no page .* run `imgpipe rewrite`/);
});

test('under Vite 4, whose worker plugins are a list, the plugin says which version it needs', async () => {
  const [setUp] = imgpipe();
  await expect(setUp.configResolved({ worker: { plugins: [] } })).rejects.toThrow(/needs Vite 5 or later/);
});
