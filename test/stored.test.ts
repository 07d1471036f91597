// Samples of what users have stored. Never edit one to make a change pass: migrate it instead.
import { expect, test } from 'vitest';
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
