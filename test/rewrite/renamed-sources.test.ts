import { describe, expect, test } from 'vitest';
import { jpeg, photo } from '../support/pictures.js';
import { codes, createProject } from '../support/project.js';
import { html, tagsIn } from '../support/site.js';

const CONFIG = { widths: [64], formats: [], base: 'https://example.com/' };
const SCAN = await photo(64, 48).tiff().toBuffer();
const AT = 'https://example.com/img';

/** Rewrites a site whose only source is a TIFF, and checks that a second rewrite and `clean` hold their promises. */
async function rewriteFile(name, text, encoding = 'utf8') {
  const file = `dist/${name}`;
  const bytes = Buffer.from(text, encoding);
  const page = html('', '', '<link rel="stylesheet" href="/a.css">');
  const files = { 'src/img/scan.tif': SCAN, 'dist/index.html': page, 'dist/a.css': '', [file]: bytes };
  const project = createProject(files, CONFIG);
  expect(codes(await project.rewrite())).toEqual([]);
  const rewritten = project.read(file);
  const size = project.read('dist/img/scan.jpg').length;
  expect((await project.rewrite()).filesChanged).toBe(0);
  await project.clean();
  expect(project.read(file).equals(bytes)).toBe(true);
  return { text: rewritten.toString(encoding), size };
}

describe('a feed', () => {
  const rss = (url, { type = 'image/tiff', size = 1, encoding = 'utf-8' } = {}) =>
    `<?xml version="1.0" encoding="${encoding}"?>\r\n<rss version="2.0"><channel><image><url> ${url} </url></image>
    <item><title>Café ${AT}/scan.tif</title><guid>${AT}/scan.tif</guid>
    <enclosure length="${size}" url="${url}?a=1&amp;b=2" type='${type}'/>
    <description>&lt;img src=&#34;${url}&#34; srcset=&#34;${url} 2x, ${AT}/scan.jpg 3x&#34;&gt;&lt;code&gt;&amp;lt;img src="${AT}/scan.tif"&amp;gt;&lt;/code&gt;</description>
    <content:encoded><![CDATA[<p style="mask:url(${url})">${AT}/scan.tif<img src="https://other.example/img/scan.tif"><a href=${url}>é</a>]]></content:encoded>
    </item></channel></rss>\n`;
  const withoutRecord = (text) => text.replace(/<!--imgpipe:v1 \S+-->$|"_imgpipe":\{.*?\},/, '');

  test.each([
    ['utf-8', 'utf8', ''],
    ['iso-8859-1', 'latin1', ''],
    ['utf-16', 'utf16le', '\ufeff'],
  ])('in %s names the mirror file, and keeps its ids and its prose', async (encoding, nodeName, mark) => {
    const { text, size } = await rewriteFile('feed.xml', mark + rss(`${AT}/scan.tif`, { encoding }), nodeName);
    expect(withoutRecord(text)).toBe(mark + rss(`${AT}/scan.jpg`, { type: 'image/jpeg', size, encoding }));
  });

  test.each([
    [
      'blog/atom.xml',
      (name) =>
        `<feed><logo>../img/${name}</logo><entry><id>${AT}/scan.tif</id><content type="xhtml"><div><img src="/img/${name}"/></div></content></entry></feed>`,
    ],
    [
      'sitemap.xml',
      (name) => `<urlset><url><image:image><image:loc>${AT}/${name}</image:loc></image:image></url></urlset>`,
    ],
    [
      'feed.json',
      (name) =>
        JSON.stringify({
          items: [{ id: `${AT}/scan.tif`, image: `${AT}/${name}`, content_html: `é<img src="/img/${name}">` }],
          version: 'https://jsonfeed.org/version/1.1',
        }).replace(/[/<]/g, (character) => (character === '/' ? '\\/' : '\\u003c')),
    ],
  ])('such as %s is repointed', async (name, feed) => {
    expect(withoutRecord((await rewriteFile(name, feed('scan.tif'))).text)).toBe(feed('scan.jpg'));
  });

  test('is told from other data by what it holds', async () => {
    const data = `{"image":"${AT}/scan.tif"}`;
    expect((await rewriteFile('feed.json', data)).text).toBe(data);
  });

  test('keeps an item that was added after the rewrite', async () => {
    const feed = rss(`${AT}/scan.tif`);
    const add = (text) => text.replace('</channel>', `<item><link>${AT}/scan.jpg</link></item></channel>`);
    const project = createProject({ 'src/img/scan.tif': SCAN, 'dist/index.html': html(''), 'dist/rss': feed }, CONFIG);
    await project.rewrite();
    project.write({ 'dist/rss': `\n${add(project.text('dist/rss'))}` });
    await project.clean();
    expect(project.read('dist/rss').toString()).toBe(`\n${add(feed)}`);
  });
});

test('every element that shows a picture is pointed at the mirror file', async () => {
  const { text } = await rewriteFile(
    'page.html',
    html(`<object data="img/scan.tif" type="image/tiff"></object><embed src="img/scan.tif">
      <input type="image" src="img/scan.tif" alt="Go"><map><area href="img/scan.tif"></map>
      <svg><image href="img/scan.tif"/><image xlink:href="img/scan.tif"/></svg>`),
  );
  expect(tagsIn(text, 'object')).toMatchObject([{ data: 'img/scan.jpg', type: 'image/jpeg' }]);
  expect(tagsIn(text, 'input')).toMatchObject([{ src: 'img/scan.jpg', type: 'image' }]);
  expect(text.match(/ (src|href)="img\/scan\.jpg"/g)).toHaveLength(5);
});

test.each([
  ['mask-image:url("/img/scan.tif")', 'mask-image:url(/img/scan.jpg)'],
  ['border-image:url(img/scan.tif) 30 round!important', 'border-image:url(img/scan.jpg) 30 round!important'],
  ['--hero:url(/img/scan.tif)', '--hero:url(/img/scan.jpg)'],
  ['background:var(--tint) url(/img/scan.tif)', 'background:var(--tint) url(/img/scan.jpg)'],
  ['content:image-set("/img/scan.tif" 2x,url(a.svg) 1x)', 'content:image-set(url(/img/scan.jpg) 2x,url(a.svg) 1x)'],
])('%s is overridden with the mirror file', async (written, added) => {
  for (const [name, text] of [
    ['a.css', `p{${written}}`],
    ['page.html', html('<p>', `p{${written}}`)],
  ])
    expect((await rewriteFile(name, text)).text.replace(/\/\*.*?\*\//g, '')).toContain(`${written};${added}}`);
});

test('a page that names the deleted JPEG of a pair gets the file that takes over', async () => {
  const page = html('<img src="/img/DSC.JPG" alt=""><a href="/img/DSC.JPG">Large</a>');
  const sources = { 'src/img/DSC.JPG': await jpeg(), 'src/img/DSC.tif': SCAN };
  const project = createProject({ ...sources, 'dist/index.html': page }, CONFIG);
  await project.rewrite();
  project.remove('src/img/DSC.JPG');
  expect(codes(await project.rewrite())).not.toContain('missing-image');
  const text = project.read('dist/index.html').toString();
  expect([tagsIn(text)[0].src, tagsIn(text, 'a')[0].href]).toEqual(['/img/DSC.jpg', '/img/DSC.jpg']);
});
