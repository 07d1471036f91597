import sharp from 'sharp';
import { expect, test } from 'vitest';
import { jpeg } from '../support/pictures.js';
import { FLUID, html, rewritten } from '../support/site.js';

const PHOTO = '<img src="/img/a.jpg" alt="">';
const CARD = { base: 'https://example.com/', presets: { og: { widths: [240] } } };
const meta = (property, content, more = '') => `<meta property="${property}" content="${content}" ${more}>`;
const warningsOf = ({ diagnostics }) =>
  diagnostics.filter(({ level }) => level === 'warn').map(({ message }) => message);

async function describeFile(site, url) {
  const { format, width, height } = await sharp(
    site.project.read(`dist${new URL(url, CARD.base).pathname}`),
  ).metadata();
  return `${format} ${width}x${height}`;
}

test('an attribute that is misspelt, or on an element that takes none, gets a warning', async () => {
  const body = [
    '<img src="/img/a.jpg" alt="" data-imgpipe-prest="avatar" data-imgpipe-priority>',
    '<p data-imgpipe-wdiths="1" data-imgpipe-off data-imgpipe-colour>',
    '<div data-imgpipe-preset="avatar"></div>',
  ];
  const site = await rewritten({ 'index.html': html(body.join('')) });
  const expected = [
    'data-imgpipe-prest is not an option. Did you mean data-imgpipe-preset?',
    'data-imgpipe-wdiths is not an option. Did you mean data-imgpipe-widths?',
    'data-imgpipe-off is not an option. Did you mean data-imgpipe="off"?',
    expect.stringMatching(/^data-imgpipe-colour is not an option. The options are preset, /),
    expect.stringMatching(/^data-imgpipe-preset has no effect on this <div>/),
  ];
  expect(warningsOf(site)).toEqual(expected);
  expect(warningsOf(await site.project.rewrite()), "imgpipe's own attributes get none").toEqual(expected);
});

test("a preset gives a social image its own cut, corrects its stated size, and leaves the page's photo alone", async () => {
  const head = [
    meta('og:image', 'https://example.com/img/a.jpg', 'data-imgpipe-preset="og"'),
    meta('og:image:width', '900'),
    meta('og:image:height', '600'),
    meta('og:image', 'https://example.com/img/a.jpg'),
    meta('og:image:width', '900'),
  ];
  const page = html(PHOTO, FLUID, head.join(''));
  const site = await rewritten({ 'index.html': page, 'plain.html': html(PHOTO) }, CARD);
  const [url, ...others] = site.tags('meta').flatMap(({ content }) => content ?? []);
  expect(url).toMatch(/^https:\/\/example\.com\/img\/imgpipe\/.*\.jpg$/);
  expect(await describeFile(site, url)).toBe('jpeg 240x126');
  expect(others).toEqual(['240', '126', 'https://example.com/img/a.jpg', '900']);
  expect(site.tags()).toEqual(site.tags('img', 'plain.html'));
  expect(await site.project.rewrite()).toMatchObject({ filesChanged: 0, diagnostics: [] });
  await site.project.clean();
  expect(site.text()).toBe(page);
});

test("a social image from the site's own files becomes a JPEG, or a PNG if it has transparency", async () => {
  const cutOut = await sharp({ create: { width: 120, height: 90, channels: 4, background: '#f008' } })
    .webp()
    .toBuffer();
  const files = {
    'photo.webp': await sharp(await jpeg(120, 90))
      .webp()
      .toBuffer(),
    'photo.jpg': await jpeg(120, 90),
    'cut.webp': cutOut,
  };
  const tags = Object.keys(files).map(
    (name) => `<meta name="twitter:image" content="/${name}" data-imgpipe-widths="40">`,
  );
  const site = await rewritten({ ...files, 'index.html': html('', FLUID, tags.join('')) });
  const urls = site.tags('meta').flatMap(({ content }) => content ?? []);
  expect(await Promise.all(urls.map((url) => describeFile(site, url)))).toEqual([
    'jpeg 40x30',
    'jpeg 40x30',
    'png 40x30',
  ]);
});

test('options on a social image that cannot be cut get a warning, and its URL stays', async () => {
  const urls = ['https://other.example/a.jpg', '/logo.svg'];
  const head = urls.map((url) => meta('og:image', url, 'data-imgpipe-widths="40"')).join('');
  const logo = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>';
  const site = await rewritten({ 'logo.svg': logo, 'index.html': html('', FLUID, head) }, CARD);
  expect(warningsOf(site)).toEqual([expect.stringContaining('set base'), expect.stringContaining('cannot convert')]);
  expect(site.tags('meta').flatMap(({ content }) => content ?? [])).toEqual(urls);
});
