// Runs the guard in Chromium, on pages that the real `rewrite` wrote.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { guardScript } from '../../../src/page/guard/guard-script.js';
import { browserTest, visit } from '../../support/browser.js';
import { jpeg } from '../../support/pictures.js';
import { FLUID, html, rewritten } from '../../support/site.js';

const TALL = await jpeg(400, 600);
const SCRIPT = '<script>self.heard = []</script>';

const siteWith = (body, css = FLUID, files = {}, config = {}) =>
  rewritten({ 'index.html': html(body, css, SCRIPT), 'tall.jpg': TALL, ...files }, config);

/** Returns the file that an image shows and its box, or 'loading'. */
const shown = (page, selector = 'img') =>
  page.$eval(selector, (image) => {
    if (!image.complete) return 'loading';
    const { width, height } = image.getBoundingClientRect();
    const file = image.naturalWidth > 0 ? image.currentSrc.split('/').at(-1) : 'broken';
    return `${file} ${Math.round(width)}x${Math.round(height)}`;
  });

const attributesOf = (page) =>
  page.$eval('img', (image) =>
    image.getAttributeNames().filter((name) => !/^(data-imgpipe-v1|decoding|fetchpriority)$/.test(name)),
  );

const variantsOf = (project) => readdirSync(project.at('dist/img')).filter((name) => /-\d+w\./.test(name));

test('the guard is at most 2 KB gzipped, and nothing in it can end its element', () => {
  expect(gzipSync(guardScript()).length, 'gzipped bytes').toBeLessThanOrEqual(2048);
  expect(guardScript()).not.toMatch(/<\/script|<!--|]]>|[^\x20-\x7e]/i);
});

browserTest('it adds no global', async () => {
  const { project } = await siteWith('<img src="img/a.jpg">');
  const globalsIn = async (folder) =>
    (await visit(project.at(folder), 'index.html')).page.evaluate(() => Object.keys(self));
  expect(await globalsIn('dist')).toEqual(await globalsIn('before'));
});

browserTest('a new src shows, in its own shape, however a script sets it', async () => {
  const { project } = await siteWith('<img src="img/a.jpg" style="max-width:300px">');
  const ways = {
    property: "document.images[0].src = 'tall.jpg'",
    attribute: "document.images[0].setAttribute('src', 'tall.jpg')",
    'while detached': "{ const [i] = document.images; i.remove(); i.src = 'tall.jpg'; document.body.append(i) }",
    'on a clone': "{ const [i] = document.images, c = i.cloneNode(); c.src = 'tall.jpg'; i.replaceWith(c) }",
    'in the markup': 'document.body.innerHTML = document.body.innerHTML.replace(\'"img/a.jpg"\', \'"tall.jpg"\')',
  };
  for (const [way, code] of Object.entries(ways)) {
    const { page, errors, close } = await visit(project.at('dist'), 'index.html');
    expect(await shown(page), 'before the change').toBe('a-300w.avif 300x200');
    await page.evaluate(code);
    await expect.poll(() => shown(page), { message: way }).toBe('tall.jpg 300x450');
    expect(await page.evaluate('document.images[0].naturalWidth'), way).toBe(400);
    expect(await attributesOf(page), `the attributes left, ${way}`).toEqual(['src', 'style']);
    expect(errors).toEqual([]);
    await close();
  }
});

browserTest('setting the same src again changes nothing, and attributes that a script sets are kept', async () => {
  const { project } = await siteWith('<img src="img/a.jpg" style="max-width:300px">');
  const { page } = await visit(project.at('dist'), 'index.html');
  await page.evaluate(
    "{ const [i] = document.images; i.setAttribute('src', 'img/a.jpg'); i.src = i.src; i.className = 'on' }",
  );
  expect(await attributesOf(page)).toContain('srcset');
  // The height equals the one that imgpipe added, and is now the page's own.
  await page.evaluate("Object.assign(document.images[0], { src: 'tall.jpg', width: 100, height: 600 })");
  await expect.poll(() => shown(page)).toBe('tall.jpg 100x600');
});

