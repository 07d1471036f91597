import { cpSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { boxesOf, browserTest, movedBetween, visit } from '../../support/browser.js';
import { fixture } from '../../support/containers.js';
import { createProject } from '../../support/project.js';
import { send, startHost } from '../../support/remote.js';
import { CONFIG, html, rewritten, tagsIn, WIDE } from '../../support/site.js';

browserTest('an adopted poster becomes a WebP, the video keeps its box, and clean restores the page', async () => {
  const page = html('<section title="poster"><video poster="own.jpg"></video></section>');
  const project = createProject({ 'dist/index.html': page, 'dist/own.jpg': WIDE }, { ...CONFIG, widths: [300] });
  cpSync(project.at('dist'), project.at('before'), { recursive: true });
  expect(await project.rewrite()).toMatchObject({ ok: true, diagnostics: [] });
  const [before, after] = [
    await visit(project.at('before'), 'index.html'),
    await visit(project.at('dist'), 'index.html'),
  ];
  expect(after.requests).toEqual([expect.stringMatching(/^imgpipe\/own.*\.webp$/)]);
  const boxes = await boxesOf(after.page);
  expect(boxes[0].box.slice(2), "the video's size").toEqual([900, 600]);
  expect(movedBetween(await boxesOf(before.page), boxes)).toEqual([]);
  expect(await project.rewrite(), 'the second rewrite').toMatchObject({ filesChanged: 0 });
  await project.clean();
  expect(project.snapshot('dist')).toEqual(project.snapshot('before'));
});

test('a poster gets the same in the site and on an allowed host: a WebP, a conversion, rules and presets', async () => {
  const files = { 'a.jpg': WIDE, 'team/b.jpg': WIDE, 'c.heic': fixture('quadrants.heic') };
  const routes = Object.entries(files).map(([name, bytes]) => [`/${name}`, send(bytes)]);
  const { origin, host } = await startHost(Object.fromEntries(routes));
  const attributes = [...Object.keys(files).map((name) => `${name}"`), 'a.jpg" data-imgpipe-preset="thumbnail"'];
  const videos = ['', `${origin}/`].flatMap((start) =>
    attributes.map((rest) => `<video poster="${start}${rest}></video>`),
  );
  const config = { rules: [{ match: '**/team/**', preset: 'avatar' }], remote: { allow: [host] } };
  const { project, tags, diagnostics, adopted } = await rewritten(
    { ...files, 'index.html': html(videos.join('')) },
    config,
  );
  expect(diagnostics).toEqual([]);
  const originals = 3 * WIDE.length + 2 * files['c.heic'].length;
  expect(adopted.bytesBefore, 'each file counts once, and equal downloads are one file').toBe(originals);
  const shown = [];
  for (const { poster } of tags('video')) {
    const { format, width, height } = await sharp(project.read(`dist/${poster}`)).metadata();
    shown.push(`${format} ${width}x${height}`);
  }
  const own = shown.slice(0, attributes.length);
  expect(own).toEqual(['webp 900x600', 'webp 192x192', expect.stringMatching(/^(webp|jpeg) /), 'webp 400x225']);
  expect(shown.slice(attributes.length), 'the remote posters').toEqual(own);
});

test('a poster keeps its URL where another could change the page, and a missing one is named', async () => {
  const video = '<video poster="own.jpg"></video>';
  const pages = {
    'preloaded.html': html(video, '', '<link rel="preload" as="image" href="own.jpg">'),
    'selected.html': html(video, 'video[poster$=".jpg"]{width:9px}'),
    'excluded.html': html(`<p data-imgpipe="off">${video}</p>`),
    'mirrored.html': html('<video poster="img/a.jpg"></video>'),
    'missing.html': html('<video poster="gone.jpg"></video>'),
  };
  const { project, text, diagnostics } = await rewritten({ ...pages, 'own.jpg': WIDE });
  for (const [name, page] of Object.entries(pages))
    expect(tagsIn(text(name), 'video'), name).toEqual(tagsIn(page, 'video'));
  expect(diagnostics).toMatchObject([
    { code: 'missing-image', file: project.at('dist/missing.html') },
    { code: 'video-held-back', message: expect.stringContaining('preloads') },
    { code: 'video-held-back', message: expect.stringContaining('selector') },
  ]);
});
