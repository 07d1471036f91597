import { expect, test } from 'vitest';
import { contentTypeOf } from '../../../src/base/files/content-type.js';

test.each([
  ['index.html', 'text/html'],
  ['css/site.min.css', 'text/css'],
  ['app.mjs', 'text/javascript'],
  ['img/lake-400w.avif', 'image/avif'],
  ['img/LAKE.JFIF', 'image/jpeg'],
  ['favicon.ico', 'image/x-icon'],
  ['clip.av1.mp4', 'video/mp4'],
  ['clip.webm', 'video/webm'],
  ['clip.m3u8', 'application/vnd.apple.mpegurl'],
  ['clip/0.m4s', 'video/iso.segment'],
  ['clip/0.ts', 'video/mp2t'],
  ['font.woff2', 'font/woff2'],
  ['CNAME', 'application/octet-stream'],
  ['v1.css/html', 'application/octet-stream'],
  ['png', 'application/octet-stream'],
])('%s is sent as %s', (file, type) => {
  expect(contentTypeOf(file)).toBe(type);
});
