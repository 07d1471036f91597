// Measures the box of an image whose request fails, on a page without the guard.
import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { boxesOf, loadAll, movedBetween } from '../../support/browser.js';
import { ALL_ENGINES } from '../../support/engines.js';
import { image, LONG_TEXT, rewrittenLayouts, TEXT } from '../../support/layouts.js';
import { html, rewritten } from '../../support/site.js';

const SIZINGS = [
  ['', 'width="300"'],
  ['', 'width="150" height="100"'],
  ['max-width:100%', ''],
  ['width:50%', ''],
  ['height:40px;max-width:100%', ''],
  ['display:block;max-width:100%;height:auto', ''],
  ['display:inline;width:64px', ''],
  ['float:left;width:40%', ''],
];
const CONTAINERS = [
  '',
  'display:flex',
  'display:flex;flex-direction:column',
  'display:grid;grid-template-columns:1fr 1fr',
];
const CASES = CONTAINERS.flatMap((container) =>
  SIZINGS.flatMap(([rules, attributes]) =>
    ['img/a.jpg', 'small.jpg'].map((src) => [`&{${container}}& img{${rules}}`, image(attributes, src) + TEXT]),
  ),
);
CASES.push(
  ['', image('height="50"') + TEXT],
  ['&{display:grid;justify-items:center}', image('', 'small.jpg')],
  ['&{display:grid;grid-template-columns:1fr 1fr}& img{max-width:100%}', image() + LONG_TEXT],
);

for (const engine of ALL_ENGINES) {
  engine.test(`in ${engine.name}, a failed image takes no more room than its picture or its alt text did`, async () => {
    const { project } = await rewrittenLayouts(CASES, { config: { html: { lazy: false } } });
    const imagesIn = async (folder) => {
      const { page } = await engine.visit(project.at(folder), 'index.html');
      await loadAll(page);
      return (await boxesOf(page)).filter(({ src }) => src !== undefined);
    };
    const failedIn = (folder) => {
      for (const name of readdirSync(project.at(folder)))
        if (name !== 'index.html') rmSync(project.at(`${folder}/${name}`), { recursive: true });
      return imagesIn(folder);
    };
    const pictures = await imagesIn('before');
    expect(pictures).toHaveLength(CASES.length);
    expect(movedBetween(pictures, await imagesIn('dist')), 'the pictures that moved').toEqual([]);
    const [before, after] = [await failedIn('before'), await failedIn('dist')];
    const tooLarge = after.filter(({ box }, index) =>
      [2, 3].some((side) => box[side] > 1 + Math.max(pictures[index].box[side], before[index].box[side])),
    );
    expect(tooLarge.map(({ label, box }) => `${label}: ${box[2]}x${box[3]}`)).toEqual([]);
  });
}

test('no rule sets the display of an image that is hidden, or that a script could hide', async () => {
  const pages = {
    'plain.html': html(image()),
    'hidden.html': html(image('hidden')),
    'popover.html': html(image('popover')),
    'scripted.html': html(`${image()}<script>self.ready = true</script>`),
  };
  const { text } = await rewritten(pages, { html: { guard: false } });
  const setsDisplay = Object.keys(pages).filter((name) => text(name).includes('display:inline-block'));
  expect(setsDisplay).toEqual(['plain.html']);
});
