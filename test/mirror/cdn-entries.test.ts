import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/settings.js';
import { Image } from '../../src/integrations/react.js';
import { getImage, imageUrl, renderImage } from '../../src/markup/index.js';
import { hasOutdatedCdnUrls } from '../../src/mirror/cdn-entries.js';
import { IMGIX, imgixSrcset, imgixUrl } from '../support/cdn.js';
import { fixture } from '../support/containers.js';
import { animation, jpeg } from '../support/pictures.js';
import { cleanBuild, codes, createProject } from '../support/project.js';
import { tagsIn } from '../support/site.js';

const CONFIG = { widths: [20, 40, 100], effort: 'fast', cdn: IMGIX };
const PHOTO = await jpeg(64, 48);

test('a build makes only mirror files, and lists CDN URLs for the pictures that a CDN does not spoil', async () => {
  const kept = {
    'dither.jpg': { dither: 'bayer' },
    'exact.jpg': { lossless: true },
    'pixels.jpg': { kernel: 'nearest' },
    'off.jpg': { formats: [] },
  };
  const project = createProject(
    {
      'src/img/a.jpg': PHOTO,
      'src/img/phone.heic': fixture('quadrants.heic'),
      'src/img/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="10" height="10"/>',
      'src/img/moving.gif': await animation(50, 50, [100, 100]).gif().toBuffer(),
      'src/img/images.json': JSON.stringify(kept),
      ...Object.fromEntries(Object.keys(kept).map((name) => [`src/img/${name}`, PHOTO])),
    },
    { ...CONFIG, base: '/docs/' },
  );
  const { manifest, ...result } = await project.build();
  expect(codes(result)).toEqual([]);
  expect(project.list()).toEqual([...Object.keys(manifest.images), 'imgpipe.json'].sort());
  expect(project.manifest(), 'the stored manifest').toEqual({ version: 1, images: manifest.images });
  expect(Object.keys(manifest.images).filter((name) => manifest.images[name].cdn)).toEqual(['a.jpg', 'phone.jpg']);
  expect(manifest.images['a.jpg'].cdn).toEqual(
    [20, 40, 64].map((width) => ({ url: imgixUrl('/docs/img/a.jpg', width), width })),
  );
});

test('switching the CDN on and off gives the output of a clean build, and encodes no mirror file again', async () => {
  const project = createProject({ 'src/img/a.jpg': PHOTO }, { ...CONFIG, cdn: false });
  await project.build();
  const without = project.snapshot();
  project.configure(CONFIG);
  expect(await project.build()).toMatchObject({ encoded: 0, filesRemoved: 6 });
  expect(project.snapshot()).toEqual(await cleanBuild(project));
  project.configure({ ...CONFIG, cdn: false });
  await project.build();
  expect(project.snapshot()).toEqual(without);
});

test('a function that gives other URLs with the same text outdates the last build, and one failure costs one image', async () => {
  const project = createProject({ 'src/img/a.jpg': PHOTO, 'src/img/b.jpg': PHOTO }, CONFIG);
  const ids = { '/img/a.jpg': 1, '/img/b.jpg': 2 };
  const cdn = ({ path }, { width }) => {
    if (!ids[path]) throw new Error('it has no id');
    return `/image/${ids[path]}?width=${width}`;
  };
  const settings = await loadSettings({ cwd: project.root, cdn });
  await project.build({ cdn });
  expect(hasOutdatedCdnUrls(settings), 'after a build').toBe(false);
  ids['/img/a.jpg'] = 3;
  expect(hasOutdatedCdnUrls(settings), 'after an id has changed').toBe(true);
  delete ids['/img/b.jpg'];
  const { diagnostics, manifest } = await project.build({ cdn });
  expect(diagnostics).toMatchObject([{ level: 'error', code: 'cdn-failed', file: project.at('src/img/b.jpg') }]);
  expect(manifest.images['a.jpg'].cdn[0].url).toBe('/image/3?width=20');
  expect(getImage(manifest, 'b.jpg').attributes).not.toHaveProperty('srcset');
});

test('watch makes only mirror files and lists no CDN URL, also for a source that now fails', async () => {
  const project = createProject({ 'src/img/a.jpg': PHOTO, 'src/img/b.jpg': PHOTO }, CONFIG);
  await project.build();
  const built = project.snapshot();
  project.write({ 'src/img/b.jpg': 'damaged' });
  const watcher = await project.watch();
  expect(project.list()).toEqual(['a.jpg', 'b.jpg', 'imgpipe.json']);
  expect(project.text('dist/img/imgpipe.json')).not.toContain('cdn');
  expect(tagsIn(renderImage(watcher.manifest(), 'a.jpg'))).toEqual([
    { src: '/img/a.jpg', width: '64', height: '48', loading: 'lazy', decoding: 'async' },
  ]);
  expect(imageUrl(watcher.manifest(), 'a.jpg', { width: 30 })).toBe('/img/a.jpg');
  await watcher.close();
  project.write({ 'src/img/b.jpg': PHOTO });
  await project.build();
  expect(project.snapshot(), 'after the next build').toEqual(built);
});

test("imgpipe/markup and the React component offer the manifest's CDN URLs, with the mirror file as src", async () => {
  const { manifest } = await createProject({ 'src/img/a, b.jpg': PHOTO }, CONFIG).build();
  const path = '/img/a%2C%20b.jpg';
  const text = renderImage(manifest, 'a, b.jpg', { alt: '' });
  expect(text).toMatch(/^<img [^>]*&amp;fit=max/);
  expect(tagsIn(text)).toMatchObject([{ src: path, srcset: imgixSrcset(path, [20, 40, 64]) }]);
  expect(tagsIn(renderToString(createElement(Image, { manifest, src: 'a, b.jpg', alt: '' })))).toEqual(tagsIn(text));
  const urlFor = (options) => imageUrl(manifest, 'a, b.jpg', options);
  expect([{}, { width: 21 }, { width: 900 }, { format: 'jpeg' }].map(urlFor)).toEqual([
    path,
    imgixUrl(path, 40),
    imgixUrl(path, 64),
    path,
  ]);
  expect(() => urlFor({ width: 20, format: 'webp' })).toThrow('The CDN chooses the format');
});
