import { randomBytes } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { hasLocation } from '../../src/media/image/metadata/location.js';
import { box, dng, exif, fixture, rewrap, SECRET, tiff, withExif, XMP } from '../support/containers.js';
import { jpeg, pixelsOf } from '../support/pictures.js';
import { createProject, openProject } from '../support/project.js';
import { openServer, startServer } from '../support/server.js';

const PHOTO = await jpeg();
const LOCATED_CLIP = Buffer.concat([box('ftyp', 'qt  '), box('moov', box('udta', '+51.5334-000.1255/'))]);
const LOCATED = withExif(PHOTO, exif({ 274: ['short', 6] }));
const GPS = ['directory', { 1: ['ascii', 'N'], 2: ['rational', 46, 1, 30, 1, 7, 1] }];
const SERIAL = tiff({ 34665: ['directory', { 42033: ['ascii', SECRET] }] });
const HEIC = fixture('quadrants.heic');
const CLIP = Buffer.concat([Buffer.alloc(16), randomBytes(700_000)]);

// The project's own folder is the site, so the sources, the cache and the config all lie inside the web root.
const outside = openProject({ 'secret.txt': 'private' });
const project = openProject(
  {
    'index.html': 'home',
    '404.html': 'lost',
    'about.html': 'about',
    'blog/index.html': 'blog',
    'a b/index.html': 'spaced',
    'cafe\u0301.html': 'café',
    'latin.html': Buffer.from('caf\xe9', 'latin1'),
    'empty.bin': '',
    bare: '<!DOCTYPE html>',
    'logo.svgz': gzipSync('<svg/>'),
    'assets/node_modules/a.js': 'a()',
    'style.css': 'a{}',
    'img/clip.mp4': CLIP,
    'img/clip.m3u8': '#EXTM3U',
    '.well-known/security.txt': 'contact',
    '.well-known/.htaccess': 'private',
    '.env': 'private',
    '.git/config': 'private',
    'node_modules/a/index.js': 'private',
    'no-index/file.txt': 'file',
    'photos/a.jpg': LOCATED,
    'photos/notes.txt': 'private',
    'img/a.jpg': LOCATED,
    'plain.jpg': PHOTO,
    'located.jpg': LOCATED,
    'located.jpg.bak': LOCATED,
    'serial.jpg': withExif(PHOTO, SERIAL),
    'located.dng': dng({ tags: { 34853: GPS } }),
    'located.xmp': XMP,
    'img/located.MOV': LOCATED_CLIP,
    'located.lrv': LOCATED_CLIP,
    'plain.dng': dng(),
    'plain.tif': await sharp(PHOTO).tiff().toBuffer(),
    'serial.tif': SERIAL,
    'serial.x3f': `FOVb${SECRET}`,
    'serial.xmp': `<x aux:SerialNumber="${SECRET}"/>`,
    'serial.mp4': Buffer.concat([
      box('ftyp', 'mp41'),
      box('moov', box('udta', box('GPMF', `CASNc\x01\0\x0e${SECRET}`))),
    ]),
    'serial.heic': rewrap(HEIC, { exif: SERIAL, thumbnail: true }),
    'located.heic': rewrap(HEIC, { exif: exif() }),
    'path.svg': `<svg xmlns="http://www.w3.org/2000/svg"><!-- /home/${SECRET}/a.svg --></svg>`,
    'text.svg': '<svg xmlns="http://www.w3.org/2000/svg"><text>SerialNumber</text></svg>',
  },
  { site: '.', source: 'photos', cacheDir: 'cache', widths: [24], formats: ['webp'] },
);
await project.build();
project.write({ 'img/a.jpg': LOCATED });
const LINKS = {
  'out.txt': outside.at('secret.txt'),
  out: outside.root,
  'env.txt': project.at('.env'),
  originals: project.at('photos'),
  'alias.css': project.at('style.css'),
};
for (const [name, target] of Object.entries(LINKS)) symlinkSync(target, project.at(name));
const server = await openServer(project);
afterAll(async () => {
  await server.close();
  await project.dispose();
  await outside.dispose();
});

