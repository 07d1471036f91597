import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Cascade } from '../../../src/page/css/cascade.js';
import { parseStylesheet } from '../../../src/page/css/parser.js';
import { readSheet } from '../../../src/page/css/sheet.js';
import { parseDocument } from '../../../src/page/html/dom.js';
import { estimateSizes } from '../../../src/page/layout/sizes.js';
import { browserTest, visit } from '../../support/browser.js';
import { solid } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

const LAYOUTS = Number(process.env.IMGPIPE_LAYOUTS ?? 400);
const NATURAL = { width: 3000, height: 100 };
const IMAGE = '<img src=a.png>';
const cards = (count, inside = IMAGE) => `<div class=c>${`<div class=i>${inside}</div>`.repeat(count)}</div>`;

/** Estimates the `sizes` of every image in a page. */
function estimate(body, css) {
  const sheet = readSheet(parseStylesheet(css));
  const uses = [{ sheet, media: [], layer: '', anonymousPrefix: '' }];
  const cascade = new Cascade(uses, sheet.prelude, body.match(/--[\w-]+/g) ?? []);
  const images = parseDocument(html(body, ''), false).elements.filter(({ tagName }) => tagName === 'img');
  return images.map((image) => estimateSizes(cascade.styleOf(image), NATURAL));
}

/** The width that an estimate asks for at a viewport width. */
function widthAt({ text }, viewport) {
  for (const entry of text.split(', ')) {
    const [, upTo = Infinity, amount, unit] = /^(?:\(max-width: (\d+)px\) )?(\d+)(px|vw)$/.exec(entry);
    if (viewport <= Number(upTo)) return Number(amount) * (unit === 'vw' ? viewport / 100 : 1);
  }
}

describe('at 1440 px, a grid or a row bounds its first image', () => {
  const FILL = 'display:grid;gap:16px;grid-template-columns:repeat(auto-fill,minmax(200px,1fr))';
  test.each([
    [`.c{${FILL}}`, 12, 254],
    [`.c{${FILL};float:left}`, 12, 416],
    ['.c{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(100%,200px),1fr))}', 12, 250],
    ['.c{display:grid;grid-template-columns:repeat(auto-fit,minmax(200px,1fr))}', 2, 720],
    ['.c{display:grid;grid-template-columns:repeat(auto-fill,180px)}', 12, 180],
    ['.c{--min:10rem;display:grid;grid-template-columns:repeat(auto-fill,minmax(var(--min),1fr))}p{--min:0}', 9, 200],
    ['.c{display:grid;grid-template-columns:240px 1fr}', 2, 240],
    ['.c{display:grid;grid-template-columns:[a] 1fr [b] 3fr}', 2, 360],
    ['.c{display:grid;grid-template-columns:repeat(12,minmax(0,1fr))}.i{grid-column:span 3/span 3}', 4, 360],
    ['.c{display:flex}.i{flex:1}', 4, 360],
    ['.c{display:flex}.i{flex:1 1 0;width:100%}.i+.i{flex:3}', 2, 360],
    ['.c{display:flex;flex-wrap:wrap}.i{flex:1 1 200px}', 20, 250],
    ['.c{columns:4}', 9, 360],
    ['.c{column-width:200px}', 9, 416],
    // A flex item is at least as wide as its columns' longest words, whatever the viewport.
    ['body{display:flex}.c{columns:4}', 9, 1440],
  ])('%s, with %i items', (css, count, bound) => {
    const width = widthAt(estimate(cards(count), `img{width:100%}${css}`)[0], 1440);
    expect(width).toBeGreaterThanOrEqual(bound);
    expect(width).toBeLessThanOrEqual(bound * 1.35);
  });
});