browserTest("a script's own srcset wins", async () => {
  const { project } = await siteWith('<img src="img/a.jpg">');
  const { page } = await visit(project.at('dist'), 'index.html');
  await page.evaluate("document.images[0].srcset = 'tall.jpg 1x'");
  await expect.poll(() => shown(page)).toBe('tall.jpg 400x600');
});

for (const [fault, damage] of Object.entries({
  'is missing': (file) => rmSync(file),
  'cannot be decoded': (file) => writeFileSync(file, 'This browser has no decoder for these bytes.'),
})) {
  browserTest(`when a candidate ${fault}, src loads and the page hears of no error`, async () => {
    const body = `<img src="img/a.jpg" width="300" onerror="heard.push('error')" onload="heard.push('load')">`;
    for (const picture of ['auto', 'always']) {
      const { project } = await siteWith(body, FLUID, {}, { html: { picture } });
      for (const name of variantsOf(project)) damage(project.at(`dist/img/${name}`));
      const { page } = await visit(project.at('dist'), 'index.html');
      await expect.poll(() => page.evaluate('heard'), { message: `events, picture ${picture}` }).toEqual(['load']);
      expect(await shown(page), `picture ${picture}`).toBe('a.jpg 300x200');
    }
  });
}

browserTest('when src fails too, the page hears of it once', async () => {
  const { project } = await siteWith(
    `<img src="img/a.jpg" alt="A lake" onerror="heard.push(this.currentSrc.split('/').pop())">`,
  );
  for (const folder of ['dist', 'before']) rmSync(project.at(`${folder}/img`), { recursive: true });
  const before = await visit(project.at('before'), 'index.html');
  const { page } = await visit(project.at('dist'), 'index.html');
  await expect.poll(() => page.evaluate('heard')).toEqual(['a.jpg']);
  expect(await shown(page), 'the broken image').toBe(await shown(before.page));
});

browserTest('an image that is drawn larger gets a larger file', async () => {
  const css = '.thumb{width:100px}.half{width:420px}.open{width:900px}';
  const { project } = await siteWith('<img class="thumb" src="img/a.jpg"><img class="half" src="img/a.jpg">', css);
  const { page } = await visit(project.at('dist'), 'index.html');
  expect(await shown(page, '.thumb')).toBe('a-100w.avif 100x67');
  expect(await shown(page, '.half')).toBe('a-600w.avif 420x280');
  await page.evaluate("for (const image of document.images) image.style.width = '900px'");
  await expect.poll(() => shown(page, '.thumb'), { message: 'beyond its srcset' }).toBe('a.jpg 900x600');
  await expect.poll(() => shown(page, '.half'), { message: 'within its srcset' }).toBe('a.avif 900x600');
});

browserTest('a lightbox that copies srcset or currentSrc shows the full picture', async () => {
  const { project } = await siteWith('<img src="img/a.jpg" width="100">');
  const { page } = await visit(project.at('dist'), 'index.html');
  await page.evaluate(() => {
    const [{ src, srcset, sizes, currentSrc }] = document.images;
    document.body.append(
      Object.assign(new Image(), { id: 'attributes', sizes, srcset, src }),
      Object.assign(new Image(), { id: 'current', src: currentSrc }),
    );
  });
  for (const id of ['#attributes', '#current'])
    await expect.poll(() => shown(page, id), { message: id }).toBe('a.jpg 900x600');
});

const NEXT_PAGE = "new DOMParser().parseFromString(await (await fetch('next.html')).text(), 'text/html')";

