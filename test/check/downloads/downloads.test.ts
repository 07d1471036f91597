import { expect, vi } from 'vitest';
import { browserTest, loadAll, visit } from '../../support/browser.js';
import { siteOf } from '../../support/check.js';
import { jpeg } from '../../support/pictures.js';
import { FLUID, html, rewritten, WIDE } from '../../support/site.js';

const PHONE = { width: 390, height: 844, scale: 3 };
const PICTURE = await jpeg(1200, 8);

/** With a budget of one byte, the findings name every file that is counted. */
async function expectSameAsChromium(project) {
  const { diagnostics, weights } = await project.check({ budgets: { image: 1 } });
  const counted = diagnostics
    .filter(({ code }) => code === 'image-over-budget')
    .map(({ message }) => message.split(' ')[0]);
  const { page, requests } = await visit(project.at('dist'), 'index.html', PHONE);
  await loadAll(page);
  // Interception shows an empty picture of 62 bytes while it looks a file up.
  const fetched = () => [...new Set(requests)].filter((name) => !/imgpipe-\w+\.svg$/.test(name)).sort();
  await vi.waitFor(() => expect(counted.sort()).toEqual(fetched()), { timeout: 10_000 });
  expect(weights[0].bytesAfter).toBe(fetched().reduce((sum, name) => sum + project.read(`dist/${name}`).length, 0));
  return counted;
}

/** Gives each case its own files: `@a` in the third case is `2-a.jpg`. */
function siteOfCases(cases, head = '', files = {}) {
  const body = cases.map((markup, index) =>
    markup.replace(/@([a-z])\b/g, `${index}-$1.jpg`).replaceAll('§', `c${index}`),
  );
  const page = html(body.join('\n'), 'div,p{min-height:4px}', head);
  const names = (page + Object.values(files)).match(/\w+-[a-z]\.jpg/g);
  return siteOf({ ...Object.fromEntries(names.map((name) => [name, PICTURE])), ...files, 'index.html': page });
}

browserTest('the candidate of a srcset is the one that Chromium fetches', async () => {
  const sizes = [
    '100px',
    '101px',
    '50vw',
    '10em',
    '20vh',
    '25VMIN',
    'calc(100vw - 2 * 100px)',
    'calc((100vw - 90px)/3)',
    'min(100vw, 190px)',
    'max(10vw, 150px)',
    'clamp(50px, 10vw, 300px)',
    '(min-width: 391px) 400px, 90px',
    '(max-width: 24.375em) 90px, 400px',
    '(300px < width <= 390px) 90px, 400px',
    'not (min-width: 800px) 90px, 400px',
    '((min-width: 800px) or (orientation: portrait)) 90px, 400px',
    '(min-width: 100px) and (max-height: 500px) 90px, 200px',
    '(min-resolution: 2dppx) 90px, 400px',
    '(-webkit-min-device-pixel-ratio: 4) 90px, 200px',
    '(max-aspect-ratio: 1/2) 90px, 400px',
    '(max-width: calc(300px + 10em)) 90px, 400px',
    '(nonsense: 1) 90px, 200px',
    '10%, 200px',
    '90, 200px',
    'auto, 90px',
    '',
  ];
  const set = 'srcset="@d 2400w, @a 300w, @b 600w, @c 1200w"';
  const cases = [
    ...sizes.map((value) => `<img src=@z ${set} sizes="${value}">`),
    `<img ${set} sizes="auto, 400px" loading=lazy width=150 height=9>`,
    `<div style="width:25%"><img ${set} sizes=auto loading=lazy style="width:100%"></div>`,
    '<img src=@a srcset="@b 2x, @c 2.9x, @d 9x">',
    '<img src=@a srcset="@b 0.5x">',
    '<img src=@a srcset="@b 1x, @c 1x">',
    '<img src=@a srcset="@b 3q,@c 2x">',
  ];
  expect(await expectSameAsChromium(siteOfCases(cases))).toHaveLength(cases.length);
});

