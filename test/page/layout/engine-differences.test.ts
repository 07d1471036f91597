// Compares pages before and after a rewrite in Firefox and WebKit. layout.test.ts does so in Chromium.
import { describe, expect, test } from 'vitest';
import { boxesOf, loadAll, movedBetween } from '../../support/browser.js';
import { OTHER_ENGINES } from '../../support/engines.js';
import { image, LONG_TEXT, randomLayouts, rewrittenLayouts, TEXT } from '../../support/layouts.js';

const LAYOUTS = Number(process.env.IMGPIPE_LAYOUTS ?? 400);
const COLUMN = 'display:flex;flex-direction:column';

/** WebKit stops stretching each of these once it has a ratio, unless a rule keeps it from that. */
const STRETCHED = [
  ['&{display:flex}& img{max-width:100%}', image() + LONG_TEXT],
  ['&{display:flex}& img{width:300px;max-width:200px;flex-shrink:0}', image() + LONG_TEXT],
  [`&{${COLUMN}}& img{max-height:80px}`, image() + TEXT],
  [`&{${COLUMN}}& img{min-height:700px}`, image() + TEXT],
];

/** No rule keeps these the same in every engine, so they have to go without containment, and some without a ratio. */
const UNCONTAINED = [
  ['&{zoom:.8}', image()],
  ['& img{zoom:1.5}', image('', 'small.jpg')],
  ['& img{width:fit-content;height:50px}', image()],
  ['& img{width:50px;height:max-content}', image()],
  [`&{${COLUMN};height:100px}`, image('', 'small.jpg') + TEXT],
  ['&{display:flex;height:300px}', image('', 'small.jpg') + LONG_TEXT],
  ['&{display:flex;aspect-ratio:2}& img{max-width:100%;max-height:100%}', image() + TEXT],
  ['&{display:flex}& img{max-width:100%;max-height:none}', image() + LONG_TEXT],
  ['&{display:grid;grid-template-columns:1fr 1fr;align-items:stretch}& img{max-width:100%}', image() + LONG_TEXT],
  ['&{display:grid;grid-template-columns:auto 1fr}& img{height:100%;max-width:100%}', image() + LONG_TEXT],
];

for (const engine of OTHER_ENGINES) {
  async function movedIn(cases, options = {}) {
    const { project } = await rewrittenLayouts(cases, options);
    const boxesIn = async (folder, width) => {
      const { page } = await engine.visit(project.at(folder), 'index.html', { width });
      await loadAll(page);
      return boxesOf(page);
    };
    const moved = [];
    for (const width of [420, 1300]) {
      const [before, after] = [await boxesIn('before', width), await boxesIn('dist', width)];
      expect(after.map(({ src }) => src).join(), 'the files that are shown').toMatch(/\.(avif|webp)/);
      moved.push(...movedBetween(before, after).map((label) => `at ${width}: ${label}`));
    }
    return moved;
  }

  describe(`in ${engine.name}`, () => {
    engine.test('no layout moves that an engine is known to treat in its own way', async () => {
      expect(await movedIn([...STRETCHED, ...UNCONTAINED])).toEqual([]);
    });

    engine.test('a flex item keeps stretching when its stylesheet cannot be read', async () => {
      const head = '<link rel="stylesheet" href="data:text/css,.row{display:flex}.row%20img{max-width:100%25}">';
      const cases = [['', `<div class="row">${image()}${LONG_TEXT}</div>`]];
      expect(await movedIn(cases, { head, codes: ['stylesheet-unreadable'] })).toEqual([]);
    });

    engine.test(
      'no random mix of sizing rules, containers and attributes moves',
      { timeout: 90_000 + LAYOUTS * 100 },
      async () => {
        const cases = randomLayouts(LAYOUTS);
        // Scrolling to each lazy image would take most of the time.
        const config = { html: { lazy: false } };
        for (let start = 0; start < cases.length; start += 400)
          expect(await movedIn(cases.slice(start, start + 400), { config })).toEqual([]);
      },
    );
  });
}

test('layouts near those that differ between engines keep their containment', async () => {
  const cases = [
    ...STRETCHED,
    ['&{zoom:1}', image()],
    ['&{zoom:.8}& img{width:200px}', image()],
    ['& img{width:fit-content;max-width:100%}', image()],
    ['&{height:60px}& img{height:100%;max-width:100%}', image()],
    ['&{display:flex;height:60px}', image() + TEXT],
    [`&{${COLUMN};height:100%}& img{max-width:100%}`, image() + TEXT],
    [`&{${COLUMN};height:400px}& img{width:100%}`, image() + TEXT],
  ];
  const images = (await rewrittenLayouts(cases)).tags();
  const uncontained = cases.filter((_, index) => !images[index]['data-imgpipe-box']?.includes('900x600'));
  expect(uncontained.map(([rules]) => rules)).toEqual([]);
});
