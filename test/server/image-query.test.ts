import { afterAll, expect, test } from 'vitest';
import { SECRET, withExif } from '../support/containers.js';
import { animation, jpeg, solid } from '../support/pictures.js';
import { openProject } from '../support/project.js';
import { openServer, pictureIn } from '../support/server.js';

const CHROME = 'image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8';
const project = openProject(
  {
    'src/img/a.jpg': await jpeg(80, 60),
    'src/img/small.jpg': await jpeg(40, 30),
    'src/img/clear.png': await solid([9, 9, 9, 99]).png().toBuffer(),
    'src/img/loop.gif': await animation(40, 30, [100, 100]).gif().toBuffer(),
    'src/img/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>',
    'dist/own.jpg': withExif(await jpeg(80, 60, 2)),
    'dist/cropped/own.jpg': await jpeg(80, 60, 3),
    'dist/imgpipe/cropped/own.jpg': await jpeg(80, 60, 3),
  },
  {
    widths: [20, 32, 64],
    effort: 'fast',
    presets: { square: { aspectRatio: '1:1', widths: [10] } },
    rules: [{ match: '**/cropped/**', aspectRatio: '2:1' }],
  },
);
const server = await openServer(project, { maxAge: '1 hour' });
afterAll(async () => {
  await server.close();
  await project.dispose();
});
const get = (path, accept = CHROME, headers = {}) => server.get(path, { headers: { accept, ...headers } });

test.each([
  ['/img/a.jpg?w=21&format=auto', CHROME, 'image/avif 32x24'],
  ['/img/a.jpg?w=32&format=auto', 'image/webp,*/*', 'image/webp 32x24'],
  ['/img/a.jpg?w=32&format=auto', 'image/*,*/*', 'image/jpeg 32x24'],
  ['/img/a.jpg?w=32&format=auto', 'image/avif;q=0, IMAGE/WEBP', 'image/webp 32x24'],
  ['/img/a.jpg?w=32&format=auto', 'image/avif;q=0.5,image/webp', 'image/webp 32x24'],
  ['/img/a.jpg?w=1', CHROME, 'image/jpeg 20x15'],
  ['/img/a.jpg?w=9999&format=webp&v=2', CHROME, 'image/webp 64x48'],
  ['/img/a.jpg?format=jpg', CHROME, 'image/jpeg 64x48'],
  ['/img/a.jpg?preset=square&format=webp', CHROME, 'image/webp 10x10'],
  ['/img/small.jpg?w=33&format=webp', CHROME, 'image/webp 40x30'],
  ['/img/clear.png?w=20&format=auto', '*/*', 'image/png 20x15'],
  ['/img/loop.gif?w=20&format=auto', CHROME, 'image/webp 20x15'],
  ['/img/logo.svg?w=20&format=auto', CHROME, 'image/svg+xml 9x9'],
  ['/own.jpg?w=30&format=auto', CHROME, 'image/avif 32x24'],
  ['/own.jpg?width=30', CHROME, 'image/jpeg 80x60'],
  ['/cropped/own.jpg?w=32', CHROME, 'image/jpeg 32x16'],
  ['/imgpipe/cropped/own.jpg?w=32', CHROME, 'image/jpeg 32x24'],
])('%s with Accept: %s gives %s', async (path, accept, expected) => {
  const response = await get(path, accept);
  expect(await pictureIn(response)).toBe(expected);
  expect(response.headers.vary, 'Vary').toBe(path.includes('auto') ? 'Accept' : undefined);
  expect(response.body.includes(SECRET), 'it holds a serial number').toBe(false);
});

test('every width shares the few files that have names', async () => {
  const named = await Promise.all(['a-20w', 'a-32w', 'a'].map((name) => get(`/img/${name}.webp`)));
  const before = server.encodes();
  const tags = new Set();
  for (let width = 1; width < 100; width += 3) tags.add((await get(`/img/a.jpg?w=${width}&format=webp`)).headers.etag);
  expect([...tags]).toEqual(named.map(({ headers }) => headers.etag));
  expect(server.encodes() - before, 'further encodes').toBe(0);
});

test.each([
  ...['0', '-5', '1.5', '1e3', 'abc', '', '20&w=32', '9'.repeat(400)].map((value) => [`a.jpg?w=${value}`, 'w']),
  ...['tiff', 'svg', 'png', 'x.webp', '', '<script>'].map((value) => [`a.jpg?format=${value}`, 'format']),
  ['loop.gif?format=avif', 'format'],
  ['clear.png?format=jpeg', 'format'],
  ['a.jpg?preset=nope', 'preset'],
  ['a.jpg?preset=constructor', 'preset'],
  ['a.jpg?w=20&q=5', 'q'],
  ['a.jpg?h=20', 'h'],
  ['a-20w.webp?w=32', 'w,'],
])('%s gets a 400 that names %s', async (path, name) => {
  const { status, text } = await get(`/img/${path}`);
  expect(`${status} ${text}`).toContain(`400 The parameter ${name} `);
});

test('ETag, 304, HEAD and ranges follow the negotiated format', async () => {
  const path = '/img/a.jpg?w=20&format=auto';
  const whole = await get(path);
  const { etag, 'cache-control': cacheControl } = whole.headers;
  expect(cacheControl).toBe('public, max-age=3600');
  for (const tags of [etag, `"other", W/${etag}`, '*']) {
    const response = await get(path, CHROME, { 'if-none-match': tags });
    const headers = { etag, vary: 'Accept', 'cache-control': cacheControl };
    expect(response, tags).toMatchObject({ status: 304, text: '', headers });
  }
  expect((await get(path, 'image/webp', { 'if-none-match': etag })).status, 'another format').toBe(200);
  const head = await server.get(path, { method: 'HEAD', headers: { accept: CHROME } });
  expect({ ...head.headers, date: '' }).toEqual({ ...whole.headers, date: '' });
  expect(Number(head.headers['content-length'])).toBe(whole.body.length);
  expect((await get(path, CHROME, { range: 'bytes=4-11' })).text).toBe('ftypavif');
});
