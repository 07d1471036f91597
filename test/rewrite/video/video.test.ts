// One rewrite covers every page, and a browser then plays the clips and compares the boxes.
import { cpSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { getVideo, renderVideo } from '../../../src/markup/index.js';
import { boxesOf, browserTest, movedBetween, visit } from '../../support/browser.js';
import { ffmpeg, hasFfmpeg, videoTest } from '../../support/clips.js';
import { photo } from '../../support/pictures.js';
import { openProject } from '../../support/project.js';
import { html, tagsIn } from '../../support/site.js';

const LAYOUTS = {
  bare: '',
  fluid: 'section{width:200px}video{max-width:100%}',
  full: 'video{width:100%;height:auto}',
  tall: 'video{height:90px}',
  capped: 'video{max-height:50px;display:block}',
  row: 'section{display:flex;width:250px}',
  flexible: 'section{display:flex;width:250px}video{flex:1}',
  column: 'section{display:flex;flex-direction:column}',
  grid: 'section{display:grid;grid-template-columns:1fr 1fr}',
  cover:
    'section{position:relative;height:99px}video{position:absolute;inset:0;width:100%;height:100%;object-fit:cover}',
};
const TAGS = [
  'src="img/all.mp4"',
  'src="img/own.mp4"',
  'src="img/all.mp4" width="150"',
  'src="img/own.mp4" height="60"',
];

function layoutPage() {
  const entries = Object.entries(LAYOUTS);
  const css = entries.map(([name, rules]) => rules.replace(/section/g, `.${name}`).replace(/video/g, `.${name} video`));
  const sections = entries.flatMap(([name]) =>
    TAGS.map(
      (tag, index) => `<section class="${name}" title="${name} ${index}"><video ${tag}></video><p>A</p></section>`,
    ),
  );
  return html(sections.join('\n'), css.join(''));
}

const PAGES = {
  'plain.html': html('<video src="/img/own.MOV" controls></video><a href="img/own.MOV#t=1">Clip</a>'),
  'formats.html': html('<video src="img/all.mkv" controls>No video.</video>'),
  'source.html': html('<video><source src="img/all.mkv" type="video/x-matroska"><track src="a.vtt"></video>'),
  'authored.html': html(
    '<video src="img/own.mp4" poster="img/b.tiff" preload="auto" width="10" height="20"></video>' +
      '<video src="img/own.mp4" autoplay muted></video><video src="img/own.MOV" data-imgpipe="off"></video>' +
      '<video src="img/all.webm#t=0.2"></video><video src="other.mp4"></video>',
  ),
  'swapped.html': html(
    '<video id="player" src="img/all.mkv"></video><video src="img/own.mp4"></video>' +
      '<script>onclick = () => { document.getElementById("player").src = "other.mp4" }</script>',
  ),
  'lazy.html': html(
    '<video src="img/all.mkv" data-src="img/own.MOV"></video>' +
      '<video><source data-src="img/own.MOV" type="video/quicktime"></video>',
  ),
  'named.html': html(
    '<meta property="og:video" content="/img/own.MOV"><link rel="prefetch" href="img/own.MOV">' +
      '<video src="img/all.mkv" onerror="this.remove()"></video>',
  ),
  'embedded.html': html(
    '<meta property="og:video" content="/img/own.MOV"><meta property="og:video:type" content="video/quicktime">' +
      '<embed src="img/own.MOV" type="video/quicktime"><iframe src="img/own.MOV"></iframe>' +
      '<div data-src="img/own.MOV"></div><video><source src="img/own.MOV"><source src="img/own.ogv"></video>',
  ),
  'selected.html': html('<video src="img/all.mp4"></video>', 'video[src]{margin:1px}[poster],[preload]{margin:2px}'),
  'poster.html': html('<img src="img/all.poster.jpg" alt="" width="100">'),
  'layouts.html': layoutPage(),
};
const project = openProject(Object.fromEntries(Object.entries(PAGES).map(([name, text]) => [`dist/${name}`, text])), {
  video: true,
  widths: [240, 480],
  formats: ['webp'],
  rules: [{ match: 'all.*', video: { formats: ['av1', 'vp9', 'hls'] } }],
});
let result: Awaited<ReturnType<typeof project.rewrite>>;

beforeAll(async () => {
  if (!hasFfmpeg) return;
  // The clip is long enough for a ladder. Moving detail makes the newer formats smaller than H.264, as they are for real clips.
  const inputs = '-f lavfi -i testsrc=s=400x300:r=2:d=12 -f lavfi -i sine=d=12';
  project.write({
    'src/img/all.mkv': ffmpeg(`${inputs} -preset ultrafast -c:a aac`, 'mkv'),
    'src/img/own.MOV': ffmpeg('-f lavfi -i testsrc=s=320x180:r=10:d=0.2', 'mov'),
    'src/img/own.poster.jpg': await photo(480, 480).jpeg().toBuffer(),
    'src/img/b.tiff': await photo(64, 48).tiff().toBuffer(),
  });
  await project.build();
  cpSync(project.at('dist'), project.at('before'), { recursive: true });
  result = await project.rewrite();
});
afterAll(project.dispose);

const tags = (page, name = 'video') => tagsIn(project.text(`dist/${page}`), name);

videoTest('a video gets the published file, a poster, dimensions and no preloading', () => {
  expect(result.diagnostics.filter(({ level }) => level !== 'info')).toEqual([]);
  expect(tags('plain.html')).toMatchObject([
    { src: '/img/own.mp4', poster: '/img/own.poster.webp', width: '320', height: '180', preload: 'none' },
  ]);
  expect(tags('plain.html', 'a')).toMatchObject([{ href: 'img/own.mp4#t=1' }]);
  expect(tags('poster.html', 'img')[0].srcset).toContain('img/imgpipe/all.poster-100w.webp');
});

videoTest('further formats become typed sources, with HLS first and H.264 last', () => {
  expect(tags('formats.html')[0].src).toBeUndefined();
  for (const page of ['formats.html', 'source.html']) {
    const sources = tags(page, 'source');
    expect(sources.length, `sources in ${page}`).toBeGreaterThan(2);
    expect(sources[0], page).toMatchObject({ src: 'img/all.m3u8', type: 'application/vnd.apple.mpegurl' });
    expect(sources.at(-1), page).toMatchObject({
      src: 'img/all.mp4',
      type: expect.stringMatching(/^video\/mp4; codecs="avc1\.6400\w\w,mp4a\.40\.2"$/),
    });
  }
  expect(project.text('dist/img/all.m3u8').match(/RESOLUTION=\w+/g)).toEqual([
    'RESOLUTION=400x300',
    'RESOLUTION=320x240',
  ]);
});

videoTest('what the author wrote wins', () => {
  const [sized, autoplay, off, chosen, other] = tags('authored.html');
  expect(sized).toMatchObject({ poster: 'img/b.jpg', preload: 'auto', width: '10', height: '20' });
  expect(autoplay).not.toHaveProperty('preload');
  expect(off).toEqual({ src: 'img/own.MOV', 'data-imgpipe': 'off' });
  expect(chosen).toMatchObject({ src: 'img/all.webm#t=0.2', preload: 'metadata' });
  expect(chosen).not.toHaveProperty('poster');
  expect(other).toEqual({ src: 'other.mp4' });
});

videoTest('a video whose src a script changes only gets the published file, with a notice', () => {
  const [swapped, other] = tags('swapped.html');
  expect(Object.keys(swapped).filter((name) => !name.startsWith('data-'))).toEqual(['id', 'src']);
  expect(swapped.src).toBe('img/all.mp4');
  expect(other).toMatchObject({ width: '320', preload: 'metadata' });
  const notices = result.diagnostics.filter(({ file }) => file === project.at('dist/swapped.html'));
  expect(notices).toMatchObject([{ code: 'video-held-back' }]);
});

videoTest('a lazy loader, a link preview and a prefetch get the published file', () => {
  const [placeholder] = tags('lazy.html');
  expect(placeholder).toMatchObject({ src: 'img/all.mp4', 'data-src': 'img/own.mp4' });
  expect(placeholder, 'the size of a clip that will be replaced').not.toHaveProperty('width');
  expect(tags('lazy.html', 'source')).toMatchObject([
    { 'data-src': 'img/own.mp4', type: expect.stringMatching(/^video\/mp4/) },
  ]);
  expect(tags('named.html', 'meta').at(-1)).toMatchObject({ content: '/img/own.mp4' });
  expect(tags('named.html', 'link').at(-1)).toMatchObject({ href: 'img/own.mp4' });
});

videoTest('a clip outside a video gets the published URL, and the type that goes with it', () => {
  expect(tags('embedded.html', 'meta').slice(-2)).toMatchObject([
    { content: '/img/own.mp4' },
    { content: 'video/mp4' },
  ]);
  expect(tags('embedded.html', 'embed')).toMatchObject([{ src: 'img/own.mp4', type: 'video/mp4' }]);
  expect(tags('embedded.html', 'iframe')).toMatchObject([{ src: 'img/own.mp4' }]);
  expect(tags('embedded.html', 'div')).toMatchObject([{ 'data-src': 'img/own.mp4' }]);
});

videoTest('a source that imgpipe does not make is named as the reason for holding back', () => {
  const notices = result.diagnostics.filter(({ file }) => file === project.at('dist/embedded.html'));
  expect(notices).toMatchObject([{ message: expect.stringContaining('does not make its source "img/own.ogv"') }]);
});

videoTest('a video with onerror keeps its src, so that it still hears of a failure', () => {
  expect(tags('named.html')).toMatchObject([{ src: 'img/all.mp4' }]);
  expect(tags('named.html', 'source')).toEqual([]);
});

videoTest('a video keeps its src, and gets no poster or preload, where a selector tests for them', () => {
  const [video] = tags('selected.html');
  expect(Object.keys(video).filter((name) => !name.startsWith('data-'))).toEqual(['src', 'width', 'height']);
  expect(tags('selected.html', 'source')).toEqual([]);
});

videoTest('imgpipe/markup renders a video from the manifest', () => {
  const manifest = project.manifest();
  expect(getVideo(manifest, 'all.mkv', { width: 200 })).toEqual({
    attributes: {
      width: 200,
      height: 150,
      poster: expect.stringMatching(/^\/img\/all\.poster\./),
      preload: 'none',
      controls: true,
    },
    sources: tags('formats.html', 'source').map(({ src, type }) => ({ src: `/${src}`, type })),
  });
  const text = renderVideo(manifest, '/img/own.mp4', { autoplay: true, attributes: { title: '"><b>' } });
  expect(tagsIn(text, 'video')).toMatchObject([{ autoplay: '', muted: '', playsinline: '', title: '"><b>' }]);
  expect(() => getVideo(manifest, 'onw.mp4')).toThrow('Did you mean own.mp4?');
});

describe.skipIf(!hasFfmpeg)('in a browser', () => {
  browserTest('every format can seek and plays to its end, with a picture and sound', async () => {
    const { page } = await visit(project.at('dist'), 'plain.html');
    for (const { path, format, type } of project.manifest().videos['all.mp4'].variants) {
      const played = await page.evaluate(
        async ([src, type]) => {
          const video = Object.assign(document.createElement('video'), { muted: true, src });
          if (!video.canPlayType(type)) return 'unsupported';
          await video.play();
          video.currentTime = 11.4;
          await new Promise((resolve, reject) => Object.assign(video, { onended: resolve, onerror: reject }));
          const frames = video.getVideoPlaybackQuality().totalVideoFrames;
          return { hasFrames: frames > 0, hasSound: video.webkitAudioDecodedByteCount > 0 };
        },
        [`/img/${path}`, type],
      );
      // Chromium plays HLS by itself only from version 142 on.
      if (format === 'hls' && played === 'unsupported') continue;
      expect(played, format).toEqual({ hasFrames: true, hasSound: true });
    }
  });

  browserTest('a video has the box of its loaded clip, before and after it loads', async () => {
    const loadClips = (page) =>
      page.evaluate(async () => {
        for (const video of document.querySelectorAll('video')) {
          Object.assign(video, { preload: 'metadata', loading: 'eager' });
          video.load();
          await new Promise((resolve) => video.addEventListener('loadedmetadata', resolve));
        }
      });
    const original = await visit(project.at('before'), 'layouts.html');
    await loadClips(original.page);
    const expected = await boxesOf(original.page);
    const { page } = await visit(project.at('dist'), 'layouts.html');
    await expect.poll(async () => movedBetween(expected, await boxesOf(page))).toEqual([]);
    await loadClips(page);
    expect(movedBetween(expected, await boxesOf(page)), 'boxes that moved when the clips loaded').toEqual([]);
  });

  browserTest('no video is fetched before it is played', async () => {
    const { requests } = await visit(project.at('dist'), 'formats.html');
    await expect.poll(() => requests).toEqual([expect.stringContaining('all.poster')]);
  });
});

videoTest('a second rewrite changes nothing, and clean restores every page', async () => {
  expect((await project.rewrite()).filesChanged).toBe(0);
  await project.rewrite({ variants: 'used' });
  expect(project.list()).toContain('all.av1.mp4');
  expect(project.list()).not.toContain('all.poster-240w.webp');
  expect((await project.check()).diagnostics.filter(({ level }) => level === 'error')).toEqual([]);
  // Without the cache, the pages have to be restored from their markers.
  project.remove('node_modules');
  await project.clean();
  expect(project.snapshot('dist')).toEqual(PAGES);
});
