import { expect } from 'vitest';
import { browserTest, loadAll, visit } from '../../support/browser.js';
import { page } from '../../support/measure.js';
import { jpeg } from '../../support/pictures.js';
import { rewritten } from '../../support/site.js';

const SCREENS = [
  { width: 390, height: 844, scale: 3 },
  { width: 360, height: 800, scale: 2 },
  { width: 1440, height: 900, scale: 2 },
  { width: 1920, height: 1080, scale: 1 },
];
const PAGES = {
  // The widths that screens need lie just beside those that the estimate offers.
  'column.html': page('<img src="a.jpg">', 'img{width:52%;max-width:290px}'),
  // Without measuring, both are flex items that keep their natural size, and so load the same file.
  'twice.html': page(
    '<p><img src="a.jpg"></p><p><img src="a.jpg" class="small"></p>',
    'p{display:flex}img{max-width:100%}.small{max-width:20%}',
  ),
  'hero.html': page(
    '<header><h1>A title</h1></header>',
    'header{padding:120px 0;background:url(a.jpg) center/cover}h1{margin:100px 0}',
  ),
};

browserTest('no screen loads more after measuring than without, and a phone loads less', async () => {
  const files = { ...PAGES, 'a.jpg': await jpeg(900, 600) };
  const { project } = await rewritten(files, { formats: ['webp'], quality: undefined, widths: [300, 600, 900] });
  const loadedBytes = async () => {
    const loaded = new Map();
    for (const name of Object.keys(PAGES)) {
      for (const screen of SCREENS) {
        const { page: tab, requests, close } = await visit(project.at('dist'), name, screen);
        await loadAll(tab);
        const bytes = requests.reduce((sum, file) => sum + project.read(`dist/${file}`).length, 0);
        loaded.set(`${name} at ${screen.width}`, bytes);
        await close();
      }
    }
    return loaded;
  };
  const unmeasured = await loadedBytes();
  await project.rewrite({ html: { measure: true } });
  const measured = await loadedBytes();
  expect([...measured].filter(([name, bytes]) => bytes === 0 || bytes > unmeasured.get(name))).toEqual([]);
  expect(measured.get('hero.html at 390')).toBeLessThan(unmeasured.get('hero.html at 390'));
});
