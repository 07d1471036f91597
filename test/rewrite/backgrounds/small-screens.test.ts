import sharp from 'sharp';
import { expect, test } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { page } from '../../support/measure.js';
import { draw, jpeg, meanDifference } from '../../support/pictures.js';
import { openPlanner } from '../../support/plan.js';
import { rewritten, WIDE } from '../../support/site.js';

const PHONE = { width: 390, height: 844, scale: 3 };
/** This picture is smooth, so that encoding changes it little, and varies everywhere, so that any shift shows. */
const SCENE = await draw(900, 600, (x, y) => [128 + 110 * Math.sin(x / 30), 128 + 110 * Math.sin(y / 30), x / 4])
  .jpeg({ quality: 98 })
  .toBuffer();
const LARGE = await jpeg(1920, 1280);
const CONFIG = { formats: ['avif'], quality: { avif: 60 }, dense: 'auto' };
const HERO = 'header{height:100vh;background:url(a.jpg) center/cover}';
const HEADER = '<header></header>';

/** Returns a function that describes the file which a page's background gets on a phone and on a dense laptop. */
async function describer(config = {}) {
  const { plan } = await openPlanner({ 'a.jpg': LARGE }, { widths: [1920], quality: undefined, ...config });
  return async (css, body = HEADER) => {
    const { smallBackgrounds } = await plan(page(body, css));
    return [0, 1].map((index) => {
      const { asset, widths } = smallBackgrounds.find(({ screen }) => screen === index)?.request ?? {};
      if (!asset) return 'whole';
      const { crop, isLight, lightShare } = asset.recipe;
      return [`${widths}px`, crop && `${crop.width} at ${crop.left}`, isLight && lightShare].filter(Boolean).join(' ');
    });
  };
}

test('the size and the quality of the file follow from the box that the CSS gives', async () => {
  const filesFor = await describer();
  const cover = (more) => `header{background:url(a.jpg) center/cover;${more}}`;
  expect(await filesFor(HERO)).toEqual(['922px 48% at 26% 0.9', '1920px 0.9']);
  expect(await filesFor(cover('width:300px;height:200px'))).toEqual(['600px 0.82', '600px 0.82']);
  expect(await filesFor(cover('height:400px'))).toEqual(['912px 76% at 12% 0.82', '1920px 0.9']);
  expect(await filesFor(cover('padding:200px 0'))).toEqual(['912px 76% at 12% 0.82', '1920px 0.9']);
  expect(await filesFor(`html,body{height:100%}${cover('height:100%')}`)).toEqual(await filesFor(HERO));
  expect(await filesFor(cover('height:2000px')), 'a file that is enlarged keeps its quality').toEqual([
    '307px 16% at 42%',
    '1075px 56% at 22%',
  ]);
});

test('a strip is cut only as far as the box cannot be lower', async () => {
  const filesFor = await describer();
  const text = '<header><h1>One two three four five six seven eight</h1></header>';
  const hasStrip = async (css, body) =>
    (await filesFor(`header{background:url(a.jpg) center/cover}${css}`, body))[0].includes('%');
  expect(await hasStrip('header{min-height:500px}')).toBe(true);
  expect(await hasStrip('h1{font-size:120px}', text)).toBe(true);
  const slides = '<header><div class="reel"><p></p><p></p><p></p></div></header>';
  expect(await hasStrip('p{height:200px}', `${slides}<script>track('visit')</script>`)).toBe(true);
  expect(await hasStrip('h1{font-size:120px;margin:0 -9px;--gap:0px;margin-top:calc(-1 * var(--gap))}', text)).toBe(
    true,
  );
  const unsafe = [
    ['header{height:500px;max-height:30vh}'],
    ['header{height:500px}header:hover{height:100px}'],
    ['header{height:100%}'],
    ['header{height:500px}@media(max-width:350px){header{height:100px}}'],
    ['body{display:flex;flex-direction:column;height:200px}header{height:500px}'],
    ['header{height:500px;background-position:30px 0}'],
    ['header{height:500px;background-position:right 10% top 0}'],
    ['header{height:500px}header::before{content:"";background:inherit}'],
    ['h1{font-size:120px;float:left}', text],
    ['h1{font-size:120px;position:absolute}', text],
    ['h1{font-size:120px;white-space:nowrap}', text],
    ['h1{font-size:120px;line-height:.5}', text],
    ['h1{font-size:120px;margin:0 auto -300px}', text],
    ['h1{font-size:120px}@media(hover:none){h1{font-size:20px}}', text],
    ['header{height:500px;display:inline}'],
    ['p{height:200px}', `${slides}<script>new Flickity('.reel')</script>`],
    [':root{--tall:500px}header{height:var(--tall)}', `${HEADER}<script>root.style.setProperty('--tall', 0)</script>`],
    ['main{height:500px}header{height:100%}', `<main id="top">${HEADER}</main><script>$('#top').height(9)</script>`],
  ];
  for (const [css, body] of unsafe) expect(await hasStrip(css, body), css).toBe(false);
});

