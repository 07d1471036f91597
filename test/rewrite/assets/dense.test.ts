import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { openPlanner } from '../../support/plan.js';
import { html, rewritten, WIDE } from '../../support/site.js';

/** The tests' usual config has a quality, which would turn `dense` off. */
const DEFAULT_QUALITY = { quality: undefined };
/** With these qualities, AVIF is the smallest format for the tests' picture. */
const DENSE = { quality: { avif: 40, webp: 95, jpeg: 95 }, dense: 'auto' };
const COLUMN = 'img{width:100%;max-width:280px}';
const PAGE = html('<img src="img/a.jpg">', COLUMN, '<meta name="viewport" content="width=device-width">');
const candidatesOf = (srcset) => srcset.split(', ').map((candidate) => candidate.replace(/\.[\da-f]{6}/, '.light'));

async function lightWidthsFor(config, body = '<img src="a.jpg" width="200">', files = {}) {
  const { plan } = await openPlanner(files, { ...DEFAULT_QUALITY, ...config });
  const [image] = (await plan(html(body))).images;
  return image.dense?.request.widths;
}

browserTest('only dense screens load the light file, and a 3x screen gets the one for 2x', async () => {
  const guarded = PAGE.replace('</head>', '<script>self.own = 1</script></head>');
  const { project } = await rewritten({ 'index.html': PAGE, 'guarded.html': guarded }, DENSE);
  const expected = {
    1: /^img\/imgpipe\/a-280w\.avif$/,
    2: /^img\/imgpipe\/a\.[\da-f]{6}-560w\.avif$/,
    3: /\.[\da-f]{6}-560w\.avif$/,
  };
  for (const file of ['index.html', 'guarded.html'])
    for (const [scale, name] of Object.entries(expected)) {
      const { requests, close } = await visit(project.at('dist'), file, { scale: Number(scale) });
      expect(requests, `${file} at ${scale}x`).toEqual([expect.stringMatching(name)]);
      await close();
    }
});

test('a light file is smaller than an ordinary one, and the files that build makes stay as they were', async () => {
  const page = { 'index.html': html('<img src="img/a.jpg" width="300">') };
  const light = await rewritten(page, DENSE);
  const plain = await rewritten(page, { ...DENSE, dense: false });
  const [{ srcset }] = light.tags('source');
  expect(candidatesOf(srcset)).toEqual(['img/a-300w.avif 300w', 'img/imgpipe/a.light-600w.avif 600w']);
  expect(plain.tags('source')[0].srcset).toBe('img/a-300w.avif 300w, img/a-600w.avif 600w, img/a.avif 900w');
  const bytesOf = (path) => readFileSync(light.project.at(`dist/${path}`)).length;
  expect(bytesOf(srcset.split(' ')[2]) / bytesOf('img/a-600w.avif'), "the light file's share").toBeLessThan(0.85);
  const mirrored = Object.entries(light.project.snapshot('dist/img')).filter(([name]) => !name.startsWith('imgpipe/'));
  expect(Object.fromEntries(mirrored)).toEqual(plain.project.snapshot('dist/img'));
  expect(light.tags()[0].srcset, 'the WebP fallback').toBe(plain.tags()[0].srcset);
});

test('a quality in any form turns dense off, unless dense is written too', async () => {
  expect(await lightWidthsFor({}), 'by default').toEqual([400]);
  const off = [
    { dense: false },
    { quality: 'mid' },
    { quality: { webp: 80 } },
    { rules: [{ match: '**', quality: 60 }] },
  ];
  for (const config of off) expect(await lightWidthsFor(config), JSON.stringify(config)).toBeUndefined();
  expect(
    await lightWidthsFor({}, '<img src="a.jpg" width="200" data-imgpipe-quality="60">'),
    'on a tag',
  ).toBeUndefined();
  const on = [
    { quality: 60, dense: 'auto' },
    { dense: 'auto', rules: [{ match: '**', quality: 60 }] },
  ];
  for (const config of on) expect(await lightWidthsFor(config), JSON.stringify(config)).toEqual([400]);
});

test('a graphic gets no light file, and neither does a photo that a 1x screen can draw large', async () => {
  const png = await sharp(WIDE).png().toBuffer();
  expect(await lightWidthsFor({}, '<img src="b.png" width="200">', { 'b.png': png }), 'a PNG').toBeUndefined();
  expect(await lightWidthsFor({}, '<img src="a.jpg" width="700">'), 'at 700 of 900 px').toBeUndefined();
  expect(await lightWidthsFor({}, '<img src="a.jpg">'), 'at its natural size').toBeUndefined();
});

test('a screenshot that was saved as a JPEG keeps the ordinary quality', async () => {
  const bars = Array.from(
    { length: 12 },
    (_, row) => `<rect x="40" y="${40 + row * 45}" width="${300 + row * 37}" height="7"/>`,
  );
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="900" height="600"><rect width="900" height="600" fill="#fff"/>${bars.join('')}</svg>`;
  const files = {
    'src/img/a.jpg': await sharp(Buffer.from(svg)).jpeg({ quality: 95 }).toBuffer(),
    'index.html': html('<img src="img/a.jpg" width="300">'),
  };
  const { project, text } = await rewritten(files, DEFAULT_QUALITY);
  const lightFiles = project.list('dist').filter((name) => /\.[\da-f]{6}-\d+w\./.test(name));
  expect(lightFiles).toEqual([]);
  expect(text()).toMatch(/img\/a\.\w+ 900w/);
});

browserTest('an image that a script enlarges gets its src, and not a light file', async () => {
  const page = html('<img src="img/a.jpg" width="300">', '', '<script>self.own = 1</script>');
  const { project } = await rewritten({ 'index.html': page }, DEFAULT_QUALITY);
  const { page: tab } = await visit(project.at('dist'), 'index.html');
  await tab.evaluate("document.images[0].style.width = '440px'");
  await expect.poll(() => tab.$eval('img', ({ currentSrc }) => currentSrc.split('/').at(-1))).toBe('a.jpg');
});
