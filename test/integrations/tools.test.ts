import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { browserTest, loadAll, open } from '../support/browser.js';
import { jpeg } from '../support/pictures.js';
import { tagsIn } from '../support/site.js';
import { example, freePort, startTool, untilServed } from '../support/tools.js';

/** Each tool is configured to serve under /docs/ and to build into out/. */
const TOOLS = {
  vite: {
    build: ['build', '--base', '/docs/', '--outDir', 'out'],
    dev: (port) => ['--base', '/docs/', '--host', '127.0.0.1', '--port', port],
  },
  astro: {
    build: ['build', '--base', '/docs/', '--outDir', 'out'],
    dev: (port) => ['dev', '--base', '/docs/', '--host', '127.0.0.1', '--port', port],
  },
  eleventy: {
    build: ['--pathprefix', 'docs', '--output', 'out'],
    dev: (port) => ['--serve', '--pathprefix', 'docs', '--port', port],
  },
};

describe.each(Object.entries(TOOLS))('%s', (name, { build, dev }) => {
  test('a build publishes the mirror and rewrites the pages, under its base and in its folder', async () => {
    const project = example(name);
    const { code, stdout, stderr } = await startTool(project, name, ...build).exited;
    // Vite lists the time that plugins took when a build is slow, as on a busy machine.
    const warnings = stderr.replace(/\[PLUGIN_TIMINGS\].*?Learn more at \S+\s*/s, '');
    expect({ code, warnings }).toEqual({ code: 0, warnings: '' });
    expect(stdout).toMatch(/<img> tags? on 1 page/);
    const [hero] = tagsIn(project.text('out/index.html'));
    expect(hero).toMatchObject({
      src: '/docs/img/dawn.jpg',
      width: '900',
      fetchpriority: 'high',
      // A page with scripts has AVIF in the image's own srcset, and any other has it in a <source>.
      srcset: expect.stringMatching(/^\/docs\/img\/dawn-300w\.(avif|webp) 300w/),
    });
    const checked = await project.check({ site: 'out', base: '/docs/', strict: true });
    // Vite's example has a script that imports the manifest, and so names its pictures.
    expect(checked.diagnostics.map(({ code }) => code)).toEqual(name === 'vite' ? ['scripts-not-weighed'] : []);
    expect(project.list('out/img')).toContain('phone.jpg');
    expect(project.has('dist'), 'the default site folder was created').toBe(false);
  });

  test('a damaged photo fails the build by name, and the rest are done', async () => {
    const project = example(name, { 'src/img/broken.jpg': '' });
    const { code, stderr } = await startTool(project, name, ...build).exited;
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/broken\.jpg.*empty/) });
    expect(project.list('out/img')).toContain('dawn.webp');
  });

  browserTest(
    'its dev server shows the mirror, waits for a new photo, and reloads the page when one changes',
    async () => {
      const project = example(name);
      const port = await freePort();
      const root = `http://127.0.0.1:${port}/docs/`;
      const server = startTool(project, name, ...dev(String(port)));
      await untilServed(root);
      const get = async (path) => {
        const response = await fetch(`${root}img/${path}`);
        const bytes = Buffer.from(await response.arrayBuffer());
        const type = response.headers.get('content-type');
        return type?.startsWith('image/') ? `${type} ${(await sharp(bytes).metadata()).width}` : 'none';
      };
      const [jpegReply, heicReply, missingReply] = await Promise.all(
        ['dawn.jpg', 'phone.heic', 'nothing.jpg'].map(get),
      );
      expect(jpegReply, 'type and width served for a JPEG').toBe('image/jpeg 900');
      expect(heicReply, 'type and width served for a HEIC').toBe('image/jpeg 96');
      expect(missingReply, 'image served for a missing file').toBe('none');

      const page = await open(root);
      const widths = () =>
        loadAll(page)
          .then(() => page.$$eval('img', (all) => [all[0].naturalWidth, all.length]))
          .catch(() => []);
      await expect.poll(widths).toEqual([900, 3]);
      project.write({ 'src/img/new café.jpg': await jpeg(800, 600, 2) });
      expect(await get('new%20caf%C3%A9-600w.avif')).toBe('image/avif 600');
      await expect.poll(widths).toEqual([900, 4]);
      project.write({ 'src/img/dawn.jpg': await jpeg(700, 500, 3) });
      await expect.poll(widths).toEqual([700, 4]);

      server.child.kill('SIGTERM');
      expect((await server.exited).stderr).not.toMatch(/imgpipe|img\//);
    },
  );
});

test('Eleventy takes the plugin from a CommonJS config, and its dry run writes nothing', async () => {
  const project = example('eleventy', {
    '.eleventy.js':
      "module.exports = (config) => { config.addPlugin(require('imgpipe/eleventy'), { formats: ['webp'] }); config.setInputDirectory('src') }",
    'package.json': '{}',
  });
  project.remove('eleventy.config.js');
  expect(await startTool(project, 'eleventy', '--dryrun').exited, 'the dry run').toMatchObject({ code: 0 });
  expect(project.has('_site'), 'the dry run created _site').toBe(false);
  expect(await startTool(project, 'eleventy').exited, 'the real run').toMatchObject({ code: 0 });
  expect(project.list('_site/img')).toContain('dawn.webp');
  expect(project.list('_site/img')).not.toContain('dawn.avif');
});
