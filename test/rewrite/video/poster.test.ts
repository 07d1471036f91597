import sharp from 'sharp';
import { expect, test } from 'vitest';
import { boxesOf, browserTest, movedBetween, visit } from '../../support/browser.js';
import { fixture } from '../../support/containers.js';
import { createProject } from '../../support/project.js';
import { send, startHost } from '../../support/remote.js';
import { CONFIG, html, rewritten, tagsIn, WIDE } from '../../support/site.js';

browserTest('a remote poster becomes a WebP, the video keeps its box, and clean restores the page', async () => {
  const { origin, host } = await startHost({ '*': send(WIDE) });
  const pageWith = (poster) => html(`<section title="poster"><video poster="${poster}"></video></section>`);
  const page = pageWith(`${origin}/own.jpg`);
  // The browser gets no other host, so the page to compare with has the same picture as a file of its own.
  const files = { 'dist/index.html': page, 'before/index.html': pageWith('own.jpg'), 'before/own.jpg': WIDE };
  const project = createProject(files, { ...CONFIG, widths: [300], remote: { allow: [host] } });
  const original = project.snapshot('dist');
  expect(await project.rewrite()).toMatchObject({ ok: true, diagnostics: [] });
  const [before, after] = [
    await visit(project.at('before'), 'index.html'),
    await visit(project.at('dist'), 'index.html'),
  ];
  expect(after.requests).toEqual([expect.stringMatching(/^imgpipe\/remote\/.*own.*\.webp$/)]);
  const boxes = await boxesOf(after.page);
  expect(boxes[0].box.slice(2), "the video's size").toEqual([900, 600]);
  expect(movedBetween(await boxesOf(before.page), boxes)).toEqual([]);
  expect(await project.rewrite(), 'the second rewrite').toMatchObject({ filesChanged: 0 });
  await project.clean();
  expect(project.snapshot('dist')).toEqual(original);
});

test('a poster is converted or cropped in the site and on an allowed host, and only a remote one is always replaced', async () => {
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
  const changed = ['webp 192x192', expect.stringMatching(/^(webp|jpeg) /), 'webp 400x225'];
  expect(shown.slice(0, attributes.length), "the site's posters").toEqual(['jpeg 900x600', ...changed]);
  expect(shown.slice(attributes.length), 'the remote posters').toEqual(['webp 900x600', ...changed]);
});

test('a poster keeps its URL where another could change the page, and a missing one is named', async () => {
  const { origin, host } = await startHost({ '*': send(WIDE) });
  const video = `<video poster="${origin}/a.jpg"></video>`;
  const pages = {
    'preloaded.html': html(video, '', `<link rel="preload" as="image" href="${origin}/a.jpg">`),
    'own.html': html('<video poster="own.jpg"></video>'),
    'selected.html': html(video, 'video[poster$=".jpg"]{width:9px}'),
    'excluded.html': html(`<p data-imgpipe="off">${video}</p>`),
    'mirrored.html': html('<video poster="img/a.jpg"></video>'),
    'missing.html': html('<video poster="gone.jpg"></video>'),
  };
  const { project, text, diagnostics } = await rewritten({ ...pages, 'own.jpg': WIDE }, { remote: { allow: [host] } });
  for (const [name, page] of Object.entries(pages))
    expect(tagsIn(text(name), 'video'), name).toEqual(tagsIn(page, 'video'));
  expect(diagnostics).toMatchObject([
    { code: 'missing-image', file: project.at('dist/missing.html') },
    { code: 'video-held-back', message: expect.stringContaining('preloads') },
    { code: 'video-held-back', message: expect.stringContaining('selector') },
  ]);
});
