import { describe, expect, test } from 'vitest';
import { browserTest, loadAll, visit } from '../../support/browser.js';
import { openPlanner } from '../../support/plan.js';
import { html, rewritten } from '../../support/site.js';

const IMAGE = '<img src=a.jpg>';
const CARD = `<div class="c active"><input>${IMAGE}</div>`;
const PIXEL = '<noscript><img src="https://stats.example/p" width=1 height=1></noscript>';

async function isWrapped(page) {
  const { plan } = await openPlanner();
  return (await plan(page)).images.at(-1).decisions.picture.choice;
}

describe('an image gets no wrapper where CSS might notice', () => {
  test.each([
    ':is(.c,#1x,)>img{margin:1px}',
    ':where(.c,%)>img{margin:1px}',
    '.c>*|img{margin:1px}',
    'img:nth-flavour(2){margin:1px}',
    'img:nth-child(2 of :hover){margin:1px}',
    'img:nth-child(2){margin:1px}',
    ':-webkit-any(.c)>img{margin:1px}',
    '.active>img{margin:1px}',
    ':checked+img{margin:1px}',
    ':is(.c:hover>img,.c:focus img){margin:1px}',
    'img:not(.c:hover>*){margin:1px}',
    '@scope{:scope>img{margin:1px}}',
    '@scope (.c) to (:scope>:not(img)){img{margin:1px}}',
    '@unheard-of{.c>img{margin:1px}}',
    'img{display:inherit}',
    'img{width:calc(sibling-count()*9px)}',
    '.c :not(img){--w:9px}',
  ])('%s', async (css) => {
    expect(await isWrapped(html(CARD, css))).toBe(false);
  });

  test('in its style attribute', async () => {
    expect(await isWrapped(html('<img src=a.jpg style="display:inherit">'))).toBe(false);
  });

  test('in another letter case, if the page has no doctype', async () => {
    const page = html(CARD, '.C>img{margin:1px}');
    expect(await isWrapped(page), 'with a doctype').toBe(true);
    expect(await isWrapped(page.replace('<!doctype html>', '')), 'without one').toBe(false);
  });

  test('with scripting on or off, if the head has an image in a <noscript>', async () => {
    expect(await isWrapped(html(IMAGE, 'body>img:first-child{margin:1px}', PIXEL)), 'on').toBe(false);
    expect(await isWrapped(html(IMAGE, 'style+img{margin:1px}', PIXEL)), 'off').toBe(false);
    expect(await isWrapped(html(IMAGE, 'body img{margin:1px}', PIXEL + PIXEL)), 'neither').toBe(true);
  });
});

test('the odd selectors of common resets cost no wrapper', async () => {
  const css = `*,::before{--ring:0;box-sizing:inherit}:-moz-focusring,:-moz-ui-invalid{outline:0}
    ::-moz-focus-inner{border:0}:host,:root{--a:1}a:hover img,.c:is(:hover,:focus) img{opacity:.9}
    svg|a,[xlink|href],:is(.other,)>img,.other:nonsense{color:red}.open>img{margin:0}`;
  expect(await isWrapped(html(CARD, css.replace('.open>img', '.menu.open>img')))).toBe(true);
});

browserTest('a wrapper does not repeat the container or the animation of its parent', async () => {
  const css = `.c{container-type:inline-size}.c img{width:100%}@container (min-width:400px){.c img{width:200px}}
    .a{animation:large 1s both paused}@keyframes large{from{font-size:2em}}.a img{width:3em}`;
  const body = '<div class=c><img src=img/a.jpg></div><div class=a><img src=img/a.jpg></div>';
  const { project, tags } = await rewritten({ 'index.html': html(body, css) });
  expect(tags('picture')).toHaveLength(2);
  const { page } = await visit(project.at('dist'), 'index.html');
  await loadAll(page);
  expect(await page.$$eval('img', (images) => images.map(({ width }) => width))).toEqual([200, 96]);
});