browserTest('sources, preloads, prefetches and hidden images count as Chromium fetches them', async () => {
  await expectSameAsChromium(
    siteOfCases([
      '<picture><source media="(min-width: 800px)" srcset=@a><source media="screen and (max-width: 799px)" srcset=@b><img src=@c></picture>',
      '<picture><source type=image/heic srcset=@a><source type="IMAGE/AVIF; codecs=x" srcset=@b><img src=@c></picture>',
      '<picture><source media="(prefers-color-scheme: dark)" srcset=@a><source><img src=@b><source srcset=@c></picture>',
      '<picture><source media="print, not all and (min-width: 500px)" srcset="@a 300w, @b 900w" sizes=90px><img src=@c></picture>',
      '<link rel=preload as=image href=@a imagesrcset="@b 300w, @c 900w" imagesizes=90px>',
      '<link rel=preload as=image href=@a media="(min-width: 800px)"><meta property=og:image content=@b>',
      '<link rel=prefetch as=image href=@a><link rel=PREFETCH href=@b><link rel=prefetch data-href=@c>',
      '<link rel=prefetch href=@a media="(min-width: 800px)"><link rel=prefetch href=@b type=image/heic>',
      '<link rel=prefetch as=image href=@a imagesrcset="@b 900w">',
      '<div hidden><img src=@a><img src=@b loading=lazy></div>',
      '<style>@media (max-width: 500px){.§{display:none}}</style><p class=§><img src=@a loading=lazy></p>',
      '<noscript><img src=@a></noscript><template><img src=@b></template>',
      '<video poster=@a></video><input type=image src=@b><svg><image href=@c /></svg>',
      '<img src=@a><img src="./@a#again">',
    ]),
  );
});

browserTest('CSS images count as Chromium fetches them', async () => {
  const rules = [
    '.§{background:url(@a)} .§-other{background:url(@b)}',
    'div.§{background:url(@a)} .§{background:url(@b)}',
    '.§{background:url(@a)!important} div.§{background:url(@b)}',
    '.§{background-image:url(@a)} .§{background:red}',
    '.§{background:url(@a)} @media (min-width:800px){.§{background:url(@b)}}',
    '.§{background:url(@a); @media (max-width:800px){background:url(@b)}}',
    '.§{background:url(@a)} @layer x{div.§{background:url(@b)}}',
    '.§{background:url(@a)} .§:hover{background:url(@b)} .§.open{background:url(@c)}',
    '.§.active:not(:focus){background:url(@a),linear-gradient(red,blue),url("@b")}',
    '.§{background:url(@a);background:image-set("@b" 1x,url(@c) 2x,"@d" 4x,"@e" 5x)}',
    '.§{background:image-set("@a" type("image/heic"),"@b" type("image/avif"),"@c" type("image/jpeg"))}',
    '.§{background:-webkit-image-set(url(@a) 1x,url(@b) 2x)}',
    '.§{background:url(@a);background:-moz-linear-gradient(red,blue)}',
    '.§::before{background:url(@a)} .§:after{content:"";background:url(@b)}',
    '.§::before{content:url(@a)}',
    '.§{display:none;background:url(@a)}',
    ':root{--§:url(@a);--§-unused:url(@b)} .§{background:var(--§)}',
    '@supports not (display:grid){.§{background:url(@a)}} @media print{.§{background:url(@b)}}',
  ];
  const cases = [
    ...rules.map((css) => `<style>${css}</style><div class="§ active"></div>`),
    '<style>.§{background:url(@a)}</style><div class=§ style="background:url(@b)"></div>',
    '<div class=linked></div><div class=imported></div>',
  ];
  const files = {
    'css/main.css':
      '@import "wide.css" (min-width: 800px);@import url(narrow.css) screen;.linked{background:url(../main-a.jpg)}',
    'css/wide.css': 'div.imported{background:url(../wide-a.jpg)}',
    'css/narrow.css': '.imported{background:url(../narrow-a.jpg)}',
    'print.css': 'div.linked{background:url(print-a.jpg)}',
  };
  const head = '<link rel=stylesheet href=css/main.css><link rel=stylesheet href=print.css media=print>';
  await expectSameAsChromium(siteOfCases(cases, head, files));
});

