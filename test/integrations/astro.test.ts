import { expect, test } from 'vitest';
import imgpipe from '../../src/integrations/astro.js';
import { browserTest, loadAll, visit } from '../support/browser.js';
import { jpeg } from '../support/pictures.js';
import { example, startTool } from '../support/tools.js';
import { COUNTING_CONFIG } from '../support/vite.js';

/** Tailwind 4 puts its reset and its utilities in these layers. */
const TAILWIND = `@layer theme, base, components, utilities;
  @layer base { img { display: block; max-width: 100%; height: auto } }
  @layer utilities { .size-16 { width: 4rem; height: 4rem } }`;

const LAYOUT = `---
import { ClientRouter } from 'astro:transitions';
import './site.css';
---
<html lang="en"><head><meta charset="utf-8"><title>Site</title><ClientRouter /></head><body><slot /></body></html>`;

const pageWith = (body) => `---\nimport Layout from '../layout.astro';\n---\n<Layout>${body}</Layout>`;

browserTest('images keep their boxes when <ClientRouter /> swaps in other pages', async () => {
  const files = {
    'imgpipe.config.js': COUNTING_CONFIG,
    'astro.config.mjs': `import imgpipe from 'imgpipe/astro';
      export default { integrations: [imgpipe()], build: { format: 'file', inlineStylesheets: 'never' } }`,
    'src/site.css': TAILWIND,
    'src/layout.astro': LAYOUT,
    'src/img/face.jpg': await jpeg(600, 500),
    'src/pages/index.astro': pageWith('<a href="/team.html">Team</a><img src="/img/dawn.jpg" alt="">'),
    'src/pages/team.astro': pageWith(
      '<a href="/text.html">Text</a><img class="size-16" src="/img/face.jpg" alt=""><img src="/img/face.jpg" alt="">',
    ),
    'src/pages/text.astro': pageWith('<a href="/team.html">Team</a>'),
  };
  const project = example('astro', files, null);
  const { code, stderr } = await startTool(project, 'astro', 'build').exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(project.text('evaluations.txt')).toBe('config trial ');

  for (const start of ['index.html', 'text.html']) {
    const { page, errors, close } = await visit(project.at('dist'), start);
    await page.evaluate(() => Object.assign(self, { isSameDocument: true }));
    await page.click('a');
    await page.waitForSelector('img.size-16');
    await loadAll(page);
    const images = await page.$$eval('img', (all) =>
      all.map((one) => `${one.offsetWidth}x${one.offsetHeight} ${one.currentSrc.split('.').at(-1)}`),
    );
    expect(images, `after a click on ${start}`).toEqual(['64x64 avif', '600x500 avif']);
    expect(await page.evaluate(() => self.isSameDocument), 'the router handled the click').toBe(true);
    expect(errors).toEqual([]);
    await close();
  }
});

test('a stylesheet that names a source gets its mirror file under the base, and no original is emitted', async () => {
  // With the mirror at the web root, a URL that already has the base also lies in the mirror's folder.
  const project = example('astro', {
    'astro.config.mjs':
      "import imgpipe from 'imgpipe/astro'; export default { integrations: [imgpipe({ outputUrl: '/' })] }",
    'src/site.css': '.a{background:url(./img/dawn.jpg)}.b{background:url(/docs/dawn.jpg)}',
    'src/pages/index.astro': `---\nimport '../site.css';\n---
      <html><head></head><body><p class="c"></p></body></html><style>.c{background:url(../img/dawn.jpg)}</style>`,
  });
  const { code, stderr } = await startTool(project, 'astro', 'build', '--base', '/docs').exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining('imgpipe') });
  expect(project.text('dist/index.html').match(/{background:url\(.*?\)/g)).toEqual(
    Array(3).fill('{background:url(/docs/dawn.jpg)'),
  );
  expect(project.list('dist/_astro').filter((name) => name.endsWith('.jpg'))).toEqual([]);
});

test('under Astro 4, which gives no buildOutput, the integration says which version it needs', () => {
  expect(() => imgpipe().hooks['astro:config:done']({ config: {} })).toThrow(/needs Astro 5 or later/);
});
