import { build, createServer } from 'vite';
import { afterEach, expect, test, vi } from 'vitest';
import loader from '../../src/integrations/next.js';
import { withImgpipe } from '../../src/integrations/next-config.js';
import imgpipe from '../../src/integrations/vite.js';
import { getImage } from '../../src/markup/index.js';
import { IMGIX, imgixSrcset, imgixUrl } from '../support/cdn.js';
import { fixture } from '../support/containers.js';
import { animation, jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { send, startHost } from '../support/remote.js';
import { html, tagsIn } from '../support/site.js';
import { example, startTool } from '../support/tools.js';
import { inline, textOfAll } from '../support/vite.js';

const PHOTO = await jpeg(90, 60);
const CONFIG = { widths: [30, 60, 90], cdn: IMGIX };

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test("Vite's dev server needs no CDN, and its build names the CDN in pages and in virtual:imgpipe", async () => {
  const project = createProject(
    {
      'src/img/a.jpg': PHOTO,
      'main.js': "import manifest from 'virtual:imgpipe'; console.log(manifest)",
      'index.html': html('<img src="/img/a.jpg" alt=""><script type="module" src="/main.js"></script>'),
    },
    { ...CONFIG, variants: 'used' },
  );
  const options = () => inline(project, { base: '/docs/', plugins: [imgpipe()] });
  const server = await createServer({ ...options(), server: { host: '127.0.0.1', port: 0, ws: false } });
  try {
    await server.listen();
    const { attributes } = getImage((await server.ssrLoadModule('virtual:imgpipe')).default, 'a.jpg');
    expect(attributes).not.toHaveProperty('srcset');
    const response = await fetch(new URL(attributes.src, server.resolvedUrls.local[0]));
    expect(response.headers.get('content-type')).toBe('image/jpeg');
  } finally {
    await server.close();
  }
  await build(options());
  expect(tagsIn(project.text('dist/index.html'))[0].srcset).toBe(imgixSrcset('/docs/img/a.jpg', CONFIG.widths));
  expect(textOfAll(project, 'dist/assets', '.js')).toContain(imgixUrl('/docs/img/a.jpg', 30));
  expect(project.list()).toEqual(['a.jpg', 'imgpipe.json', 'imgpipe/imgpipe-table-0.js']);
});

test.each([
  ['astro', ['build'], 'src/pages/index.astro', 'dist'],
  ['eleventy', [], 'src/index.njk', '_site'],
  ['vite', ['build'], 'index.html', 'dist'],
])('a build with %s names the CDN for a source and for a copy of a remote image', async (tool, args, page, site) => {
  const { origin, host } = await startHost({ '*': send(PHOTO) });
  const files = { [page]: html(`<img src="/img/dawn.jpg" alt=""><img src="${origin}/lake" alt="" width="30">`) };
  const project = example(tool, files, { ...CONFIG, remote: { allow: [host] } });
  const { code, stderr } = await startTool(project, tool, ...args).exited;
  expect(code, stderr).toBe(0);
  const [own, remote] = tagsIn(project.text(`${site}/index.html`));
  const copy = project.list(site).find((name) => /^imgpipe\/remote\/.*\.jpg$/.test(name));
  expect(own.srcset).toBe(imgixSrcset('/img/dawn.jpg', CONFIG.widths));
  expect(remote).toMatchObject({ src: `${origin}/lake`, srcset: imgixSrcset(`/${copy}`, [30, 60, 90]) });
});

/** Loads the config as Next does in a phase, and gives the loader its `env`. */
async function loadNext(project, phase, nextConfig = {}) {
  vi.spyOn(console, 'info').mockImplementation(() => {});
  // In development, another process of Next has started the watcher.
  vi.stubEnv('__NEXT_PRIVATE_IMGPIPE_STARTED', phase === 'development-server' ? project.root : undefined);
  const config = await withImgpipe(nextConfig, { cwd: project.root })(`phase-${phase}`, {});
  vi.stubEnv('IMGPIPE_NEXT', config.env.IMGPIPE_NEXT);
  vi.stubEnv('NODE_ENV', phase.split('-')[0]);
  return config;
}

test('the loader for Next names the CDN in a build and the mirror file in development, with no step files', async () => {
  const project = createProject(
    {
      'src/img/my lake.jpg': PHOTO,
      'src/img/phone.heic': fixture('quadrants.heic'),
      'src/img/pair.heic': fixture('quadrants.heic'),
      'src/img/pair.jpeg': PHOTO,
      'src/img/e\u0301 walk.jpg': PHOTO,
      'src/img/moving.gif': await animation(50, 50, [100, 100]).gif().toBuffer(),
    },
    { ...CONFIG, cdn: false },
  );
  await loadNext(project, 'production-build');
  project.configure(CONFIG);
  const { env } = await loadNext(project, 'production-build', { basePath: '/docs' });
  const urls = () =>
    ['\u00e9 walk.jpg', 'my lake.jpg', 'phone.heic', 'pair.heic', 'moving.gif'].map((name) =>
      loader({ src: `/img/${name}`, width: 40 }),
    );
  const mirrors = ['e%CC%81%20walk.jpg', 'my%20lake.jpg', 'phone.jpg', 'pair.jpeg', 'moving.gif'].map(
    (name) => `/docs/img/${name}`,
  );
  expect(urls()).toEqual([...mirrors.slice(0, -1).map((path) => imgixUrl(path, 60)), mirrors.at(-1)]);
  expect(env.IMGPIPE_NEXT, "the loader's settings").not.toMatch(/lake|phone|pair|moving|walk/);
  expect(project.list('public').filter((name) => name.includes('imgpipe-next'))).toEqual(['imgpipe-next/steps.json']);
  await loadNext(project, 'development-server', { basePath: '/docs' });
  expect(urls()).toEqual(mirrors.map((path) => `${path}#w=60`));
});

test("under Next, Vercel's sizes are the widths, no local path reaches the loader, and a function needs a loader of its own", async () => {
  const project = createProject({ 'src/img/a.jpg': PHOTO }, { ...CONFIG, cdn: 'vercel' });
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  expect((await loadNext(project, 'production-build')).env.IMGPIPE_NEXT).not.toContain('vercel.json');
  project.write({ 'vercel.json': '{ "images": { "sizes": [64, 128] } }' });
  expect((await loadNext(project, 'production-build')).images.deviceSizes).toEqual([64, 128]);
  expect(loader({ src: '/img/a.jpg', width: 30 })).toBe('/_vercel/image?url=%2Fimg%2Fa.jpg&w=64&q=75');

  project.write({ 'imgpipe.config.js': "export default { cdn: () => '/x' }" });
  await expect(loadNext(project, 'production-build')).rejects.toThrow(/imgpipe\.config\.js.*images\.loaderFile/);
  const { images } = await loadNext(project, 'production-build', { images: { loaderFile: 'own.js' } });
  expect(images.loaderFile).toBe('own.js');
});
