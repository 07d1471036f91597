import { expect } from 'vitest';
import { boxesOf, browserTest, loadAll, movedBetween, visit } from '../../support/browser.js';
import { image, randomLayouts, rewrittenLayouts, TEXT } from '../../support/layouts.js';
import { html, rewritten, WIDE } from '../../support/site.js';

const LAYOUTS = Number(process.env.IMGPIPE_LAYOUTS ?? 400);

/**
 * Each case is some CSS, in which & is the container, and the container's contents. Returns the boxes that moved and
 * the images that got too small a file. A page that was left alone would have neither, so most photos must have changed.
 */
async function compare(
  cases,
  {
    screens = [
      [420, 2],
      [1300, 1],
    ],
    stallImages = false,
    files = {},
    head = '',
  } = {},
) {
  const site = await rewrittenLayouts(cases, { files, head });
  const photos = site.tags().filter(({ src }) => src.endsWith('.jpg'));
  const expectMostPhotos = (changed, what) => {
    expect(changed.length / photos.length, `share of ${what}`).toBeGreaterThan(0.9);
  };
  expectMostPhotos(
    photos.filter(({ srcset }) => srcset),
    'photos with a srcset',
  );
  const faults = [];
  for (const [width, scale] of screens) {
    const before = await visit(site.project.at('before'), 'index.html', { width, scale });
    const after = await visit(site.project.at('dist'), 'index.html', { width, scale, stallImages });
    if (!stallImages) await loadAll(after.page);
    const boxes = await boxesOf(after.page);
    faults.push(...movedBetween(await boxesOf(before.page), boxes).map((label) => `moved at ${width}: ${label}`));
    const loaded = stallImages ? [] : boxes;
    const variants = loaded.filter(({ src }) => /\.(avif|webp)$/.test(src));
    if (!stallImages) expectMostPhotos(variants, `photos that show a variant at ${width}`);
    for (const { src, box, label } of loaded) {
      const [, pixels] = /-(\d+)w\./.exec(src ?? '') ?? [];
      if (!pixels) continue;
      const drawn = box[2] - (label.includes('padding') ? 18 : 0);
      const needed = Math.min(drawn * scale, src.includes('small') ? 120 : 900);
      if (pixels < 0.9 * needed) faults.push(`blurry at ${width}: ${label}`);
    }
    await Promise.all([before.close(), after.close()]);
  }
  return { faults, ...site };
}

browserTest(
  'no random mix of sizing rules, containers and attributes moves or goes soft',
  { timeout: 90_000 + LAYOUTS * 100 },
  async () => {
    const cases = randomLayouts(LAYOUTS);
    for (let start = 0; start < cases.length; start += 400)
      expect((await compare(cases.slice(start, start + 400))).faults).toEqual([]);
  },
);

browserTest('no selector notices the wrapper or the added attributes', async () => {
  const selectors = [
    '& > img',
    '& > *',
    '& img:first-child',
    '& img:last-child',
    '& img + img',
    '& img + span',
    '& img ~ span',
    '& :nth-child(2)',
    '& img:nth-of-type(2)',
    '& :not(img) + span',
    '& picture img',
    '& * img',
    '&:has(> img) span',
    '&:has(picture)',
    ':is(& img + span)',
    ':where(& > :not(:last-child))',
    '& img:only-of-type',
    '& b:has(+ img)',
    '& img[width]',
    '& img:not([height])',
    '& img[loading]',
    '& img[srcset]',
    '& img[sizes^=auto]',
    '& *',
    '& :nth-child(1 of img)',
  ];
  const contents = [image('class="x"') + TEXT, `<b>b</b>${image()}${image()}${TEXT}`];
  const cases = selectors.flatMap((selector) =>
    contents.map((inside) => [
      `& img{width:200px}${selector}{margin-left:17px;font-size:1.5em;display:inline-block}`,
      inside,
    ]),
  );
  const nested = [
    '&{ > img{width:70px} }',
    '@layer a{& > img{width:70px}}',
    '@supports (color:red){& > img{width:70px}}',
    '@scope (&){ :scope > img{width:70px} }',
  ].map((rules) => [rules, contents[0]]);
  const { faults, tags } = await compare([...cases, ...nested]);
  expect(faults).toEqual([]);
  expect(tags('picture').length).toBeGreaterThan(10);
});

browserTest('imported and layered stylesheets are read in the order of the cascade', async () => {
  const files = {
    'a.css': '@layer low,high;@import "b.css" layer(high);@layer low{#x img{width:20px}}img{width:300px!important}',
    'b.css': '@import "a.css";.y img{width:90px!important}.z>img{margin:9px}',
  };
  const { faults, tags } = await compare(
    [
      ['', `<p id="x" class="y">${image()}</p>`],
      ['', `<p class="z">${image()}</p>`],
    ],
    { files, head: '<link rel="stylesheet" href="a.css">' },
  );
  expect(faults).toEqual([]);
  expect(tags().map(({ sizes }) => sizes)).toEqual(['90px', '300px']);
  expect(tags('picture')).toHaveLength(1);
});

browserTest('space is reserved before anything loads', async () => {
  const rules = [
    '',
    '& img{max-width:100%}',
    '& img{height:40px}',
    '& img{max-height:30px}',
    '&{display:flex}& img{max-width:100%}',
    '&{display:flex;align-items:start}& img{width:64px}',
    '&{display:flex;flex-direction:column}',
    '&{display:grid}& img{width:100%}',
  ];
  const cases = [
    ...rules.flatMap((css) => ['img/a.jpg', 'small.jpg', 'sized.svg'].map((src) => [css, image('', src) + TEXT])),
    ['& img{height:40px}', image('', 'box.svg') + TEXT],
  ];
  expect((await compare(cases, { stallImages: true })).faults).toEqual([]);
});

browserTest('a page that shows one picture at many sizes downloads less than it did', async () => {
  const widths = [100, 150, 200, 260, 330, 420, 520, 640];
  const body = widths.map((width) => `<img src="b.jpg" alt="" width="${width}">`).join('');
  const files = { 'b.jpg': WIDE, 'index.html': html(body), 'full.html': html(`<img src="b.jpg" alt="">${body}`, '') };
  const { project } = await rewritten(files, { formats: ['webp'], quality: 90 });
  const loaded = async (name) => {
    const { page, requests } = await visit(project.at('dist'), name, { scale: 1.5 });
    await loadAll(page);
    return requests;
  };
  const bytes = (await loaded('index.html')).reduce((sum, name) => sum + project.read(`dist/${name}`).length, 0);
  expect(bytes).toBeLessThan(WIDE.length);
  expect(await loaded('full.html')).toEqual(['imgpipe/b.webp']);
});