browserTest('cascade layers choose the image that Chromium fetches', async () => {
  // In each case, `@a` wins.
  const rules = [
    '@layer §a,§b; @layer §b{.§{background:url(@a)}} @layer §a{.§{background:url(@b)}}',
    '@layer §a{div.§{background:url(@b)}} @layer §b{.§{background:url(@a)}}',
    '@layer §{.§{background:url(@a)} @layer inner{div.§{background:url(@b)}}}',
    '@layer §a,§b; @layer §b{.§{background:url(@a)}} @layer §a.inner{div.§{background:url(@b)}}',
    '@layer{div.§{background:url(@b)}} @layer{.§{background:url(@a)}}',
    '@layer §a{.§{background:url(@a)!important}} @layer §b{div.§{background:url(@b)!important}}',
    '@layer §{.§{background:url(@a)!important}} div.§{background:url(@b)!important}',
    '@layer §{@layer inner{.§{background:url(@a)!important}} .§{background:url(@b)!important}}',
    '.§{background:url(@a); @layer §{background:url(@b)}}',
    '@media print{@layer §b;} @layer §a{.§{background:url(@b)}} @layer §b{.§{background:url(@a)}}',
    '@layer §{.§{background:url(@a)}} .§{background:url(@b)} div.§{background:revert-layer}',
    '@import "§.css" layer(§a); @layer §b{.§{background:url(@a)}}',
    '@import "§.css" layer; .§{background:url(@a)}',
    '@import "§.css" layer(§b) print; @layer §a{.§{background:url(@b)}} @layer §b{.§{background:url(@a)}}',
    '@import "§.css" supports(not (display:grid)); @layer{.§{background:url(@a)}}',
    '@import "absent.css" layer(§a); @layer §b{.§{background:url(@a)}} @layer §a{.§{background:url(@b)}}',
  ];
  const twice = '<style>@layer{.§{background:url(@a)}}</style>';
  const cases = [
    ...rules.map((css) => `<style>${css}</style><div class=§></div>`),
    `${twice}<style>@layer{.§{background:url(@b)}}</style>${twice}<div class=§></div>`,
  ];
  const files = Object.fromEntries(
    rules.map((_, index) => [`c${index}.css`, `body div.c${index}{background:url(imported-b.jpg)}`]),
  );
  const counted = await expectSameAsChromium(siteOfCases(cases, '', files));
  expect(counted).toEqual(cases.map((_, index) => `${index}-a.jpg`).sort());
});

browserTest('a rewritten page weighs what Chromium fetches', async () => {
  const body = `<img src=img/a.jpg alt><div style="height:2000px;background:url(back.jpg) 0/cover"></div>
    <div style="width:40%"><img src=own.jpg alt></div><img src=img/a.jpg alt width=50>`;
  const { project } = await rewritten({ 'own.jpg': WIDE, 'back.jpg': await jpeg(500, 300), 'index.html': html(body) });
  expect(await expectSameAsChromium(project)).toEqual(Array(4).fill(expect.stringMatching(/\.avif$/)));
});

const VIEWPORT = '<meta name="viewport" content="width=device-width">';

browserTest('under the guard, a lazy gallery and a hidden image weigh what Chromium fetches', async () => {
  const names = ['hero', 'third', 'full', 'hidden'];
  const body = `<img src=hero.jpg alt><div style="height:4000px"></div>
    <div class=grid><img src=third.jpg alt></div><img src=full.jpg alt><p hidden><img src=hidden.jpg alt width=100></p><script>0</script>`;
  const css = `${FLUID}body{margin:0}.grid{display:grid;grid-template-columns:repeat(3,1fr)}.grid img{width:100%}`;
  const pictures = Object.fromEntries(names.map((name) => [`${name}.jpg`, WIDE]));
  const { project } = await rewritten({ ...pictures, 'index.html': html(body, css, VIEWPORT) }, { dense: 'auto' });
  expect(await expectSameAsChromium(project)).toContainEqual(expect.stringMatching(/third-[23]\d\dw\.avif/));
});

browserTest("a lazy loader's pictures weigh what interception makes Chromium fetch", async () => {
  const script = `for (const image of document.images) {
    if (image.dataset.src) image.src = image.dataset.src;
    else image.removeAttribute('srcset');
  }`;
  const body = `<img data-src=one.jpg alt style="width:120px"><img data-src=two.jpg alt>
    <img src=three.jpg srcset="data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==" alt style="width:120px">
    <script>${script}</script>`;
  const pictures = { 'one.jpg': WIDE, 'two.jpg': WIDE, 'three.jpg': WIDE };
  const { project } = await rewritten({ ...pictures, 'index.html': html(body, FLUID, VIEWPORT) });
  expect(await expectSameAsChromium(project)).toEqual(Array(3).fill(expect.stringMatching(/\.avif$/)));
});
