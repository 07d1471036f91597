import { expect, test } from 'vitest';
import { getImage, imageUrl, renderImage } from '../../src/markup/index.js';
import { browserTest, visit } from '../support/browser.js';
import { fixture } from '../support/containers.js';
import { createProject } from '../support/project.js';
import { CONFIG, html, rewritten, tagsIn, WIDE } from '../support/site.js';

const ODD = `a "b", <c> & 'd' #1 100% é.jpg`.replace(process.platform === 'win32' ? /["<>]/g : /^$/, '');

async function built(config = CONFIG) {
  const project = createProject(
    {
      'src/img/trip/lake.jpg': WIDE,
      'src/img/trip/images.json': '{ "lake.jpg": { "alt": "A lake" } }',
      'src/img/phone.heic': fixture('quadrants.heic'),
      'src/img/free.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
      [`src/img/${ODD.normalize('NFD')}`]: WIDE,
    },
    config,
  );
  return { project, manifest: (await project.build()).manifest };
}

test('getImage gives a lazy image its variants, its size and the alt from its sidecar', async () => {
  const { manifest } = await built();
  const sizes = 'auto, (max-width: 900px) 100vw, 900px';
  const srcset = (format) =>
    `/img/trip/lake-300w.${format} 300w, /img/trip/lake-600w.${format} 600w, /img/trip/lake.${format} 900w`;
  expect(getImage(manifest, 'trip/lake.jpg')).toStrictEqual({
    attributes: {
      src: '/img/trip/lake.jpg',
      alt: 'A lake',
      width: 900,
      height: 600,
      loading: 'lazy',
      decoding: 'async',
      sizes,
      srcset: srcset('webp'),
    },
    sources: [{ type: 'image/avif', srcset: srcset('avif'), sizes }],
  });
  expect(
    getImage(manifest, '/docs/img/trip/lake.jpg', {
      baseUrl: '/docs/img',
      priority: true,
      height: 100,
      picture: false,
    }),
  ).toMatchObject({
    attributes: {
      src: '/docs/img/trip/lake.jpg',
      width: 150,
      height: 100,
      fetchpriority: 'high',
      sizes: '(max-width: 150px) 100vw, 150px',
    },
    sources: [],
  });
  expect(renderImage(manifest, 'free.svg', { alt: '', loading: 'eager' })).toBe(
    '<img alt="" loading="eager" decoding="async" src="/img/free.svg">',
  );
});

test.each([[['avif', 'webp']], [['webp', 'jpeg']], [['avif']], [[]]])(
  'it offers the files that rewrite does, for formats %j',
  async (formats) => {
    const { project, tags } = await rewritten({ 'index.html': html('<img src="/img/a.jpg" alt="">') }, { formats });
    const { attributes, sources } = getImage(project.manifest(), 'a.jpg');
    const typeAndSrcset = ({ type, srcset }) => ({ type, srcset });
    expect(attributes.srcset).toBe(tags()[0].srcset);
    expect(sources.map(typeAndSrcset)).toEqual(tags('source').map(typeAndSrcset));
  },
);

test('imageUrl gives the narrowest variant that is wide enough', async () => {
  const { manifest } = await built();
  const lakeUrl = (options) => imageUrl(manifest, 'trip/lake.jpg', options);
  expect(lakeUrl({})).toBe('/img/trip/lake.jpg');
  expect(lakeUrl({ width: 301 })).toBe('/img/trip/lake-600w.webp');
  expect(lakeUrl({ width: 5000, format: 'avif' })).toBe('/img/trip/lake.avif');
  expect(lakeUrl({ width: 10, baseUrl: 'https://cdn.example.com/a b/' })).toBe(
    'https://cdn.example.com/a%20b/trip/lake-300w.webp',
  );
  expect(imageUrl(manifest, 'phone.heic')).toBe('/img/phone.jpg');
});

test('what the manifest lacks is an error that says what it has', async () => {
  const { manifest } = await built();
  expect(() => getImage(manifest, 'trip/Lake.jpg')).toThrow('Did you mean trip/lake.jpg?');
  expect(() => getImage(manifest, 'constructor')).toThrow('is not in the manifest');
  expect(() => imageUrl(manifest, 'trip/lake.jpg', { format: 'png' })).toThrow('Ask for one of jpeg, avif, webp');
  expect(() => getImage({ ...manifest, version: 2 }, 'trip/lake.jpg')).toThrow('Upgrade imgpipe');
  expect(() => renderImage(manifest, 'trip/lake.jpg', { attributes: { 'a onload': '' } })).toThrow(
    'not the name of an attribute',
  );
});

browserTest('names and texts stay text, and the browser loads the variant', async () => {
  const { project, manifest } = await built();
  const alt = '"><script>alert(1)</script> é &amp;';
  const markup = renderImage(manifest, ODD, {
    alt,
    priority: true,
    width: 300,
    attributes: { title: alt, inert: true, hidden: false },
  });
  expect(tagsIn(markup)[0]).toMatchObject({ alt, title: alt, inert: '' });
  project.write({ 'dist/index.html': html(markup) });
  const { requests, errors } = await visit(project.at('dist'), 'index.html');
  expect(requests.map((name) => name.normalize())).toEqual([`img/${ODD.replace('.jpg', '-300w.avif')}`]);
  expect(errors, 'errors in the browser').toEqual([]);
});
