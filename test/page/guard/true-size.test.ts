// The guard gives each image its true natural size, and a lazy one its real width. These cases run in all three engines.
import { describe, expect } from 'vitest';
import { ALL_ENGINES } from '../../support/engines.js';
import { jpeg } from '../../support/pictures.js';
import { html, rewritten } from '../../support/site.js';

const ODD = await jpeg(900, 601);
const GAP = '<div style="height:20000px"></div>';
const LISTEN = `<script>self.heard = []; document.addEventListener('load', ({ target }) => {
  if (target.localName === 'img') heard.push([target.naturalWidth, target.naturalHeight, target.offsetWidth].join());
}, true)</script>`;
const addStyle = (css) =>
  `<script>document.head.append(Object.assign(document.createElement('style'), { textContent: '${css}' }))</script>`;

const PAGES = {
  'flex.html': html(
    '<p><img src="img/a.jpg"><b>Some text</b></p>',
    'p{display:flex;width:400px}img{width:70%;flex:1}b{width:300px}',
    LISTEN,
  ),
  'unread.html': html(
    '<main><img src="img/a.jpg"></main>',
    '',
    `${LISTEN}<link rel="stylesheet" href="gone.css">${addStyle('main{display:flex;width:200px}img{max-width:100%;min-width:0}')}`,
  ),
  'injected.html': html(
    `${GAP}<main><img src="odd.jpg"></main>`,
    '',
    LISTEN + addStyle('main{display:flex;width:100px}img{width:280px;padding:5px}'),
  ),
  'lazy.html': html(`${GAP}<img src="img/a.jpg"><script>document.images[0].style.width = '250px'</script>`, '', LISTEN),
  'ratio.html': html('<img src="odd.jpg">', 'img{display:block;width:40%}', LISTEN),
  'hidden.html': html(
    `<img src="img/a.jpg" width="200" style="display:none">${GAP}<img src="odd.jpg" width="200">`,
    '',
    LISTEN,
  ),
  'deck.html': html(
    `<main><section><img src="img/a.jpg"></section><section hidden><img src="odd.jpg"></section></main>
    <script>onload = () => { document.querySelector('main').style.transform = 'scale(' + innerWidth / 400 + ')'; document.querySelector('[hidden]').hidden = false; };</script>`,
    'main{width:400px;transform-origin:0 0}img{width:300px}',
    LISTEN,
  ),
};
const WAITS = {
  complete: 'setInterval(() => { self.isDone = image.complete; }, 20)',
  onload: 'image.onload = () => { self.isDone = true; }',
  listener: "image.addEventListener('load', () => { self.isDone = true; })",
  decode: 'image.decode().then(() => { self.isDone = true; })',
  size: 'onload = () => { self.isDone = image.naturalWidth === 900; }',
};
for (const [name, code] of Object.entries(WAITS))
  PAGES[`${name}.html`] = html(
    `${GAP}<img src="img/a.jpg" width="200"><script>const [image] = document.images; ${code}</script>`,
  );

const boxes = () =>
  [...document.body.querySelectorAll('*')]
    .map((one) => one.getBoundingClientRect())
    .flatMap(({ x, width, height }) => [x, width, height]);

for (const { name, test, visit } of ALL_ENGINES) {
  /** Opens a page, scrolls to its end, and waits until it has heard `count` images load. */
  const read = async (project, folder, file, count = 1) => {
    const { page, requests } = await visit(project.at(folder), file);
    await page.evaluate(() => scrollTo(0, 1e6));
    await expect
      .poll(() => page.evaluate(() => self.heard.length), { message: `loads in ${folder}/${file}` })
      .toBe(count);
    // A second event, or a larger file, would come within the guard's next measurement.
    await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 250)));
    return { heard: (await page.evaluate(() => self.heard)).sort(), boxes: await page.evaluate(boxes), requests };
  };

  describe(`in ${name}`, () => {
    test('under any CSS an image loads one small file, keeps its box, and is heard once at its true size', async () => {
      const { project } = await rewritten({ ...PAGES, 'odd.jpg': ODD });
      const files = {
        'flex.html': /^img\/imgpipe\/a-\d+w\.avif$/,
        'unread.html': /^img\/a(-\d+w)?\.avif$/,
        'injected.html': /^imgpipe\/odd-30\dw\.avif$/,
        'lazy.html': /^img\/a-300w\.avif$/,
        'ratio.html': /^imgpipe\/odd-\d+w\.avif$/,
      };
      for (const [file, wanted] of Object.entries(files)) {
        const before = await read(project, 'before', file);
        const after = await read(project, 'dist', file);
        expect(after.heard, `events on ${file}`).toEqual(before.heard);
        expect(after.requests, `requests of ${file}`).toEqual([expect.stringMatching(wanted)]);
        const moved = Math.max(...after.boxes.map((value, index) => Math.abs(value - before.boxes[index])));
        expect(moved, `the largest move on ${file}`).toBeLessThan(file === 'ratio.html' ? 0.05 : 0.6);
      }
    });

    test('a hidden image loads, and a visible one far below does not', async () => {
      const { project } = await rewritten({ ...PAGES, 'odd.jpg': ODD });
      const { page, requests } = await visit(project.at('dist'), 'hidden.html');
      await expect.poll(() => page.evaluate(() => self.heard)).toEqual(['900,600,0']);
      expect(requests).toEqual(['img/imgpipe/a-200w.avif']);
    });

    test('an image far below loads if a script waits for it, in whichever way', async () => {
      const { project, tags } = await rewritten({ ...PAGES, 'odd.jpg': ODD });
      for (const way of Object.keys(WAITS)) {
        expect(tags('img', `${way}.html`)[0].loading, way).toBe('lazy');
        const { page } = await visit(project.at('dist'), `${way}.html`);
        await expect.poll(() => page.evaluate(() => self.isDone), { message: way }).toBe(true);
      }
    });

    test('a slide deck that a script scales loads one sharp file for each image', async () => {
      const { project } = await rewritten({ ...PAGES, 'odd.jpg': ODD });
      const { requests } = await read(project, 'dist', 'deck.html', 2);
      expect(requests.sort()).toEqual(['img/a.avif', 'imgpipe/odd.avif']);
    });
  });
}
