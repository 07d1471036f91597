import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { openPlanner } from '../../support/plan.js';
import { html, rewritten, WIDE } from '../../support/site.js';

const IMAGE = '<img src=a.jpg>';
const GAP = '<p style="height:5000px"></p>';

async function planImage(body, css = '') {
  const { plan } = await openPlanner();
  return (await plan(html(body, css))).images.at(-1);
}

describe('an attribute is not added where CSS can see it', () => {
  const body = `<main><h1></h1><section><p>${IMAGE}</p></section></main>`;

  test.each([
    'main:has(img[width]){padding:9px}',
    'h1:has(+ section [height]){padding:9px}',
    'body:not(:has(p > img[width])) h1{padding:9px}',
    ':is(main,nav):has(img:not([width])){padding:9px}',
    ':nth-child(1 of img[width]){padding:9px}',
    'section:nth-last-child(1 of :has([width])){padding:9px}',
    'img{padding:calc(attr(width px,0px)/9)}',
  ])('%s', async (css) => {
    expect((await planImage(body, css)).additions.width).toBeUndefined();
  });

  test('but it is where the selector looks elsewhere', async () => {
    const css = '.card:has(img[width]),main:has(> [width]),main:has(video[width]){padding:9px}';
    expect((await planImage(body, css)).additions.width).toBe('900');
  });
});

test('a :has() inside :nth-child() notices a wrapper', async () => {
  const image = await planImage(`<p>${IMAGE}</p>`, 'p:nth-child(1 of :has(>img)){margin:9px}');
  expect(image.decisions.picture.choice).toBe(false);
});

browserTest('a wrapper repeats no name or scope of its parent', async () => {
  const names = ['view-timeline-name', 'scroll-timeline-name', 'timeline-scope', 'anchor-name', 'anchor-scope'];
  const css = `figure{${names.map((name) => `${name}:--a`).join(';')}}`;
  const { project } = await rewritten({ 'index.html': html('<figure><img src=img/a.jpg></figure>', css) });
  const { page } = await visit(project.at('dist'), 'index.html');
  const values = await page.$eval(
    'picture',
    (wrapper, all) => all.map((name) => getComputedStyle(wrapper)[name]),
    names,
  );
  expect(values).toEqual(names.map(() => 'none'));
});

// `scale-down` rules containment out, so only the page's own CSS can reserve the space.
test.each([
  ['', 'eager'],
  ['img{max-width:800px}', 'eager'],
  ['img{width:100%}div{float:left}', 'eager'],
  ['img{width:100%}div{display:flex;overflow:auto}', 'eager'],
  ['img{width:100%}', 'lazy'],
  ['img{height:200px}div{display:flex;overflow:auto}', 'lazy'],
  ['img{position:absolute}', 'lazy'],
])('an image far down under "%s" is %s, as only one whose space is reserved may wait', async (css, loading) => {
  const image = await planImage(`${GAP}<div>${IMAGE}</div>`, `img{object-fit:scale-down}${css}`);
  expect(image.decisions.loading.choice).toBe(loading);
});

test.each([
  ['<svg viewBox="0 0 100 70"><foreignObject width=100 height=70><img src=a.jpg width=100></foreignObject></svg>', 900],
  ['<img src=a.jpg width=100 style="transform:scaleX(2) rotate(90deg) scaleY(2)">', 400],
  ['<img src=a.jpg width=100 style="transform:skewX(45deg)">', 162],
])('%s is planned for the width that it can be drawn at', async (body, width) => {
  expect((await planImage(body)).srcset.plannedWidth).toBe(width);
});

test.each([
  ['application/ld+json', true],
  ['importmap', true],
  ['module', false],
])('beside a script of the type %s, an image in #app gets a <picture>: %s', async (type, isWrapped) => {
  const { decisions } = await planImage(`<div id=app>${IMAGE}</div><script type="${type}">{}</script>`);
  expect([decisions.srcset.choice, decisions.picture.choice]).toEqual([true, isWrapped]);
});

test.each([
  ['alt="The Brandenburg Gate"', 'priority'],
  ['alt="A badger"', 'priority'],
  ['alt="A brand new badge" class="iconic catalogo"', 'priority'],
  ['alt="Acme logo"', 'eager'],
  ['class="siteLogo"', 'eager'],
  ['class="navbar-brand"', 'eager'],
])('a large first image with %s is %s', async (attributes, loading) => {
  expect((await planImage(`<img src=a.jpg ${attributes}>`)).decisions.loading.choice).toBe(loading);
});

test('a turned background keeps its file where CSS switches the rotation off', async () => {
  const turned = await sharp(WIDE).withMetadata({ orientation: 6 }).jpeg({ quality: 98 }).toBuffer();
  const isEdited = async (css) => {
    const page = html('<p></p>', css, '<link rel="stylesheet" href="site.css">');
    const files = { 'index.html': page, 'turned.jpg': turned, 'site.css': 'p{background:url(turned.jpg)}' };
    return (await rewritten(files)).text('site.css').includes('image-set');
  };
  expect(await isEdited('body{image-orientation:none}')).toBe(false);
  expect(await isEdited('body{image-orientation: from-image}')).toBe(true);
});
