import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitSizes } from '../../../src/rewrite/measure/fit-sizes.js';
import { boxesOf, browserTest, loadAll, movedBetween, visit } from '../../support/browser.js';
import { measured, page, sizesAndWidths } from '../../support/measure.js';
import { jpeg } from '../../support/pictures.js';
import { codes } from '../../support/project.js';
import { WIDE } from '../../support/site.js';

/** By default, a page with a script gets no <picture>. */
const WRAPPING = { html: { picture: 'always' } };

const LAYOUTS = {
  full: '& img{width:100%}',
  column: '&{max-width:720px;margin:auto;padding:0 24px}& img{width:100%}',
  breakpoints: '& img{width:100%}@media(min-width:48em){& img{width:50%}}@media(width>=1200px){& img{width:380px}}',
  tiles: '&{display:grid;gap:16px;grid-template-columns:repeat(auto-fill,minmax(280px,1fr))}& img{width:100%}',
  sidebar: '&{display:flex}& span{flex:0 0 200px}& img{flex:1;min-width:0}',
  flexItem: '&{display:flex;align-items:start}& img{max-width:40%}',
  container: '&{container-type:inline-size;width:80%}& img{width:100%}@container(min-width:613px){& img{width:30%}}',
  cover: '& img{width:100%;height:420px;object-fit:cover}',
  contain: '& img{width:100%;height:300px;object-fit:contain}',
  hero: '& img{width:100%;height:100vh;object-fit:cover}',
  lightbox: '& img{max-width:100%;max-height:40vh}',
  animated: '& img{transition:all 5s;width:100px}@media(min-width:900px){& img{width:500px}}',
  clamped: '& img{width:clamp(120px,25vw,400px)}',
  scaled: '& img{width:200px;transform:scale(1.5)}',
};

browserTest(
  'measured sizes are short, and within 5% and 15 px at widths and heights that were not sampled',
  async () => {
    const names = Object.keys(LAYOUTS);
    const css = names.map((name) => LAYOUTS[name].replaceAll('&', `.${name}`)).join('');
    const body = names.map(
      (name) =>
        `<section title="${name}"><div class="${name}"><img id="${name}" src="img/a.jpg" alt=""><span></span></div></section>`,
    );
    const { project, tags, measured: count } = await measured({ 'index.html': page(body.join(''), css) });
    const sizes = Object.fromEntries(tags().map(({ id, sizes }) => [id, sizes]));
    expect(count, 'pages measured').toBe(1);
    expect(sizes).toMatchObject({
      full: '100vw',
      column: '(max-width: 767px) calc(100vw - 48px), 720px',
      breakpoints: '(max-width: 767px) 100vw, (max-width: 1199px) 50vw, 380px',
      sidebar: 'calc(100vw - 200px)',
      container: '(max-width: 766px) 80vw, 24vw',
      cover: '(max-width: 630px) 630px, 100vw',
      hero: 'max(100vw, 150vh)',
      animated: '(max-width: 899px) 100px, 500px',
    });
    expect(sizes.tiles.split(', ').length).toBeLessThan(9);

    const before = await visit(project.at('before'), 'index.html');
    const after = await visit(project.at('dist'), 'index.html');
    await loadAll(after.page);
    for (const { page: tab } of [before, after]) await tab.addStyleTag({ content: '*{transition:none!important}' });
    for (const [index, width] of fc
      .sample(fc.integer({ min: 320, max: 2560 }), { seed: 8, numRuns: 24, unbiased: true })
      .entries()) {
      for (const { page: tab } of [before, after])
        await tab.setViewportSize({ width, height: [640, 844, 1100][index % 3] });
      const wrong = (await sizesAndWidths(after.page)).filter(
        ({ asked, drawn }) => asked < drawn * 0.98 - 2 || asked > drawn * 1.05 + 15,
      );
      expect(wrong, `images with a wrong size at ${width} px`).toEqual([]);
      expect(movedBetween(await boxesOf(before.page), await boxesOf(after.page))).toEqual([]);
    }
  },
);