test.each([
  ['/', '200 text/html home'],
  ['/about', '200 text/html about'],
  ['/about.html?x=1', '200 text/html about'],
  ['/blog/', '200 text/html blog'],
  ['//blog//', '200 text/html blog'],
  ['/caf%C3%A9', '200 text/html; charset=utf-8 café'],
  ['/latin', '200 text/html caf\ufffd'],
  ['/bare', '200 text/html <!DOCTYPE html>'],
  ['/assets/node_modules/a.js', '200 text/javascript a()'],
  ['/style.css', '200 text/css a{}'],
  ['/alias.css', '200 text/css a{}'],
  ['/empty.bin', '200 application/octet-stream '],
  ['/img/clip.m3u8', '200 application/vnd.apple.mpegurl #EXTM3U'],
  ['/.well-known/security.txt', '200 text/plain contact'],
  ['/nothing', '404 text/html lost'],
  ['/no-index/', '404 text/html lost'],
  ['/style.css/', '404 text/html lost'],
  ['/nothing.png', '404 text/plain; charset=utf-8 Not found.\n'],
])('%s gives %s', async (path, expected) => {
  const { status, headers, text } = await server.get(path);
  expect(`${status} ${headers['content-type']} ${text}`).toBe(expected);
});

test.each([
  ['/blog?page=2', '/blog/?page=2'],
  ['//blog', '/blog/'],
  ['/a%20b', '/a%20b/'],
  ['/about/', '/about'],
])('%s leads to %s', async (path, location) => {
  expect(await server.get(path)).toMatchObject({ status: 301, headers: { location } });
});

test('a compressed SVG is sent so that a client unpacks it', async () => {
  expect(await (await fetch(`${server.origin}/logo.svgz`)).text()).toBe('<svg/>');
});

test('no path leads to a dotfile, a source, the cache, the config, or out of the site', async () => {
  const journal = project.list('cache').find((name) => name.includes('journal'));
  expect(journal, 'the build left a journal').toBeDefined();
  const sibling = outside.root.split(/[\\/]/).at(-1);
  const ways = ['..', 'blog/..%2f..', 'img/..%2F..', '.well-known/..%2f..', 'blog%5c..%5c..'];
  const paths = `/.env /%2eenv /.git/config /.well-known/.htaccess /.well-known/..%2f.env /node_modules/a/index.js
    /photos/a.jpg /photos/a.jpg?w=24 /photos/notes.txt /PHOTOS/notes.txt /img/notes.txt /img/..%2fphotos/notes.txt
    /imgpipe.config.json /cache/${journal} /out.txt /out/secret.txt /env.txt /originals/notes.txt /originals/a.jpg
    /index.html%00 /${'a'.repeat(5000)} /${encodeURIComponent(outside.at('secret.txt'))}`;
  for (const path of [...paths.split(/\s+/), ...ways.map((way) => `/${way}/${sibling}/secret.txt`)])
    expect(await server.statusOf(path), path).toBe(404);
  expect(await server.statusOf(`/%2e%2e/${sibling}/secret.txt`), 'encoded dots, which no browser sends').toBe(400);
  expect(await server.statusOf('/%E0%A4%A'), 'a broken escape').toBe(400);
  expect(await server.get('/', { method: 'POST' })).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
});

test("the site's own photo or video is sent without its location or serial number, or not at all", async () => {
  for (const path of ['/located.jpg', '/located.jpg', '/located.jpg.bak', '/serial.jpg', '/img/a.jpg']) {
    const { status, body } = await server.get(path);
    const found = { status, location: hasLocation(body), serial: body.includes(SECRET) };
    expect(found, path).toEqual({ status: 200, location: false, serial: false });
  }
  const { body } = await server.get('/located.jpg');
  expect((await sharp(body).metadata()).orientation, 'orientation').toBe(6);
  expect((await pixelsOf(body)).data.equals((await pixelsOf(PHOTO)).data), 'the pixels are the same').toBe(true);
  for (const path of ['/located.dng', '/located.xmp']) {
    const { status, body } = await server.get(path);
    expect({ status, location: hasLocation(body) }, path).toEqual({ status: 200, location: false });
  }
  for (const path of ['/img/located.MOV', '/located.lrv']) {
    expect(await server.statusOf(path), path).toBe(403);
    expect((await server.get(path, { headers: { range: 'bytes=0-999' } })).status, `part of ${path}`).toBe(403);
  }
  for (const name of ['plain.jpg', 'plain.jpg', 'plain.tif', 'plain.dng', 'text.svg'])
    expect((await server.get(`/${name}`)).body.equals(project.read(name)), `${name} is sent as it is`).toBe(true);
  const warned = server.diagnostics().filter(({ code }) => code === 'location-published');
  expect(warned.map(({ file }) => file)).toEqual(
    ['located.jpg', 'located.jpg.bak', 'located.dng', 'located.xmp', 'img/located.MOV', 'located.lrv'].map(project.at),
  );

  project.write({ 'plain.jpg': LOCATED });
  expect(hasLocation((await server.get('/plain.jpg')).body), 'a clean file that was replaced').toBe(false);
});

