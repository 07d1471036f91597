// VitePress and SvelteKit are too heavy to install for every test run, so these tests drive Vite in the way that they do.
import { cpSync, rmSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { build, createBuilder } from 'vite';
import { expect, test } from 'vitest';
import imgpipe from '../../src/integrations/vite.js';
import { createProject } from '../support/project.js';
import { html, tagsIn, WIDE } from '../support/site.js';
import { COUNTING_CONFIG, inline, recordingLogger, textOfAll } from '../support/vite.js';

const FILES = { 'package.json': '{"type":"module"}', 'imgpipe.config.js': COUNTING_CONFIG, 'src/img/a.jpg': WIDE };
const RESPONSIVE = { src: '/docs/img/a.jpg', srcset: expect.stringContaining('/docs/img/a-300w.') };

test('in VitePress, images resolve, and the pages that it writes after both bundles are rewritten last', async () => {
  const project = createProject({ ...FILES, 'docs/app.js': "export { default } from '/img/a.jpg'" });
  const outDir = project.at('docs/.vitepress/dist');
  const site = {
    outDir,
    logger: recordingLogger(),
    buildEnd: async () =>
      project.write({ 'docs/.vitepress/dist/own.html': html('<img src="/docs/img/a.jpg" alt="">') }),
  };
  for (const ssr of [false, true]) {
    await build(
      inline(project, {
        root: project.at('docs'),
        base: '/docs/',
        plugins: [{ name: 'vitepress', config: () => ({ vitepress: site }) }, imgpipe()],
        build: { ssr, outDir: ssr ? project.at('temp') : outDir, rollupOptions: { input: project.at('docs/app.js') } },
      }),
    );
  }
  const { default: url } = await import(pathToFileURL(project.at('temp/app.js')).href);
  project.write({ 'docs/.vitepress/dist/index.html': html(`<img src="${url}" alt="">`) });
  await site.buildEnd(site);

  for (const page of ['index.html', 'own.html'])
    expect(tagsIn(project.text(`docs/.vitepress/dist/${page}`))[0], page).toMatchObject(RESPONSIVE);
  expect(site.logger.lines.filter((line) => /2 <img> tags on 2 pages/.test(line))).toHaveLength(1);
  expect(project.text('evaluations.txt')).toBe('config trial ');
});

const KIT_OPTIONS = { outDir: '.kit', paths: { base: '/docs' } };

function kitProject(pages = ['index.html', 'blog/post.html']) {
  const project = createProject({
    ...FILES,
    'app.css': 'p{background:url(/img/a.jpg)}',
    'app.js': "import './app.css'; import { baseUrl } from 'virtual:imgpipe'; console.log(baseUrl)",
  });
  const out = (name) => project.at(`.kit/output/${name}`);
  const bundle = (name) => ({ outDir: out(name), rollupOptions: { input: project.at('app.js') } });
  const prerender = () => {
    if (!project.has('.kit/output/client/img/a.jpg')) throw new Error('404 /docs/img/a.jpg');
    for (const page of pages)
      project.write({ [`.kit/output/prerendered/pages/${page}`]: html('<img src="/docs/img/a.jpg" alt="">') });
  };
  // As adapter-node does, this keeps the pages apart from the other files.
  const adapt = () => {
    cpSync(out('client'), project.at('build/client'), { recursive: true });
    if (pages.length > 0) cpSync(out('prerendered/pages'), project.at('build/pages'), { recursive: true });
    rmSync(out('.'), { recursive: true });
  };
  return { project, bundle, prerender, adapt };
}

async function buildAsKit3({ project, bundle, prerender, adapt }, customLogger = recordingLogger()) {
  const kit = [
    {
      name: 'vite-plugin-sveltekit-setup',
      api: { options: KIT_OPTIONS },
      configResolved({ plugins }) {
        for (const { name } of plugins.filter((one) => one.transformIndexHtml && one.name.startsWith('imgpipe')))
          customLogger.warn(`${name} uses transformIndexHtml`);
      },
    },
    {
      name: 'vite-plugin-sveltekit-compile',
      async buildApp(builder) {
        await builder.build(builder.environments.ssr);
        await builder.build(builder.environments.client);
        prerender();
      },
    },
    { name: 'vite-plugin-sveltekit-adapter', buildApp: { order: 'post', handler: adapt } },
  ];
  const builder = await createBuilder(
    inline(project, {
      base: './',
      customLogger,
      plugins: [imgpipe(), kit],
      builder: { sharedConfigBuild: true, sharedPlugins: true },
      environments: { ssr: { build: bundle('server') }, client: { build: bundle('client') } },
    }),
  );
  await builder.buildApp();
}

function buildAsKit2({ project, bundle, prerender, adapt }, customLogger) {
  const buildOne = (ssr) => {
    const buildClient = async () => {
      await buildOne(false);
      prerender();
    };
    const hooks = { writeBundle: { sequential: true, handler: buildClient }, closeBundle: adapt };
    const kit = [
      { name: 'vite-plugin-sveltekit-setup', api: { options: { kit: KIT_OPTIONS } } },
      { name: 'vite-plugin-sveltekit-compile', ...(ssr && hooks) },
    ];
    const options = { ssr, ...bundle(ssr ? 'server' : 'client') };
    return build(inline(project, { base: './', customLogger, plugins: [imgpipe(), kit], build: options }));
  };
  return buildOne(true);
}

test.each([
  [2, buildAsKit2],
  [3, buildAsKit3],
])('in SvelteKit %i, prerendering finds the images, and the adapter gets rewritten pages', async (_, buildAsKit) => {
  const kit = kitProject();
  const logger = recordingLogger();
  await buildAsKit(kit, logger);
  const { project } = kit;
  expect(project.list('build/pages')).toEqual(['blog/post.html', 'index.html']);
  for (const page of project.list('build/pages'))
    expect(tagsIn(project.text(`build/pages/${page}`))[0], page).toMatchObject(RESPONSIVE);
  expect(project.list('build/client').filter((name) => !/^(img|assets)\//.test(name))).toEqual([]);
  expect(project.list('build/client/img')).toContain('a-300w.webp');
  expect(textOfAll(project, 'build/client', '.css')).toContain('url(/docs/img/a.jpg)');
  expect(textOfAll(project, 'build/client', '.js')).toMatch(/["`]\/docs\/img\/["`]/);
  expect(logger.lines.join('\n')).not.toContain('transformIndexHtml');
  expect(project.text('evaluations.txt')).toBe('config trial ');
});

test('a SvelteKit app with no prerendered page gets its images, and is told why no page was rewritten', async () => {
  const kit = kitProject([]);
  const logger = recordingLogger();
  await buildAsKit3(kit, logger);
  expect(kit.project.list('build/client/img')).toContain('a.webp');
  expect(logger.lines.join('\n')).toMatch(/No page is prerendered/);
});
