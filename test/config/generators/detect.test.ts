import { expect, test } from 'vitest';
import { detectGenerator } from '../../../src/config/generators/detect.js';
import { Project } from '../../../src/config/generators/project.js';
import { GENERATORS } from '../../../src/config/generators/table.js';
import { createProject } from '../../support/project.js';
import { read } from '../../support/source.js';

const detect = (files) => detectGenerator(new Project(createProject(files).root));
const needing = (devDependencies, scripts = {}) => ({ 'package.json': JSON.stringify({ scripts, devDependencies }) });

/** The least that makes a project of each generator. */
const BARE = {
  Astro: needing({ astro: '*', vite: '*' }),
  Docusaurus: { 'docusaurus.config.ts': '' },
  Eleventy: needing({ '@11ty/eleventy': '*' }),
  Gatsby: { 'gatsby-config.js': '' },
  Hexo: { ...needing({ hexo: '*' }), '_config.yml': '' },
  Hugo: { 'hugo.toml': '' },
  Jekyll: { '_config.yml': '' },
  MkDocs: { 'mkdocs.yml': '' },
  Next: needing({ next: '*' }),
  Nuxt: { 'nuxt.config.ts': '' },
  Quarto: { '_quarto.yml': '' },
  Sphinx: { 'conf.py': '', 'index.rst': '' },
  SvelteKit: { ...needing({ '@sveltejs/kit': '*', vite: '*' }), 'vite.config.js': '' },
  Vite: { 'vite.config.js': '', 'svelte.config.js': '' },
  VitePress: needing({ vitepress: '*', vite: '*' }),
  Zola: { 'config.toml': 'base_url = "/"', 'themes/a/theme.toml': '' },
};

test.each(GENERATORS.map(({ name }) => name))('%s is recognised, with the defaults that the manual gives', (name) => {
  const { generator, staticFolder, site, base, dev, build } = detect(BARE[name]);
  expect({ name: generator.name, base }).toEqual({ name, base: undefined });
  const [row] = new RegExp(`^\\| ${name}\\b.*`, 'm').exec(read('docs/generators.md'));
  const cells = row.split('|').map((cell) => /`(.*?)`/.exec(cell)?.[1]);
  expect([staticFolder, site, dev, build]).toEqual([cells[2], cells[3], cells[5], cells[6]]);
  expect(Boolean(generator.readsImages), 'the mirror is made first').toBe(row.includes('†'));
  expect(build, 'its own build command').toMatch(generator.buildPattern);
  expect(dev, 'its dev command').not.toMatch(generator.buildPattern);
});

