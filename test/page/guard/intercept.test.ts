// Pictures that scripts load get variants. The main cases run in all three engines, and the others in Chromium.
import { readdirSync, rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { interceptScript } from '../../../src/page/guard/guard-script.js';
import { browserTest, visit } from '../../support/browser.js';
import { ALL_ENGINES } from '../../support/engines.js';
import { jpeg } from '../../support/pictures.js';
import { html, rewritten, WIDE } from '../../support/site.js';

const SPINNER = await jpeg(20, 20);
const NAME = "'wall/' + 'ä (1)'.trim() + '.jpg'";
const URL_OF_PICTURE = 'wall/ä (1).jpg';
const SMALL = 'wall/imgpipe/ä (1)-300w.avif';
const WIDEST = 'wall/imgpipe/ä (1).avif';
const MARKUP = `'<img src="' + ${NAME} + '">'`;

/** Each way has markup, a script, and the file that the picture is to come from. */
const WAYS = {
  property: ['', `main.append(Object.assign(new Image(), { src: ${NAME} }))`, SMALL],
  attribute: ['<img>', `main.firstChild.setAttribute('src', ${NAME})`, SMALL],
  innerHTML: ['', `main.innerHTML = ${MARKUP}`, SMALL],
  outerHTML: ['<p></p>', `main.firstChild.outerHTML = ${MARKUP}`, SMALL],
  adjacent: ['', `main.insertAdjacentHTML('beforeend', ${MARKUP})`, SMALL],
  template: [
    '',
    `const t = document.createElement('template'); t.innerHTML = ${MARKUP}; main.append(document.importNode(t.content, true))`,
    SMALL,
  ],
  placeholder: [
    `<img src="spinner.jpg" data-src="${URL_OF_PICTURE}">`,
    'onload = () => { heard.pop(); main.firstChild.src = main.firstChild.dataset.src; }',
    SMALL,
  ],
  spinner: [
    `<img src="${URL_OF_PICTURE}" srcset="spinner.jpg">`,
    "onload = () => { heard.pop(); main.firstChild.removeAttribute('srcset'); }",
    SMALL,
  ],
  preload: [
    '',
    `const i = new Image(); i.src = ${NAME}; i.onload = () => main.append(i);
      i.decode().then(() => heard.push(i.naturalWidth + 'x' + i.naturalHeight))`,
    WIDEST,
  ],
};

const LISTEN = `<script>self.heard = []; document.addEventListener('load', ({ target }) => {
  if (target.localName === 'img') heard.push(target.naturalWidth + 'x' + target.naturalHeight);
}, true)</script>`;
const pageWith = (markup, code) =>
  html(`<main id="main">${markup}</main><script>${code}</script>`, 'main{width:250px}img{max-width:100%}', LISTEN);
const siteWith = (pages, config) => rewritten({ ...pages, [URL_OF_PICTURE]: WIDE, 'spinner.jpg': SPINNER }, config);
const picturesIn = (requests) => requests.filter((name) => name.startsWith('wall/'));
const shown = () => [...document.images].map((image) => `${image.getAttribute('src')} ${image.width}x${image.height}`);

test('the script is at most 2.5 KB gzipped, and nothing in it can end its element', () => {
  expect(gzipSync(interceptScript()).length, 'gzipped bytes').toBeLessThanOrEqual(2560);
  expect(interceptScript()).not.toMatch(/<\/script|<!--|]]>|[^\x20-\x7e]/i);
});

