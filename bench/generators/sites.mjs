// Describes the article site in each generator, with its default theme where it has one.
//
// - `packages` are installed from npm, and the first one's version is reported. Any other generator has to be on PATH,
//   and `versionFlag` makes it print its version. `needs` says what to install.
// - `folderOf` says where a picture goes. Where a generator can bundle pictures, two of the four are left to it.
// - `article` is the URL path of the article.
import {
  HEADLINE,
  htmlArticle,
  htmlHome,
  markdownArticle,
  markdownHome,
  ORIGIN,
  restructuredArticle,
  TITLE,
} from './article.mjs';

const isBundled = (picture) => picture === 'photo2.jpg' || picture === 'screenshot.png';
const inImg = (picture) => `/img/${picture}`;
const inImgOr = (prefix) => (picture) => (isBundled(picture) ? prefix + picture : inImg(picture));
const exported = (value) => `export default ${JSON.stringify(value)};\n`;
const frontMatter = (title, more = '') => `---\ntitle: ${title}\n${more}---\n\n`;
const htmlPage = (head, body) =>
  `<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>${TITLE}</title>${head}</head>\n<body>${body}</body></html>\n`;

const PLAIN_CSS = 'main { max-width: 46rem; margin: auto; padding: 0 0.5rem } img { max-width: 100%; height: auto }\n';
const TAILWIND_CSS = '@import "tailwindcss";\n@plugin "@tailwindcss/typography";\n';
const PROSE = 'prose mx-auto p-4';
const REACT = { react: '19.3.1', 'react-dom': '19.3.1' };
const TAILWIND = { tailwindcss: '4.3.5', '@tailwindcss/typography': '0.5.20' };
const NEXT_TAGS = {
  'hero.jpg': 'Image width={1800} height={1200} priority',
  'photo1.jpg': 'Image width={1800} height={1200}',
};
const tailwindPage = (body) =>
  htmlPage('<link rel="stylesheet" href="/src/site.css">', `<main class="${PROSE}">${body}</main>`);

