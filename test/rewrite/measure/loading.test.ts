import sharp from 'sharp';
import { expect } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { measured, page } from '../../support/measure.js';
import { draw, jpeg } from '../../support/pictures.js';
import { codes } from '../../support/project.js';
import { WIDE } from '../../support/site.js';

const PHONE = { width: 390, height: 844, scale: 3 };
const DESKTOP = { width: 1440, height: 900 };
const OTHER = await jpeg(900, 600, 2);
/**
 * This picture is smooth, so that scaling and encoding change it little, and varies everywhere, so that any shift
 * shows.
 */
const SCENE = await draw(1800, 1200, (x, y) => [128 + 110 * Math.sin(x / 60), 128 + 110 * Math.sin(y / 60), x / 8])
  .jpeg({ quality: 98 })
  .toBuffer();
const SCENE_CONFIG = { widths: [600, 1200, 1800], quality: { avif: 60, webp: 90 } };

const largestPaint = (tab) =>
  tab.evaluate(
    () =>
      new Promise((resolve) => {
        const take = (list) =>
          list.getEntries().at(-1).url && resolve(new URL(list.getEntries().at(-1).url).pathname.slice(1));
        new PerformanceObserver(take).observe({ type: 'largest-contentful-paint', buffered: true });
      }),
  );

browserTest('the fold is the browser’s: what CSS moves up is eager, and what it moves away is lazy', async () => {
  const css =
    'main{display:flex;flex-direction:column-reverse}main>*{height:1300px;margin:0}img{width:60%}.slides{overflow:hidden;white-space:nowrap;width:300px}.slides img{width:300px;margin-right:20px}';
  const body = `<main><p><img id="low" src="img/a.jpg" alt=""></p><div><span style="display:contents;overflow:hidden"><img id="hero" src="img/a.jpg" alt=""></span>
    <div class="slides" style="position:absolute;top:0;height:60px"><img id="first" src="img/a.jpg" alt=""><img id="second" src="img/a.jpg" alt=""></div></div></main>`;
  const { tags } = await measured({ 'index.html': page(body, css) });
  expect(tags().map(({ id, loading, fetchpriority }) => ({ id, loading, fetchpriority }))).toEqual([
    { id: 'low', loading: 'lazy' },
    { id: 'hero', fetchpriority: 'high' },
    { id: 'first' },
    { id: 'second', loading: 'lazy' },
  ]);
  expect(tags('link')).toEqual([]);
});

browserTest('where phone and desktop have different LCP images, each screen preloads its own', async () => {
  const css = 'img{width:100%}#b{width:20%}@media(min-width:700px){#a{width:20%}#b{width:70%}}';
  const files = {
    'index.html': page('<img id="a" src="img/a.jpg" alt=""><img id="b" src="img/b.jpg" alt="">', css),
    'src/img/b.jpg': OTHER,
  };
  const { project, tags } = await measured(files);
  expect(tags().map(({ loading, fetchpriority }) => loading ?? fetchpriority)).toEqual([undefined, undefined]);
  expect(tags('link').map(({ media }) => media)).toEqual(['(max-width: 699px)', '(min-width: 700px)']);
  for (const [index, screen] of [PHONE, DESKTOP].entries()) {
    const { page: tab, requests } = await visit(project.at('dist'), 'index.html', screen);
    await expect.poll(async () => tags('link')[index].imagesrcset.includes(await largestPaint(tab))).toBe(true);
    expect(requests.length).toBe(2);
  }
});

browserTest('the author’s choice of priority, and `preload: false`, beat the measured one', async () => {
  const css = 'header{height:60vh;background:url(img/a.jpg) center/cover}img{width:100px}';
  const files = {
    'index.html': page('<header></header><img src="img/a.jpg" alt="" data-imgpipe-priority>', css),
    'other.html': page('<header></header>', css),
  };
  const { tags, project } = await measured(files);
  expect(tags()[0].fetchpriority).toBe('high');
  expect(tags('link')).toHaveLength(0);
  expect(tags('link', 'other.html').length).toBeGreaterThan(0);
  await project.rewrite({ html: { preload: false } });
  expect(tags('link', 'other.html')).toEqual([]);
});

const HEROES = {
  'a stylesheet, off-centre under a gradient': {
    'blog/index.html': page('<header class="top hero"></header>', '', '<link rel="stylesheet" href="../css/site.css">'),
    'css/site.css':
      '.hero{height:100vh;background:linear-gradient(#0002,#0000),url("../my scene.jpg?v=2") 20% 50%/cover}',
    'my scene.jpg': SCENE,
  },
  'a style attribute, mirrored': {
    'blog/index.html': page(
      '<header style="background-image:url(/img/scene.jpg)"></header>',
      'header{height:90vh;background:center/cover}',
    ),
    'src/img/scene.jpg': SCENE,
  },
  'a fingerprinted stylesheet, under a policy against inline styles': {
    'blog/index.html': `<!doctype html><meta http-equiv="Content-Security-Policy" content="default-src 'self'"><meta name="viewport" content="width=device-width"><link rel="stylesheet" href="../site.3f9a1c7e.css"><header></header>`,
    'site.3f9a1c7e.css': 'body{margin:0}header{height:100vh;background:url(scene.jpg) right/cover}',
    'scene.jpg': SCENE,
  },
};