test('widths that are linear between breakpoints are fitted within the bound, at every viewport width', () => {
  const stretch = fc.record({
    upTo: fc.integer({ min: 330, max: 2500 }),
    vw: fc.double({ min: 0, max: 100, noNaN: true }),
    px: fc.integer({ min: 20, max: 900 }),
  });
  const property = fc.property(
    fc.uniqueArray(stretch, { minLength: 1, maxLength: 6, selector: ({ upTo }) => upTo >> 1 }),
    (given) => {
      const stretches = given.toSorted((a, b) => a.upTo - b.upTo);
      const breakpoints = stretches.slice(0, -1).map(({ upTo }) => upTo);
      const widthAt = (viewport) => {
        const { vw, px } = stretches.find(({ upTo }) => viewport <= upTo) ?? stretches.at(-1);
        return Math.round((vw * viewport) / 100 + px);
      };
      const viewports = [...new Set([320, 900, 1700, 2560, ...breakpoints.flatMap((last) => [last, last + 1])])].sort(
        (a, b) => a - b,
      );
      const usual = viewports.map(widthAt);
      const { text } = fitSizes(
        { viewports, breakpoints },
        { widths: { usual, short: usual, tall: usual }, stretch: 1 },
      );
      const entries = text
        .split(', ')
        .map((entry) =>
          /^(?:\(max-width: (\d+)px\) )?(?:calc\()?(?:([\d.]+)vw)? ?(-)?[+ ]*(?:(\d+)px)?\)?$/.exec(entry),
        );
      expect(entries.length).toBeLessThanOrEqual(stretches.length);
      const wrong = Array.from({ length: 2241 }, (_, index) => 320 + index).filter((viewport) => {
        const [, , vw = 0, minus, px = 0] = entries.find(([, upTo]) => !upTo || viewport <= upTo);
        const excess = (vw * viewport) / 100 + (minus ? -px : Number(px)) - widthAt(viewport);
        return excess < -2 - widthAt(viewport) * 0.02 || excess > widthAt(viewport) * 0.05 + 15;
      });
      expect(wrong).toEqual([]);
    },
  );
  fc.assert(property, { seed: 8, numRuns: 300 });
});

browserTest('an adopted image gets the widths that its measured size calls for, and no others', async () => {
  const css = '.row{display:flex;width:300px}.row>*{flex:1;min-width:0}img{width:100%}';
  const files = {
    'index.html': page('<div class="row"><p><img src="b.jpg" alt=""></p><p></p></div>', css),
    'b.jpg': WIDE,
  };
  const { project, tags } = await measured(files, { formats: ['webp'] });
  expect(tags()[0].sizes).toBe('150px');
  expect(project.list('dist/imgpipe')).toEqual(['b-150w.webp', 'b-300w.webp', 'b-450w.webp', 'imgpipe-variants.json']);
});

browserTest('an image that is hidden, that a state resizes or that a script sizes keeps its estimate', async () => {
  const body = `<div style="height:2000px"></div><dialog><img src="img/a.jpg" alt=""></dialog><p class="zoom"><img src="img/a.jpg" alt=""></p>
    <p id="box"><img src="img/a.jpg" alt=""></p><p style="width:200px"><img src="img/a.jpg" alt=""></p>
    <script>box.style.width = innerWidth / 8 + 'px'</script>`;
  const { tags } = await measured({
    'index.html': page(body, 'img{width:100%}.zoom{width:10%}.zoom:hover{width:90%}'),
  });
  expect(tags().map(({ sizes }) => sizes.split(', ')[0])).toEqual([
    '(max-width: 900px) 100vw',
    '(max-width: 1000px) 90vw',
    '(max-width: 900px) 100vw',
    '200px',
  ]);
});

browserTest('an image whose rewrite moves a box falls back to safer markup, with a notice', async () => {
  // Only a browser can see CSS that a script adds.
  const added = '.card > img{width:120px}.tagged img[width]{margin:40px}';
  // The uses of one picture would share a file, and so its sizes.
  const pictures = { card: 'b.jpg', tagged: 'img/a.jpg', plain: 'img/a.jpg' };
  const body = `${Object.entries(pictures)
    .map(([name, src]) => `<section title="${name}"><p class="${name}"><img src="${src}" alt=""></p></section>`)
    .join('\n')}
    <script>document.head.appendChild(document.createElement('style')).append('${added}')</script>`;
  const files = { 'index.html': page(body, 'img{max-width:100%}'), 'b.jpg': WIDE };
  const { project, tags, diagnostics } = await measured(files, WRAPPING);
  expect(diagnostics).toMatchObject([
    { code: 'safer-markup', level: 'info', line: 3 },
    { code: 'safer-markup', level: 'info', line: 4 },
  ]);
  expect(tags().map(({ sizes, width }) => ({ sizes, width }))).toEqual([
    { sizes: '120px', width: '900' },
    { sizes: undefined, width: undefined },
    { sizes: '(max-width: 900px) 100vw, 900px', width: '900' },
  ]);
  expect(tags('picture').length).toBe(1);
  const before = await visit(project.at('before'), 'index.html');
  const after = await visit(project.at('dist'), 'index.html');
  await loadAll(after.page);
  expect(movedBetween(await boxesOf(before.page), await boxesOf(after.page))).toEqual([]);
});