test.each([
  [
    'VitePress',
    {
      'guide/.vitepress/config.mts': `
        const sidebar = () => [{ base: '/no/', pattern: /['{]/ }];
        export default defineConfig({ themeConfig: { sidebar: { '/a/': { base: '/a/' } } }, srcDir: './pages', base: '/docs/' });`,
    },
    ['guide/pages/public', 'guide/.vitepress/dist', '/docs/'],
  ],
  [
    'VitePress',
    needing({ vitepress: '*' }, { 'docs:build': 'vitepress build web --outDir=www' }),
    ['web/public', 'www', undefined],
  ],
  [
    'Docusaurus',
    {
      'docusaurus.config.ts': `const baseUrl = '/walks/';
        const config: Config = { presets: [['classic', { url: 'https://no.example' }]], url: 'https://example.com', baseUrl,
          staticDirectories: ['files', 'static'] };`,
    },
    ['files', 'build', 'https://example.com/walks/'],
  ],
  [
    'SvelteKit',
    {
      'svelte.config.js': `import adapter from '@sveltejs/adapter-static';
        export default { kit: { adapter: adapter({ pages: 'www', assets: 'www' }), paths: { base: '/app' } } };`,
    },
    ['static', 'www', '/app/'],
  ],
  [
    'SvelteKit',
    {
      'vite.config.js': `import { sveltekit } from '@sveltejs/kit/vite';
        export default { plugins: [sveltekit({ files: { assets: 'files' }, adapter: adapter({ pages: 'www' }) })] };`,
    },
    ['files', 'www', undefined],
  ],
  [
    'Next',
    { 'next.config.js': "module.exports = { output: 'export', distDir: 'www', basePath: '/a' }" },
    ['public', 'www', '/a/'],
  ],
  ['Next', { 'next.config.js': "module.exports = { distDir: 'cache' }" }, ['public', 'out', undefined]],
  [
    'Nuxt',
    { 'nuxt.config.ts': "export default defineNuxtConfig({ auth: { baseURL: '/api' }, app: { baseURL: '/a/' } })" },
    ['public', '.output/public', '/a/'],
  ],
  ['Nuxt', needing({ nuxt: '^2.17.0' }), ['static', 'dist', undefined]],
  ['Gatsby', { 'gatsby-config.js': 'module.exports = { pathPrefix: `/blog` }' }, ['static', 'public', '/blog/']],
  [
    'Gatsby',
    { ...needing({}, { build: 'gatsby build' }), 'gatsby-config.js': "module.exports = { pathPrefix: '/blog' }" },
    ['static', 'public', undefined],
  ],
  [
    'Hexo',
    { ...BARE.Hexo, '_config.yml': 'feed:\n  url: "/no"\nurl: http://example.com/a # mine\npublic_dir: www/\n' },
    ['source', 'www', 'http://example.com/a/'],
  ],
  [
    'Zola',
    { 'zola.toml': 'base_url = "https://walks.example"\n[extra]\noutput_dir = "no"' },
    ['static', 'public', 'https://walks.example/'],
  ],
  [
    'Hugo',
    { ...needing({}, { build: 'npm run css && hugo --minify -d www' }), 'hugo.toml': "staticDir = [\n 'files',\n]" },
    ['files', 'www', undefined],
  ],
  [
    'MkDocs',
    { 'mkdocs.yml': 'site_url: https://example.com/a\r\ndocs_dir: "my docs"\r\nsite_dir: !ENV OUT\r\n' },
    ['my docs', 'site', 'https://example.com/a/'],
  ],
  ['Sphinx', { 'docs/source/conf.py': '', 'docs/source/index.md': '' }, ['docs/source', 'docs/build/html', undefined]],
  [
    'Quarto',
    { '_quarto.yml': 'project:\n  type: book\nbook:\n  site-url: https://example.com/b\nformat:\n  type: no\n' },
    ['.', '_book', 'https://example.com/b/'],
  ],
  ['Quarto', { '_quarto.yml': 'project: {type: website, output-dir: docs}' }, ['.', 'docs', undefined]],
  ['Quarto', { '_quarto.yml': 'a: &a\n  output-dir: >-\n    www\nproject:\n  <<: *a\n' }, ['.', 'www', undefined]],
  [
    'MkDocs',
    { 'mkdocs.yml': '\ufeff---\nsite_dir:\n  www\ncopyright: |\n  docs_dir: no\nemoji: !!python/name:a.b\n---\n' },
    ['docs', 'www', undefined],
  ],
  [
    'MkDocs',
    { 'mkdocs.yml': 'INHERIT: a/base.yml\ndocs_dir: pages', 'a/base.yml': 'docs_dir: no\nsite_dir: www' },
    ['pages', 'www', undefined],
  ],
  ['Hugo', { 'hugo.toml': "[ params ]\npublishDir = 'no'" }, ['static', 'public', undefined]],
  [
    'Hugo',
    { 'hugo.toml': 'title = """\nstaticDir = "no"\n"""\n"publishdir" = """www"""' },
    ['static', 'www', undefined],
  ],
  [
    'Hugo',
    { 'hugo.json': '{ "publishDir": "no", "staticDir": "files" }', 'config/production/hugo.yaml': 'publishDir: www' },
    ['files', 'www', undefined],
  ],
])('the folders and base of %s follow its config (%#)', (name, files, expected) => {
  const { generator, staticFolder, site, base } = detect(files);
  expect([generator.name, staticFolder, site, base]).toEqual([name, ...expected]);
});

test.each([
  ['a framework on top of Vite', needing({ vite: '*', '@solidjs/start': '*' })],
  ['a tool that has its scripts bundled by Vite', needing({ vite: '*' }, { build: 'other build' })],
  ['Nikola', { 'conf.py': '', 'posts/a.rst': '' }],
  ['Jupyter Book', { '_config.yml': '', '_toc.yml': '' }],
])('%s is not taken for a generator with a like file', (_, files) => {
  expect(detect(files)).toBeUndefined();
});