for (const engine of ALL_ENGINES) {
  describe(`in ${engine.name}`, () => {
    engine.test('however a script loads a picture, the page hears one variant load at its true size', async () => {
      const pages = Object.entries(WAYS).map(([way, [markup, code]]) => [`${way}.html`, pageWith(markup, code)]);
      const { project } = await siteWith(Object.fromEntries(pages));
      for (const [way, [, , file]] of Object.entries(WAYS)) {
        const { page, requests } = await engine.visit(project.at('dist'), `${way}.html`);
        await expect.poll(() => page.evaluate(() => self.heard), { message: way }).toEqual(['900x600']);
        await expect.poll(() => page.evaluate(shown), { message: way }).toEqual([`${URL_OF_PICTURE} 250x167`]);
        expect(picturesIn(requests), way).toEqual([file]);
      }
    });

    engine.test(
      "the window's load event waits for the pictures, and a missing variant or table means the original",
      async () => {
        const code = `${WAYS.property[1]}; onload = () => { self.atLoad = document.images[0].naturalWidth; }`;
        const { project } = await siteWith({ 'index.html': pageWith('', code) });
        const folder = project.at('dist/wall/imgpipe');
        for (const gone of [/^$/, /avif$/, /table/]) {
          for (const name of readdirSync(folder).filter((one) => gone.test(one))) rmSync(`${folder}/${name}`);
          const { page, requests } = await engine.visit(project.at('dist'), 'index.html');
          await expect
            .poll(() => page.evaluate(() => [self.atLoad, ...self.heard]), { message: `${gone}` })
            .toEqual([900, '900x600']);
          expect(picturesIn(requests), `${gone}`).toEqual([gone.test('') ? SMALL : URL_OF_PICTURE]);
        }
      },
    );
  });
}

browserTest('a table that does not arrive means the original', async () => {
  const { project } = await siteWith({ 'index.html': pageWith('', `self.show = () => { ${WAYS.property[1]} }`) });
  const { page, requests } = await visit(project.at('dist'), 'index.html');
  await page.route('**/imgpipe-table-*', () => {});
  await page.evaluate('show()');
  await expect.poll(() => page.evaluate('heard')).toEqual(['900x600']);
  expect(picturesIn(requests)).toEqual([URL_OF_PICTURE]);
});

browserTest('a picture that a script preloads and then shows is downloaded once', async () => {
  const code = `const i = new Image(); i.onload = () => { ${WAYS.innerHTML[1]} }; i.src = ${NAME}`;
  const { project } = await siteWith({ 'index.html': pageWith('', code) });
  const { page, requests } = await visit(project.at('dist'), 'index.html');
  await expect.poll(() => page.evaluate('heard')).toEqual(['900x600']);
  expect(picturesIn(requests)).toEqual([WIDEST]);
});

browserTest('it works under a strict policy with Trusted Types', async () => {
  const files = {
    'index.html':
      '<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="a.css"><main></main><script src="a.js"></script>',
    'a.css': 'img{width:250px}',
    'a.js': `document.querySelector('main').innerHTML = trustedTypes.createPolicy('own', { createHTML: (text) => text }).createHTML(${MARKUP})`,
  };
  const { project } = await siteWith(files);
  const policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; require-trusted-types-for 'script'; trusted-types own";
  const { page, requests, errors } = await visit(project.at('dist'), 'index.html', {
    headers: { 'content-security-policy': policy },
  });
  await expect.poll(() => picturesIn(requests)).toEqual([SMALL]);
  expect([...errors, ...(await page.pageErrors())]).toEqual([]);
});

browserTest('an excluded image, one with crossOrigin and one with its own srcset keep their files', async () => {
  const ways = {
    off: ['<p data-imgpipe="off"></p>', `main.firstChild.innerHTML = ${MARKUP}`],
    exclude: ['<p class="own"></p>', `main.firstChild.innerHTML = ${MARKUP}`],
    cors: ['', `main.append(Object.assign(new Image(), { src: ${NAME}, crossOrigin: '' }))`],
    srcset: ['', `main.append(Object.assign(new Image(), { src: ${NAME}, srcset: encodeURI(${NAME}) }))`],
  };
  const pages = Object.entries(ways).map(([way, [markup, code]]) => [`${way}.html`, pageWith(markup, code)]);
  const { project } = await siteWith(Object.fromEntries(pages), { html: { exclude: ['.own'] } });
  for (const way of Object.keys(ways)) {
    const { page, requests } = await visit(project.at('dist'), `${way}.html`);
    await expect.poll(() => page.evaluate('heard'), { message: way }).toEqual(['900x600']);
    expect(picturesIn(requests), way).toEqual([URL_OF_PICTURE]);
  }
});