browserTest('a page that differs between any two visits is not blamed on its images', async () => {
  const body =
    '<p><img src="img/a.jpg" alt=""></p><p id="clock"></p><script>top.visits = (top.visits ?? 0) + 1; clock.style.height = top.visits * 50 + "px"</script>';
  const result = await measured({ 'index.html': page(body, 'img{width:50%}') }, WRAPPING);
  expect(codes(result), 'diagnostics').toEqual([]);
  expect(result.tags('picture')).toHaveLength(1);
  expect(result.tags()[0].sizes).toBe('50vw');
});

browserTest('a crop or layout that the author asked for is measured as it will be shown', async () => {
  const body =
    '<img src="img/a.jpg" alt="" data-imgpipe-preset="square"><img src="img/a.jpg" alt="" data-imgpipe-preset="wide"><img src="img/b.jpg" alt="">';
  const presets = { square: { aspectRatio: '1:1' }, wide: { layout: 'full-width' } };
  const rules = [{ match: 'b.jpg', sources: [{ media: '(max-width: 600px)', aspectRatio: '1:1' }] }];
  const result = await measured(
    {
      'index.html': page(body, '[data-imgpipe-preset=square]{height:100px}'),
      'src/img/b.jpg': await jpeg(900, 600, 2),
    },
    { presets, rules },
  );
  expect(codes(result), 'diagnostics').toEqual([]);
  expect(result.tags()[0].sizes).toBe('100px');
  expect(result.tags()[1].sizes).toBe('100vw');
  expect(result.tags('source').some(({ media }) => media === '(max-width: 600px)')).toBe(true);
});

browserTest('a phone that gets its layout from its device or from a script gets a sharp file', async () => {
  const grid = (css, script = '') =>
    page(
      `<div class="grid is-4"><img src="img/a.jpg" alt=""></div><script>${script}</script>`,
      `.grid.is-4{display:grid;grid-template-columns:repeat(4,1fr)}img{width:100%}${css}`,
    );
  const single = '.grid.is-4{grid-template-columns:1fr}';
  const toggled = '.narrow .grid.is-4{grid-template-columns:1fr}';
  const files = {
    'plain.html': grid(''),
    'touch.html': grid(`@media(pointer:coarse){${single}}`),
    'device.html': grid(`@media(max-device-width:480px){${single}}`),
    'width.html': grid(toggled, 'document.body.classList.toggle("narrow", innerWidth < 768)'),
    'query.html': grid(toggled, 'document.body.classList.toggle("narrow", matchMedia("(max-width:767px)").matches)'),
  };
  const { project } = await measured(files);
  const loaded = [];
  for (const name of Object.keys(files))
    loaded.push(...(await visit(project.at('dist'), name, { width: 390, scale: 2 })).requests);
  expect(loaded).toEqual(['img/a-300w.avif', ...Array(4).fill('img/a.avif')]);
});

browserTest('an image whose width follows no pattern is never given too small a size, nor a long one', async () => {
  const body = Array.from(
    { length: 40 },
    (_, index) => `<p style="width:${120 + ((index * 67) % 190)}px"><img src="img/a.jpg" alt=""></p>`,
  );
  const css = 'body{display:flex;flex-wrap:wrap}p{flex-grow:1;margin:0}img{width:100%}';
  const { project, tags } = await measured({ 'index.html': page(body.join(''), css) }, { html: { lazy: false } });
  expect(Math.max(...tags().map(({ sizes }) => sizes.split(', ').length))).toBeLessThanOrEqual(12);
  const { page: tab } = await visit(project.at('dist'), 'index.html');
  for (const width of [455, 1033, 1680, 2048, 2333]) {
    await tab.setViewportSize({ width, height: 900 });
    expect((await sizesAndWidths(tab)).filter(({ asked, drawn }) => asked < Math.min(900, drawn) * 0.9)).toEqual([]);
  }
});

browserTest('content that the browser skips, a service worker and a frame-buster do not get in the way', async () => {
  const body = `<details><summary>More</summary><img src="img/a.jpg" alt=""></details><p style="height:4000px"></p>
    <p style="content-visibility:auto;width:200px"><img src="img/a.jpg" alt=""></p>
    <script>navigator.serviceWorker.register('/sw.js').then(({ scope }) => scope); if (top !== self) top.location = location</script>`;
  const result = await measured({ 'index.html': page(body, 'img{width:100%}') }, WRAPPING);
  expect(codes(result), 'diagnostics').toEqual([]);
  expect(result.tags('picture')).toHaveLength(2);
  expect(result.tags()[1].sizes).toBe('200px');
});