for (const [name, files] of Object.entries(HEROES)) {
  browserTest(`a hero background in ${name} looks the same, is preloaded once, and is lighter on a phone`, async () => {
    const result = await measured(files, SCENE_CONFIG);
    const { project } = result;
    const bytes = [];
    for (const screen of [
      PHONE,
      { width: 360, height: 560 },
      { width: 412, height: 915, scale: 2.625 },
      { width: 700, height: 500 },
      DESKTOP,
    ]) {
      const before = await visit(project.at('before'), 'blog/index.html', screen);
      const after = await visit(project.at('dist'), 'blog/index.html', screen);
      const [old, now] = await Promise.all(
        [before, after].map(async ({ page: tab }) =>
          sharp(await tab.screenshot({ scale: 'css' }))
            .raw()
            .toBuffer(),
        ),
      );
      expect(old.reduce((sum, value, index) => sum + Math.abs(value - now[index]), 0) / old.length).toBeLessThan(2.5);
      const initiators = await after.page.evaluate(() =>
        performance
          .getEntriesByType('resource')
          .flatMap(({ name, initiatorType }) => (name.includes('scene') ? [initiatorType] : [])),
      );
      expect(after.errors, 'console errors').toEqual([]);
      expect(after.requests).toHaveLength(1);
      expect(initiators, 'what started the download').toEqual(['link']);
      bytes.push(project.read(`dist/${after.requests[0]}`).length);
      await Promise.all([before.close(), after.close()]);
    }
    expect(bytes[0]).toBeLessThan(bytes.at(-1) * 0.7);
    expect(codes(result)).toEqual([]);

    const { ok, weights } = await project.check();
    expect(ok, 'the run succeeded').toBe(true);
    expect(weights).toMatchObject([{ bytesBefore: SCENE.length, bytesAfter: bytes[0] }]);

    const once = project.snapshot('dist');
    await project.rewrite();
    expect(project.snapshot('dist')).toEqual(once);
    await project.clean();
    await project.build();
    expect(project.snapshot('dist')).toEqual(project.snapshot('before'));
  });
}

browserTest('a background that a theme or a script changes still changes on a phone', async () => {
  const css = `div{height:100vh;background:center/cover}#themed{background-image:url(scene.jpg)}
    .first{background-image:url(first/scene.jpg)}.second{background-image:url(b.jpg)}
    @media(prefers-color-scheme:dark){#themed{background-image:url(b.jpg)}}`;
  const body =
    '<div id="themed"></div><div id="byClass" class="first"></div><div id="byStyle" class="first"></div><div id="inline" style="background-image:url(inline/scene.jpg)"></div>';
  const { project } = await measured(
    {
      'index.html': page(body, css),
      'scene.jpg': SCENE,
      'first/scene.jpg': SCENE,
      'inline/scene.jpg': SCENE,
      'b.jpg': WIDE,
    },
    SCENE_CONFIG,
  );
  const { page: tab } = await visit(project.at('dist'), 'index.html', PHONE);
  const shown = () =>
    tab.$$eval('div', (all) =>
      all.map((one) =>
        /\/(b|scene\.\w{6}|scene)[.-]/.exec(getComputedStyle(one).backgroundImage)[1].replace(/\..*/, ' strip'),
      ),
    );
  expect(await shown()).toEqual(['scene', 'scene strip', 'scene strip', 'scene strip']);
  await tab.emulateMedia({ colorScheme: 'dark' });
  await tab.evaluate(() => {
    byClass.className = 'second';
    byStyle.style.backgroundImage = 'url(b.jpg)';
    inline.style.backgroundPosition = 'left';
  });
  expect(await shown()).toEqual(['b', 'b', 'b', 'scene']);
});

browserTest(
  'a background that may show another part of its picture gets no strip, and one that may be another picture no preload',
  async () => {
    const cases = {
      plain: '',
      slideshow: 'header{animation:slides 9s}@keyframes slides{to{background-image:url(b.jpg)}}',
      switched: '[data-slide="2"] header{background-image:url(b.jpg)}',
      hovered: 'header:hover{background-position:left}',
      touched: '@media(hover:none){header{height:200px}}',
      scripted: '.mobile header{height:200px}',
      dense: '@media(min-resolution:2dppx){header{background-image:url(b.jpg)}}',
    };
    const pages = Object.entries(cases).map(([name, css]) => [
      `${name}.html`,
      page('<header></header>', `header{height:100vh;background:url(scene.jpg) center/cover}${css}`),
    ]);
    const preloading = { 'a.html': page('<p>Text</p>', '', '<link rel="preload" as="image" href="scene.jpg">') };
    const { text } = await measured(
      { ...Object.fromEntries(pages), ...preloading, 'scene.jpg': SCENE, 'b.jpg': WIDE },
      SCENE_CONFIG,
    );
    const having = (word) => Object.keys(cases).filter((name) => text(`${name}.html`).includes(word));
    expect(having('max-aspect-ratio')).toEqual(['plain']);
    expect(having('rel="preload"')).toEqual(Object.keys(cases).slice(0, -1));
  },
);

browserTest(
  'a hero that is revealed late or scrolled past keeps its priority, and a video keeps it from a thumbnail',
  async () => {
    const hero = '<img src="img/a.jpg" alt=""><p style="height:3000px"></p>';
    const files = {
      'hidden.html': page(hero, 'img{width:100%;visibility:hidden}'),
      'aside.html': page(hero, 'img{width:100%;transform:translateX(-100%)}'),
      'scrolled.html': page(`${hero}<script>scrollTo(0, 2500)</script>`, 'img{width:100%}'),
      'video.html': page(`<video poster="img/a.jpg"></video>${hero}`, 'video{width:100%;height:50vh}img{width:260px}'),
    };
    const { tags } = await measured(files);
    const loadingIn = (name) => tags('img', name).map(({ loading, fetchpriority }) => loading ?? fetchpriority);
    for (const name of ['hidden.html', 'aside.html', 'scrolled.html']) expect(loadingIn(name), name).toEqual(['high']);
    expect(loadingIn('video.html'), 'video.html').toEqual([undefined]);
  },
);