export const GENERATORS = {
  docusaurus: {
    packages: {
      '@docusaurus/core': '3.10.2',
      '@docusaurus/preset-classic': '3.10.2',
      '@mdx-js/react': '3.1.1',
      ...REACT,
    },
    packageJson: { browserslist: ['defaults', 'not op_mini all'] },
    command: ['docusaurus', 'build'],
    output: 'build',
    article: '/docs/article',
    folderOf: (picture) => (isBundled(picture) ? 'docs' : 'static/img'),
    files: {
      'docusaurus.config.js': exported({
        title: TITLE,
        url: ORIGIN,
        baseUrl: '/',
        presets: [['classic', { blog: false }]],
        themeConfig: { navbar: { title: TITLE } },
      }),
      'src/pages/index.md': frontMatter(TITLE) + markdownHome('/docs/article'),
      'docs/article.md': frontMatter(HEADLINE) + markdownArticle(inImgOr('./')),
    },
  },
  gatsby: {
    packages: { gatsby: '5.16.1', react: '18.3.1', 'react-dom': '18.3.1' },
    // Gatsby's own version of sharp downloads its binaries from outside the npm registry.
    packageJson: { overrides: { sharp: '0.34.5' } },
    command: ['gatsby', 'build'],
    output: 'public',
    article: '/article/',
    folderOf: () => 'static/img',
    files: {
      'gatsby-config.js': 'module.exports = {};\n',
      'gatsby-browser.js': "import './src/site.css';\n",
      'src/site.css': PLAIN_CSS,
      'src/pages/index.js': `import { Link } from 'gatsby';
        import React from 'react';
        export default function Home() { return <main>${htmlHome('/article/', 'Link', 'to')}</main>; }`,
      'src/pages/article.js': `import React from 'react';
        export default function Article() { return <main>${htmlArticle(inImg)}</main>; }`,
    },
  },
  hexo: {
    packages: {
      hexo: '8.1.2',
      'hexo-generator-index': '4.0.0',
      'hexo-renderer-ejs': '2.0.0',
      'hexo-renderer-marked': '7.0.1',
      'hexo-renderer-stylus': '3.0.1',
      'hexo-theme-landscape': '1.1.0',
    },
    // Hexo recognises a project by this key.
    packageJson: { hexo: { version: '8.1.2' } },
    command: ['hexo', 'generate', '--force'],
    output: 'public',
    article: '/article/',
    folderOf: () => 'source/img',
    files: {
      '_config.yml': `title: ${TITLE}\nurl: ${ORIGIN}\ntheme: landscape\npermalink: :title/\n`,
      // The marker ends the excerpt, which keeps the pictures off the home page.
      'source/_posts/article.md': `${frontMatter(HEADLINE, 'date: 2025-06-01\n')}In four pictures.\n\n<!-- more -->\n\n${markdownArticle(inImg)}`,
    },
  },
  hugo: {
    needs: 'hugo from Debian',
    versionFlag: 'version',
    command: ['hugo'],
    output: 'public',
    article: '/article/',
    folderOf: () => 'static/img',
    // Hugo has no default theme. Like many themes, this one writes every URL with the whole `baseURL`.
    files: {
      'config.toml': `baseURL = '${ORIGIN}/'\ntitle = '${TITLE}'\ndisableKinds = ['taxonomy', 'term']\n`,
      'layouts/_default/baseof.html': htmlPage(
        '<link rel="canonical" href="{{ .Permalink }}"><link rel="stylesheet" href="{{ absURL `site.css` }}">',
        '<main>{{ block "main" . }}{{ end }}</main>',
      ),
      'layouts/index.html': `{{ define "main" }}${htmlHome('{{ absURL `article/` }}')}{{ end }}`,
      'layouts/_default/single.html': '{{ define "main" }}<h1>{{ .Title }}</h1>{{ .Content }}{{ end }}',
      'layouts/_default/_markup/render-image.html': '<img src="{{ absURL .Destination }}" alt="{{ .Text }}">',
      'static/site.css': PLAIN_CSS,
      'content/article.md': frontMatter(HEADLINE) + markdownArticle(inImg),
    },
  },
  jekyll: {
    needs: 'jekyll and jekyll-theme-minima from Debian',
    versionFlag: '--version',
    command: ['jekyll', 'build'],
    output: '_site',
    article: '/article/',
    folderOf: () => 'img',
    files: {
      '_config.yml': `title: ${TITLE}\ntheme: minima\npermalink: /:title/\n`,
      'index.md': frontMatter(TITLE, 'layout: home\n'),
      '_posts/2025-06-01-article.md': frontMatter(HEADLINE, 'layout: post\n') + markdownArticle(inImg),
    },
  },
  mkdocs: {
    needs: 'mkdocs and mkdocs-material from Debian',
    versionFlag: '--version',
    command: ['mkdocs', 'build'],
    output: 'site',
    article: '/article/',
    folderOf: () => 'docs/img',
    files: {
      'mkdocs.yml': `site_name: ${TITLE}\ntheme: material\n`,
      'docs/index.md': frontMatter(TITLE) + markdownHome('article.md'),
      'docs/article.md': frontMatter(HEADLINE) + markdownArticle((picture) => `img/${picture}`),
    },
  },
  next: {
    packages: { next: '16.5.0', ...REACT, ...TAILWIND, '@tailwindcss/postcss': '4.3.5' },
    command: ['next', 'build'],
    output: 'out',
    article: '/article',
    folderOf: () => 'public/img',
    // An export with no loader has to leave `next/image` unoptimized.
    files: {
      'next.config.mjs': exported({ output: 'export', images: { unoptimized: true } }),
      'postcss.config.mjs': exported({ plugins: ['@tailwindcss/postcss'] }),
      '.gitignore': '.next\nnode_modules\nout\n',
      'app/site.css': TAILWIND_CSS,
      'app/layout.js': `import './site.css';
        export default ({ children }) => <html lang="en"><body><main className="${PROSE}">{children}</main></body></html>;`,
      'app/page.js': `import Link from 'next/link';
        export default () => <>${htmlHome('/article', 'Link')}</>;`,
      'app/article/page.js': `import Image from 'next/image';
        export default () => <>${htmlArticle(inImg, (picture) => NEXT_TAGS[picture] ?? 'img')}</>;`,
    },
  },
  nuxt: {
    packages: { nuxt: '4.7.1' },
    packageJson: { type: 'module' },
    command: ['nuxt', 'generate'],
    output: '.output/public',
    article: '/article',
    folderOf: (picture) => (isBundled(picture) ? 'app/assets' : 'public/img'),
    files: {
      'nuxt.config.js': exported({ compatibilityDate: '2025-07-15', css: ['~/assets/site.css'] }),
      'app/assets/site.css': PLAIN_CSS,
      'app/app.vue': '<template><main><NuxtPage /></main></template>',
      'app/pages/index.vue': `<template><div>${htmlHome('/article', 'NuxtLink', 'to')}</div></template>`,
      'app/pages/article.vue': `<template><div>${htmlArticle(inImgOr('~/assets/'))}</div></template>`,
    },
  },
  quarto: {
    needs: 'quarto from conda-forge',
    versionFlag: '--version',
    command: ['quarto', 'render'],
    output: '_site',
    article: '/article.html',
    folderOf: () => 'img',
    files: {
      '_quarto.yml': `project:\n  type: website\nwebsite:\n  title: ${TITLE}\n`,
      'index.qmd': frontMatter(TITLE) + markdownHome('article.qmd'),
      'article.qmd': frontMatter(HEADLINE) + markdownArticle(inImg),
    },
  },
  sphinx: {
    needs: 'python3-sphinx from Debian',
    versionFlag: '--version',
    command: ['sphinx-build', '-E', 'source', 'build'],
    output: 'build',
    article: '/article.html',
    folderOf: () => 'source',
    files: {
      'source/conf.py': `project = '${TITLE}'\n`,
      'source/index.rst': `${TITLE}\n${'='.repeat(TITLE.length)}\n\n.. toctree::\n\n   article\n`,
      'source/article.rst': `${HEADLINE}\n${'='.repeat(HEADLINE.length)}\n\n${restructuredArticle((picture) => picture)}`,
    },
  },
  starlight: {
    packages: { '@astrojs/starlight': '0.42.9', astro: '7.4.13' },
    packageJson: { type: 'module' },
    command: ['astro', 'build'],
    output: 'dist',
    article: '/article/',
    folderOf: (picture) => (isBundled(picture) ? 'src/content/docs' : 'public/img'),
    files: {
      'astro.config.mjs': `import starlight from '@astrojs/starlight';
        export default { integrations: [starlight({ title: '${TITLE}' })] };`,
      'src/content.config.js': `import { docsLoader } from '@astrojs/starlight/loaders';
        import { docsSchema } from '@astrojs/starlight/schema';
        import { defineCollection } from 'astro:content';
        const docs = defineCollection({ loader: docsLoader(), schema: docsSchema() });
        export const collections = { docs };`,
      'src/content/docs/index.md': frontMatter(TITLE) + markdownHome('/article/'),
      'src/content/docs/article.md': frontMatter(HEADLINE) + markdownArticle(inImgOr('./')),
    },
  },
  sveltekit: {
    packages: {
      '@sveltejs/kit': '3.4.1',
      '@sveltejs/adapter-static': '4.0.1',
      '@sveltejs/vite-plugin-svelte': '7.3.3',
      svelte: '5.60.1',
      vite: '8.4.2',
    },
    packageJson: { type: 'module' },
    command: ['vite', 'build'],
    output: 'build',
    article: '/article',
    folderOf: () => 'static/img',
    files: {
      'vite.config.js': `import staticAdapter from '@sveltejs/adapter-static';
        import * as kit from '@sveltejs/kit/vite';
        export default { plugins: [kit.sveltekit({ adapter: staticAdapter() })] };`,
      'src/app.html': htmlPage('%sveltekit.head%', '<main>%sveltekit.body%</main>'),
      'src/site.css': PLAIN_CSS,
      'src/routes/+layout.js': 'export const prerender = true;\n',
      'src/routes/+layout.svelte':
        "<script>import '../site.css'; const props = $props();</script>{@render props.children()}",
      'src/routes/+page.svelte': htmlHome('/article'),
      'src/routes/article/+page.svelte': htmlArticle(inImg),
    },
  },
  tailwind: {
    packages: { ...TAILWIND, '@tailwindcss/vite': '4.3.5', vite: '8.4.2' },
    packageJson: { type: 'module' },
    command: ['vite', 'build'],
    output: 'dist',
    article: '/article.html',
    folderOf: (picture) => (isBundled(picture) ? 'src' : 'public/img'),
    files: {
      'vite.config.js': `import tailwind from '@tailwindcss/vite';
        const input = ['index.html', 'article.html'];
        export default { plugins: [tailwind()], build: { rollupOptions: { input } } };`,
      'src/site.css': TAILWIND_CSS,
      'index.html': tailwindPage(htmlHome('/article.html')),
      'article.html': tailwindPage(htmlArticle(inImgOr('/src/'))),
    },
  },
  vitepress: {
    packages: { vitepress: '1.6.4' },
    packageJson: { type: 'module' },
    command: ['vitepress', 'build', 'docs'],
    output: 'docs/.vitepress/dist',
    article: '/article.html',
    folderOf: (picture) => (isBundled(picture) ? 'docs' : 'docs/public/img'),
    files: {
      'docs/.vitepress/config.js': exported({ title: TITLE }),
      'docs/index.md': `# ${TITLE}\n\n${markdownHome('/article')}`,
      'docs/article.md': `# ${HEADLINE}\n\n${markdownArticle(inImgOr('./'))}`,
    },
  },
};
