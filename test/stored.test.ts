// Samples of what users have stored. Never edit one to make a change pass: migrate it instead.
import { expect, test } from 'vitest';
import { jpeg } from './support/pictures.js';
import { createProject } from './support/project.js';

const PAGE = {
  original: '<!doctype html><link rel="stylesheet" href="s.css"><img src="img/p.heic" alt="">',
  rewritten:
    '<!doctype html><style data-imgpipe-v1="">@layer imgpipe{[data-imgpipe-box~="96x64"]{contain:size;aspect-ratio:auto 96/64;contain-intrinsic-size:96px 64px}[data-imgpipe-box~="h"]{height:auto}[data-imgpipe-box~="w"]{width:auto}}</style><link rel="stylesheet" href="s.css"><img data-imgpipe-was-src="img/p.heic" alt="" src="img/p.jpg" width="96" height="64" decoding="async" srcset="img/p.webp 96w" sizes="96px" data-imgpipe-box="w h 96x64" data-imgpipe-v1="rycmwy92h093dosvsjb7z9nybp8t">',
};
const STYLESHEET = {
  original: 'p{background:url(img/p.jpg)}',
  rewritten: 'p{background:url(img/p.jpg);/*imgpipe:v1*/background:image-set(url(img/p.webp) type("image/webp"))}',
};
// The hash is that of the text "mirror".
const MANIFEST =
  '{"version":1,"images":{"p.jpg":{"source":"p.heic","width":96,"height":64,"variants":[{"path":"p.jpg","format":"jpeg","width":96,"height":64,"bytes":6,"hash":"00154761637ca746c354a6d9cfbf1da1"}]}}}';

test('a manifest, a page and a stylesheet of format version 1 are understood, with no cache', async () => {
  const project = createProject({
    'dist/index.html': PAGE.rewritten,
    'dist/s.css': STYLESHEET.rewritten,
    'dist/img/imgpipe.json': MANIFEST,
    'dist/img/p.jpg': 'mirror',
  });
  await project.clean();
  expect(project.snapshot('dist')).toEqual({ 'index.html': PAGE.original, 's.css': STYLESHEET.original });
});

const MEASURED = {
  original:
    '<!doctype html><meta name="viewport" content="width=device-width"><style>body{margin:0}</style><header style="height:100vh;background:url(h.jpg) center/cover"></header><p><img src="h.jpg" alt="" width="20"></p>',
  rewritten:
    '<!doctype html><meta name="viewport" content="width=device-width"><style data-imgpipe-v1="">@layer imgpipe{[data-imgpipe-box~="900x600"]{contain:size;aspect-ratio:auto 900/600;contain-intrinsic-size:900px 600px}[data-imgpipe-box~="h"]{height:auto}picture[data-imgpipe-v1]{all:inherit!important;display:contents!important;zoom:1!important}picture[data-imgpipe-v1]::before,picture[data-imgpipe-v1]::after,source[data-imgpipe-v1]{display:none!important}@media screen and (max-width: 440px) and (max-aspect-ratio: 2/3){[data-imgpipe-box~="b0"]:not([class])[style^="height:100vh\\3b background:url\\28 h.jpg\\29 "]{background-image:image-set(url(imgpipe/h.b4d9a8.avif) 1x type("image/avif"),url(imgpipe/h.b4d9a8.webp) 1x type("image/webp"))!important}}}</style><link rel="preload" as="image" type="image/avif" imagesrcset="imgpipe/h.b4d9a8.avif 1x" media="(max-width: 440px) and (max-aspect-ratio: 2/3)" fetchpriority="high" data-imgpipe-v1=""><link rel="preload" as="image" type="image/avif" href="imgpipe/h.avif" media="(min-width: 441px)" fetchpriority="high" data-imgpipe-v1=""><style>body{margin:0}</style><header style="height:100vh;background:url(h.jpg) center/cover;/*imgpipe:v1*/background:image-set(url(imgpipe/h.avif) type(\'image/avif\'),url(imgpipe/h.webp) type(\'image/webp\'),url(h.jpg) type(\'image/jpeg\')) center/cover" data-imgpipe-box="b0" data-imgpipe-v1="brin"></header><p><picture data-imgpipe-v1=""><source type="image/avif" srcset="imgpipe/h-20w.webp 20w, imgpipe/h-40w.webp 40w, imgpipe/h-60w.avif 60w" sizes="20px" data-imgpipe-v1=""><img src="h.jpg" alt="" width="20" height="13" decoding="async" srcset="imgpipe/h-20w.webp 20w, imgpipe/h-40w.webp 40w, imgpipe/h-60w.webp 60w" sizes="20px" data-imgpipe-box="h 900x600" data-imgpipe-v1="h67xdosvs6ouz5vjbrkg"></picture></p>',
};

test('a measured page of format version 1 is restored', async () => {
  const project = createProject({ 'dist/index.html': MEASURED.rewritten });
  await project.clean();
  expect(project.text('dist/index.html')).toBe(MEASURED.original);
});

const VIDEO = {
  original: '<video src="img/a.MOV"></video><video data-src="/docs/img/same.mov"></video>',
  rewritten:
    '<video data-imgpipe-was-src="img/a.MOV" preload="none" data-imgpipe-v1="oasbrtfp"><source src="img/a.mp4" type="video/mp4" data-imgpipe-v1=""></video><video data-imgpipe-was-data-src="/docs/img/same.mov" data-src="/docs/img/same.mp4" data-imgpipe-v1="klj9"></video>',
  manifest:
    '{"version":1,"images":{},"videos":{"a.mp4":{"source":"a.MOV","width":96,"height":64,"duration":1,"audio":false,"variants":[{"path":"a.mp4","bytes":6,"hash":"00154761637ca746c354a6d9cfbf1da1","format":"h264","type":"video/mp4"}]}}}',
};

test('a video in a page and in a manifest of format version 1 is understood, with no cache', async () => {
  const project = createProject({
    'dist/index.html': VIDEO.rewritten,
    'dist/img/imgpipe.json': VIDEO.manifest,
    'dist/img/a.mp4': 'mirror',
  });
  await project.clean();
  expect(project.snapshot('dist')).toEqual({ 'index.html': VIDEO.original });
});

const CONFIG = `import { defineConfig } from 'imgpipe';
export default defineConfig({
  source: 'src/img', output: 'dist/img', outputUrl: 'img/', site: 'dist', base: '/', cacheDir: 'cache', ignore: [],
  widths: [400, 800], mirror: 'capped', formats: ['webp'], quality: 'mid', metadata: 'strip',
  presets: { avatar: { aspectRatio: '1:1', widths: [24, 48] } },
  rules: [{ match: 'team/**', preset: 'avatar' }],
  html: { picture: 'auto', lazy: true, backgrounds: true, styles: 'auto', stylesheets: {}, hydrated: false, measure: false },
  budgets: { image: '200 KB', page: 1000000 },
});`;
const SIDECAR =
  '{ "ana.jpg": { "alt": "Ana", "caption": "At work", "data": { "role": "Editor" }, "position": "top" } }';

test('a config and a sidecar of the first release mean what they did', async () => {
  const project = createProject({
    'imgpipe.config.ts': CONFIG,
    'src/img/team/images.json': SIDECAR,
    'src/img/team/ana.jpg': await jpeg(),
  });
  const { diagnostics, manifest } = await project.build();
  expect(diagnostics).toEqual([]);
  expect(manifest.images['team/ana.jpg']).toMatchObject({
    width: 48,
    height: 48,
    alt: 'Ana',
    caption: 'At work',
    data: { role: 'Editor' },
  });
});