browserTest(
  'an image that is fetched into a page with no image keeps its box, from a page with or without scripts',
  async () => {
    const css = `${FLUID}main{width:200px}`;
    for (const [head, file] of [
      [SCRIPT, /^tall(-\d+w)?\.avif 200x300$/],
      ['', /^tall\.jpg 200x300$/],
    ]) {
      const next = html('<main><img src="tall.jpg"></main>', css, head);
      const { project } = await siteWith('<main></main>', css, { 'next.html': next });
      const { page } = await visit(project.at('dist'), 'index.html');
      await page.evaluate(
        `(async () => document.querySelector('main').replaceWith(${NEXT_PAGE}.querySelector('main')))()`,
      );
      await expect.poll(() => shown(page)).toMatch(file);
      await page.evaluate("document.querySelector('main').style.width = 'auto'");
      await expect.poll(() => shown(page), { message: 'at its natural size' }).toMatch(/ 400x600$/);
    }
  },
);

browserTest("the layout rules stay the first layer when a router appends the next page's head", async () => {
  const layered = '<link rel="stylesheet" href="layers.css">';
  const files = {
    'layers.css': '@layer utilities{.avatar{width:64px;height:64px}}',
    'index.html': html('<img src="img/a.jpg">', '', SCRIPT + layered),
    'next.html': html('<img class="avatar" src="tall.jpg">', '', SCRIPT + layered),
  };
  const { project } = await siteWith('', '', files);
  const { page } = await visit(project.at('dist'), 'index.html');
  await page.evaluate(`(async () => {
    const next = ${NEXT_PAGE};
    for (const old of document.head.querySelectorAll(':not(link)')) old.remove();
    document.head.append(...next.head.querySelectorAll(':not(link)'));
    document.body.replaceWith(next.body);
  })()`);
  await expect.poll(() => shown(page)).toMatch(/^tall-64w\.avif 64x64$/);
});

browserTest('a thousand images that all grow cost a few layouts, and not one each', async () => {
  const body = '<img src="img/a.jpg" loading="eager">'.repeat(1000);
  const { project } = await siteWith(body, 'img{width:420px}');
  const { page } = await visit(project.at('dist'), 'index.html');
  await page.evaluate(() => {
    // A read of a size forces a layout only if something was written since the last read.
    const writes = new MutationObserver(() => {});
    writes.observe(document, { subtree: true, attributes: true });
    const read = Element.prototype.getBoundingClientRect;
    self.forcedLayouts = 0;
    Element.prototype.getBoundingClientRect = function () {
      if (writes.takeRecords().length > 0) self.forcedLayouts++;
      return read.call(this);
    };
    document.head.append(Object.assign(document.createElement('style'), { textContent: 'img{width:900px}' }));
  });
  const enlarged = () => page.evaluate(() => [...document.images].filter(({ sizes }) => sizes === '900px').length);
  await expect.poll(enlarged).toBe(1000);
  expect(await page.evaluate('forcedLayouts'), 'layouts that the guard forced').toBeLessThanOrEqual(1);
});

browserTest('the guard runs in an XHTML page', async () => {
  const page = `<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"><head><title>x</title><script src="own.js"/></head><body><img src="img/a.jpg" width="300"/></body></html>`;
  const { project } = await rewritten({ 'index.xhtml': page, 'own.js': '', 'tall.jpg': TALL });
  const visited = await visit(project.at('dist'), 'index.xhtml');
  expect(await shown(visited.page)).toBe('a-300w.avif 300x200');
  await visited.page.evaluate("document.images[0].src = 'tall.jpg'");
  await expect.poll(() => shown(visited.page)).toBe('tall.jpg 300x450');
  await project.clean();
  expect(project.text('dist/index.xhtml')).toBe(page);
});

browserTest("an image keeps its box when a router copies the next page's attributes onto it", async () => {
  const next = html('<img src="tall.jpg" style="max-width:300px">', FLUID, SCRIPT);
  const { project } = await siteWith('<img src="img/a.jpg" style="max-width:300px">', FLUID, { 'next.html': next });
  const { page } = await visit(project.at('dist'), 'index.html');
  await page.evaluate(`(async () => {
    const [image] = document.images;
    for (const { name, value } of ${NEXT_PAGE}.images[0].attributes)
      if (image.getAttribute(name) !== value) image.setAttribute(name, value);
  })()`);
  await expect.poll(() => shown(page)).toMatch(/^tall\S* 300x450$/);
});