browserTest('markup that only quotes an image stays as it was written', async () => {
  const code = `main.innerHTML = '<textarea>' + ${MARKUP} + '</textarea><p title="<img src=x>"></p>'`;
  const { project } = await siteWith({ 'index.html': pageWith('', code) });
  const markupIn = async (folder) => (await visit(project.at(folder), 'index.html')).page.evaluate('main.innerHTML');
  expect(await markupIn('dist')).toBe(await markupIn('before'));
});

browserTest('a thousand inserted images cost a few layouts, and not one each', async () => {
  const code = `self.show = () => { for (let n = 0; n < 1000; n++) { ${WAYS.adjacent[1]} } }`;
  const { project } = await siteWith({ 'index.html': pageWith('', code) });
  const { page } = await visit(project.at('dist'), 'index.html');
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable');
  await page.evaluate('show()');
  await expect.poll(() => page.evaluate('heard.length')).toBe(1000);
  const { metrics } = await session.send('Performance.getMetrics');
  expect(metrics.find(({ name }) => name === 'LayoutCount').value).toBeLessThan(1100);
  expect(await page.evaluate('new Set([...document.images].map((image) => image.currentSrc)).size')).toBe(1);
});

const scriptsOf = ({ tags }, page) => tags('script', page).filter((script) => 'data-imgpipe-blank' in script).length;

test('only a page whose scripts may load a picture of the site gets the script', async () => {
  const pages = {
    'folder.html': [pageWith('', `load(\`wall/\${n}.jpg\`)`), 1],
    'link.html': [pageWith(`<a href="${encodeURI(URL_OF_PICTURE)}">Open</a>`, 'start()'), 1],
    'json.html': [pageWith('', "fetch('list.json')"), 1],
    'chunk.html': [html('<script type="module" src="app.js"></script>'), 1],
    'plain.html': [pageWith('<img src="img/a.jpg">', 'start()'), 0],
    'no-script.html': [html(`<a href="${URL_OF_PICTURE}">Open</a>`), 0],
    'canvas.html': [
      pageWith('', `const i = new Image(); i.src = ${NAME}; i.onload = () => context.drawImage(i, 0, 0)`),
      0,
    ],
    'engine.html': [
      html(`<canvas></canvas><script src="https://cdn.example/game.js"></script><script>load(${NAME})</script>`),
      0,
    ],
  };
  const files = {
    'list.json': JSON.stringify([URL_OF_PICTURE]),
    'app.js': "import('./route.js')",
    'route.js': `show('/${URL_OF_PICTURE}')`,
  };
  const all = { ...files, ...Object.fromEntries(Object.entries(pages).map(([name, [text]]) => [name, text])) };
  const site = await siteWith(all);
  for (const [name, [, count]] of Object.entries(pages)) expect(scriptsOf(site, name), name).toBe(count);
  const off = await siteWith(all, { html: { intercept: false } });
  expect([scriptsOf(off, 'folder.html'), off.project.list('dist/wall')]).toEqual([0, ['ä (1).jpg']]);
});

test('no page or table grows with the site, a table names no picture, and clean removes it all', async () => {
  const picture = await jpeg(320, 240);
  const wall = (count) =>
    Object.fromEntries(Array.from({ length: count }, (_, n) => [`wall/secret-${n}.jpg`, picture]));
  const page = { 'index.html': pageWith('', "load('wall/' + name)"), 'wall/broken.jpg': 'x'.repeat(9000) };
  const config = { formats: ['webp'], quality: 20 };
  const small = await rewritten({ ...page, ...wall(1) }, config);
  const { project, text, diagnostics } = await rewritten({ ...page, ...wall(600) }, config);
  expect([text(), diagnostics]).toEqual([small.text(), []]);
  const tables = project
    .list('dist/wall/imgpipe')
    .filter((name) => name.includes('table'))
    .map((name) => text(`wall/imgpipe/${name}`));
  expect(tables.map((table) => table.length < 20_000 && !table.includes('secret'))).toEqual([true, true, true]);
  expect(await project.rewrite(), 'the second rewrite').toMatchObject({ filesChanged: 0 });
  await project.clean();
  expect(project.list('dist').filter((name) => name.includes('imgpipe'))).toEqual([]);
});