browserTest(
  'no random grid, row or set of columns draws an image wider than its sizes',
  { timeout: 120_000 },
  async () => {
    const some = (...values) => fc.oneof(fc.constant(''), fc.constantFrom(...values));
    const grid = (template) => `display:grid;grid-template-columns:${template}`;
    const layout = fc.constantFrom(
      ...['fill', 'fit'].flatMap((kind) =>
        ['minmax(150px,1fr)', 'minmax(min(100%,20rem),1fr)', '120px', 'minmax(90px,200px)'].map((track) =>
          grid(`repeat(auto-${kind},${track})`),
        ),
      ),
      ...['200px 1fr', '1fr 2fr 1fr', 'repeat(4,1fr)', 'auto 1fr', '30% minmax(0,1fr) 90px', '100px 400px'].map(grid),
      ...Array(4).fill('display:flex'),
      ...Array(3).fill('display:flex;flex-wrap:wrap'),
      'columns:3',
      'columns:160px',
      'columns:2 300px',
    );
    const container = some(
      'gap:30px',
      'gap:1em 4%',
      'max-width:700px;margin:auto',
      'padding:0 12%',
      'width:fit-content',
      'grid-auto-flow:column',
    );
    const outer = some(
      'max-width:50ch',
      'padding:0 3rem;border:20px solid',
      'display:flex',
      'display:flex;flex-direction:column;align-items:center',
    );
    const item = fc.constantFrom(
      'flex:1',
      'flex:1;min-width:0',
      'flex:1 1 180px',
      'flex:1 0 20%;padding:15px',
      'flex:1;width:100%',
      'flex:auto',
      'flex:.2',
    );
    const odd = some(
      'display:none',
      'position:absolute',
      'flex:3',
      'flex:0 0 200px',
      'max-width:60px',
      'order:-1',
      'grid-column:span 2',
      'grid-column:1/-1',
      'grid-column:5',
      'grid-row:2',
      'flex-basis:100%',
      'column-span:all',
      'margin:0 -30px',
    );
    const extra = some(
      '@media (max-width:800px){&>:last-child{display:none}}',
      '&::before{content:"a"}',
      '@media (min-width:900px){&{flex-direction:column}}',
    );
    const text = some(
      '<p>Some words</p>',
      '<h2>Internationalisation</h2>',
      '<p style="white-space:nowrap">Words on one line</p>',
      '<p style="width:250px"></p>',
    );
    const cases = fc.sample(
      fc.tuple(layout, container, outer, item, odd, extra, text, fc.constantFrom(1, 2, 3, 4, 7, 14), fc.nat(3)),
      { seed: 5, numRuns: LAYOUTS },
    );
    const sections = cases.map(([layout, container, outer, item, odd, extra, text, count, at], index) => {
      const css = `#s${index}{${outer}}&{${layout};${container}}&>div{${item}}&>div:nth-child(${at + 1}){${odd}}${extra}`;
      const items = `<div>${IMAGE}${text}</div>`.repeat(count);
      return {
        css: css.replaceAll('&', `.c${index}`),
        body: `<section id=s${index}><div class=c${index}>${items}</div></section>`,
      };
    });
    const css = `img{width:100%;display:block}${sections.map((section) => section.css).join('\n')}`;
    const body = sections.map((section) => section.body).join('');
    const picture = await solid([0, 0, 0], NATURAL.width, NATURAL.height).png().toBuffer();
    const project = createProject({ 'dist/index.html': html(body, css), 'dist/a.png': picture });
    const estimates = estimate(body, css);
    const { page } = await visit(project.at('dist'), 'index.html');
    const faults = new Map();
    let bounded = 0;
    for (const viewport of [340, 480, 640, 790, 1010, 1440, 1920]) {
      await page.setViewportSize({ width: viewport, height: 800 });
      const drawn = await page.$$eval('img', (images) =>
        images.map((image) => [image.offsetWidth, image.closest('section').id]),
      );
      for (const [index, [width, id]] of drawn.entries()) {
        const asked = widthAt(estimates[index], viewport);
        if (asked < viewport / 2) bounded++;
        // Contents that overflow the page are beyond any bound.
        if (Math.min(width, viewport) > asked * 1.02 + 1)
          faults.set(id, `${width} > ${asked} at ${viewport}: ${JSON.stringify(cases[id.slice(1)])}`);
      }
    }
    expect([...faults.values()], 'images that are drawn wider than their sizes').toEqual([]);
    expect(
      bounded / (estimates.length * 7),
      'the share of images that are bounded by half the viewport',
    ).toBeGreaterThan(0.3);
  },
);

describe('an image of 200 px asks for the most that CSS can enlarge it to', () => {
  test.each([
    ['img:hover{transform:scale(3)}', 600],
    ['img:focus{-webkit-transform:translate(5px) scaleX(2) scaleY(2) rotate(3deg)}', 400],
    [':target img{scale:150% 250%}', 500],
    [':checked~.c{zoom:2}', 400],
    ['.c:hover{transform:scale(2)}img{scale:1.5}', 600],
    ['img:active{transform:matrix(0,2,-2,0,0,0)}', 400],
    ['.c{perspective:100px}img:hover{transform:translateZ(50px)}', 400],
    ['img{transform:translate3d(0,0,1px)}', 200],
    ['img:hover{transform:scale(.5)}', 200],
    ['img{animation:2s Grow infinite}@keyframes Grow{to{transform:scale(2)}}@keyframes other{to{scale:9}}', 400],
    [':root{--a:wide 1s}img{animation:var(--a)}@keyframes wide{50%{width:700px}}', 700],
    ['*{--x:1}img{transform:var(--none,) scaleX(var(--x))}img:hover{--x:2}p{--x:9}', 400],
    ['@property --x{syntax:"*";inherits:false;initial-value:2}img{scale:var(--x)}', 400],
    ['img:hover{--x:150%;scale:var(--x) var(--x)}', 300],
    ['.c{--w:200px}.c:hover{--w:450px}img{width:var(--w)}', 450],
    ['details[open]{--w:500px}img{width:var(--w,200px)}', 500],
    ['img:hover{transform:matrix3d(2,0,0,0,0,2,0,0,0,0,1,0,0,0,0,1)}', NATURAL.width],
    ['img{transform:scale(sqrt(9))}', NATURAL.width],
  ])('%s', (css, width) => {
    const [sizes] = estimate(`<details><input>${cards(1)}</details>`, `img{width:200px}${css}`);
    expect(sizes.text).toBe(`${width}px`);
  });
});

test('sizes=auto, which ignores transforms, is kept only for a zoom that is too small to see', () => {
  const suitsAuto = (scale) => estimate(IMAGE, `img{width:50%}img:hover{scale:${scale}}`)[0].suitsAuto;
  expect([1.1, 1.5].map(suitsAuto)).toEqual([true, false]);
});

describe('a rule that a browser may drop does not hide the one before it', () => {
  test.each([
    'img,a:nonsense{width:50px}',
    'img,::-moz-thing{width:50px}',
    'img,.1st{width:50px}',
    'img{width:50}',
    '@namespace url(http://www.w3.org/2000/svg);img{width:50px}',
    '@unheard-of{img{width:50px}}',
    'p{--w:50px}img{width:var(--w,600px)}',
  ])('%s', (css) => {
    expect(estimate('<img src=a.png width=600>', css)[0].text).toBe('600px');
  });
});