test('an image of any format loses what is private, and a file that cannot lose it is not sent', async () => {
  for (const path of ['/serial.heic', '/located.heic', '/path.svg', '/serial.tif', '/serial.xmp']) {
    const { status, body } = await server.get(path);
    const found = { status, location: hasLocation(body), secret: body.includes(SECRET) };
    expect(found, path).toEqual({ status: 200, location: false, secret: false });
  }
  const { body } = await server.get('/serial.heic');
  const picture = HEIC.subarray(HEIC.indexOf('mdat') + 4);
  expect(body.indexOf(picture), 'where the picture is').toBeGreaterThan(0);
  expect(body.lastIndexOf(picture), 'where its last copy is, which was the thumbnail').toBe(body.indexOf(picture));

  const refused = ['serial.x3f', 'serial.mp4'];
  for (const name of refused) expect(await server.statusOf(`/${name}`), name).toBe(403);
  const warned = server.diagnostics().filter(({ code, level }) => code === 'not-published' && level === 'warn');
  expect(warned.map(({ file }) => file)).toEqual(refused.map(project.at));
});

test.each([
  ['bytes=0-0', 0, 1],
  ['bytes=100-599999', 100, 600_000],
  ['bytes=699000-', 699_000, CLIP.length],
  ['bytes=-10', CLIP.length - 10, CLIP.length],
  ['bytes=-9999999', 0, CLIP.length],
  ['bytes=5-9999999', 5, CLIP.length],
])('the range %s is sent', async (range, start, end) => {
  const { status, headers, body } = await server.get('/img/clip.mp4', { headers: { range } });
  expect({ status, type: headers['content-type'] }).toEqual({ status: 206, type: 'video/mp4' });
  expect(headers['content-range']).toBe(`bytes ${start}-${end - 1}/${CLIP.length}`);
  expect(body.equals(CLIP.subarray(start, end)), 'the bytes are those of the range').toBe(true);
});

test('a range that is unusable, or is for another version, gets the whole file or a 416', async () => {
  const ask = (headers) => server.get('/img/clip.mp4', { headers });
  const { etag } = (await ask({})).headers;
  const ignored = ['bytes=9-2', 'bytes=0-1,5-6', 'pages=1-2', 'bytes=-'].map((range) => ({ range }));
  for (const headers of [...ignored, { range: 'bytes=0-1', 'if-range': '"old"' }]) {
    const { status, body } = await ask(headers);
    expect({ status, isWhole: body.equals(CLIP) }, headers.range).toEqual({ status: 200, isWhole: true });
  }
  for (const range of [`bytes=${CLIP.length}-`, 'bytes=-0'])
    expect(await ask({ range }), range).toMatchObject({
      status: 416,
      headers: { 'content-range': `bytes */${CLIP.length}` },
    });
  expect((await ask({ range: 'bytes=0-1', 'if-range': etag })).status, 'If-Range with the current tag').toBe(206);
  expect((await ask({ 'if-none-match': etag })).status, 'If-None-Match').toBe(304);
  expect((await ask({ 'if-match': '"old"' })).status, 'If-Match').toBe(412);
});

test('a file that is overwritten while it is sent ends in an error, and not in mixed bytes', async () => {
  project.write({ 'changing.bin': CLIP });
  const reader = (await server.handler.fetch(new Request('http://localhost/changing.bin'))).body.getReader();
  await reader.read();
  project.write({ 'changing.bin': Buffer.alloc(CLIP.length + 1) });
  await expect(reader.read()).rejects.toThrow('changed while it was being sent');
});

test('the site is served under its base, with an output folder that lies elsewhere', async () => {
  const other = createProject(
    { 'dist/index.html': 'home', 'static/img/clip.webm': 'clip', 'static/other.txt': 'private' },
    { base: 'https://example.com/docs/', output: 'static/img' },
  );
  const { get, statusOf } = await startServer(other);
  for (const path of ['/', '/docs'])
    expect(await get(path), path).toMatchObject({ status: 302, headers: { location: '/docs/' } });
  expect((await get('/docs/')).text).toBe('home');
  expect((await get('/docs/img/clip.webm')).text).toBe('clip');
  for (const path of ['/index.html', '/docsindex.html', '/docs/img/..%2fother.txt'])
    expect(await statusOf(path), path).toBe(404);
});