test('a picture keeps its one file where another could look different or be a second download', async () => {
  const filesFor = await describer();
  const script = (code) => `${HEADER}<script>${code}</script>`;
  const cases = [
    ['header{background-size:auto}'],
    ['header{background:url(a.jpg)}'],
    ['header{background-origin:content-box}'],
    ['header{background-attachment:local}'],
    ['header:hover{background-position:left}'],
    ['.dark header{background:black}'],
    ['[data-slide]{background:black}'],
    ['p::before{content:"";background:url(a.jpg)}'],
    ['', `${HEADER}<img src="a.jpg">`],
    ['', '<header data-imgpipe="off"></header>'],
    ['', `${HEADER}<header style="background-size:auto"></header>`],
    ['', script('onscroll = () => { hero.style.backgroundPositionY = scrollY + "px" }')],
    ['', script('zoom(getComputedStyle(hero).backgroundImage)')],
    ['', `<div class="swiper-wrapper">${HEADER}</div><script src="https://example.com/a.js"></script>`],
    ['header{background-attachment:fixed}body{transform:translateX(0)}'],
    ['', script('theme.href = "dark.css"')],
    ['', script('document.styleSheets[0].insertRule("header{background:red}")')],
  ];
  for (const [css, body] of cases) expect(await filesFor(HERO + css, body), css || body).toEqual(['whole', 'whole']);
});

test('with a quality of the user’s, a strip keeps that quality, and html.backgrounds turns it off', async () => {
  expect(await (await describer({ quality: 'high' }))(HERO)).toEqual(['922px 48% at 26%', 'whole']);
  expect(await (await describer({ html: { backgrounds: false } }))(HERO)).toEqual(['whole', 'whole']);
});

const LOOKS = {
  gradient: [HEADER, 'header{height:100vh;background:linear-gradient(#0004,#0000),url(a.jpg) 20% 50%/cover}'],
  inline: [
    '<header style="background-image:url(a.jpg)"><h1>A title</h1></header>',
    'header{padding:200px 0;background:no-repeat top right;background-size:cover}',
  ],
  fixed: ['<p>Text</p>', 'body{background:url(a.jpg) fixed;background-size:cover}'],
};

browserTest('a phone loads one lighter file that looks the same, and check counts that file', async () => {
  const pages = Object.entries(LOOKS).map(([name, [body, css]]) => [`${name}.html`, page(body, css)]);
  const { project } = await rewritten({ ...Object.fromEntries(pages), 'a.jpg': SCENE }, CONFIG);
  const shotOf = async ({ page: tab }) =>
    sharp(await tab.screenshot({ scale: 'css' }))
      .raw()
      .toBuffer();
  const { weights } = await project.check();
  for (const [name] of pages) {
    // The second screen is the flattest that counts as an upright phone.
    for (const screen of [PHONE, { width: 440, height: 660, scale: 2 }]) {
      const before = await visit(project.at('before'), name, screen);
      const after = await visit(project.at('dist'), name, screen);
      expect(meanDifference(await shotOf(before), await shotOf(after)), name).toBeLessThan(2.5);
      expect(after.requests, name).toEqual([expect.stringMatching(/^imgpipe\/a\.[\da-f]{6}\.avif$/)]);
      // `check` cannot tell that its phone is no iPhone.
      const counted = name === 'fixed.html' ? 'imgpipe/a.avif' : after.requests[0];
      const bytesAfter = project.read(`dist/${counted}`).length;
      expect(weights, name).toContainEqual(expect.objectContaining({ bytesBefore: SCENE.length, bytesAfter }));
      await Promise.all([before.close(), after.close()]);
    }
  }
  expect(project.text('dist/fixed.html'), 'iOS does not fix a background').toContain(
    '@supports not (-webkit-touch-callout:none){@media',
  );
  const plain = await visit(project.at('dist'), 'gradient.html', { ...PHONE, scale: 1 });
  expect(plain.requests, 'a 1x screen').toEqual(['imgpipe/a.avif']);

  const once = project.snapshot('dist');
  await project.rewrite();
  expect(project.snapshot('dist')).toEqual(once);
  await project.clean();
  await project.build();
  expect(project.snapshot('dist')).toEqual(project.snapshot('before'));
});

browserTest('the strip stays through changes that do not matter, and gives way to those that do', async () => {
  const css = `div{height:100vh;background:center/cover}.first{background-image:url(a.jpg)}
    .second{background-image:url(b.jpg)}div.low{height:100px}`;
  const body = '<div class="first"></div><div style="background-image:url(\'c.jpg\')"></div>';
  const files = { 'index.html': page(body, css), 'a.jpg': SCENE, 'b.jpg': WIDE, 'c.jpg': SCENE };
  const { project } = await rewritten(files, CONFIG);
  const { page: tab } = await visit(project.at('dist'), 'index.html', PHONE);
  const shownAfter = (code) =>
    tab.$$eval(
      'div',
      (all, change) =>
        all.map((one) => {
          const before = [...one.attributes].map(({ name, value }) => [name, value]);
          new Function('div', change)(one);
          const [, name, hash] = /\/(\w)(\.\w{6})?\.(avif|jpg)/.exec(getComputedStyle(one).backgroundImage) ?? [];
          for (const attribute of ['class', 'style']) one.removeAttribute(attribute);
          for (const [attribute, value] of before) one.setAttribute(attribute, value);
          return hash ? 'strip' : name;
        }),
      code,
    );
  expect(await shownAfter('div.classList.add("loaded"); div.style.opacity = 0.9')).toEqual(['strip', 'strip']);
  expect(await shownAfter('div.classList.add("second")')).toEqual(['b', 'c']);
  expect(await shownAfter('div.classList.add("low")')).toEqual(['a', 'c']);
  expect(await shownAfter('div.classList.remove("first")')).toEqual([undefined, 'strip']);
  expect(await shownAfter('div.style.backgroundImage = "url(b.jpg)"')).toEqual(['b', 'b']);
  expect(await shownAfter('div.style.height = "50px"')).toEqual(['a', 'c']);
});
