// biome-ignore-all lint/suspicious/noTemplateCurlyInString: The strings are the scripts of pages.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'vite';
import { describe, expect, test } from 'vitest';
import { attribute, parseDocument } from '../../../src/page/html/dom.js';
import { Resolver } from '../../../src/page/html/urls.js';
import { ScriptReader } from '../../../src/page/scripts/reader.js';
import { createProject, ROOT } from '../../support/project.js';

const BODY = `<img id="logo" src="logo.jpg">
<div id="wall" class="wall"><a class="tile"><img class="photo" src="a.jpg"></a><a class="tile"><img class="photo" src="b.jpg"></a></div>`;
const KINDS = ['pixels', 'src', 'load', 'swap'];

function read(markup, files = {}, reader = new ScriptReader('/', (file) => files[file] ?? '')) {
  const document = parseDocument(`<!doctype html>${BODY}\n${markup}`, false);
  const needs = reader.read(document, Resolver.forFile('/', 'index.html'));
  const images = document.elements.filter(({ tagName }) => tagName === 'img');
  const named = (found) => found.map((image) => attribute(image, 'src').replace('.jpg', '')).join(' ');
  const having = (kind) => named(images.filter((image) => needs.why(kind, image)));
  return {
    needs,
    images,
    having,
    held: named(images.filter((image) => KINDS.slice(0, 3).some((kind) => needs.why(kind, image)))),
  };
}

const inline = (code) => read(`<script>${code}</script>`);
const withLibrary = (library, code) =>
  read(`<script src="lib.js"></script><script>${code}</script>`, { 'lib.js': library });

describe('a script needs the pixels of an image', () => {
  test.each([
    ['by its index', 'context.drawImage(document.images[0], 0, 0)', 'logo'],
    ['by the global of its id', 'onload = () => gl.texImage2D(1, 0, 2, 2, 3, logo)', 'logo'],
    [
      'in a counted loop',
      "var all = document.getElementsByTagName('img'); for (var i = 0; i < all.length; i++) all[i].width = all[i].naturalWidth / 2",
      'logo a b',
    ],
    [
      'through a helper that others call too',
      "const byId = (id) => document.getElementById(id); byId('wall').hidden = false; createImageBitmap(byId('logo'))",
      'logo',
    ],
    [
      'through a field of a class',
      "class Plane { constructor(tile) { this.image = tile.querySelector('img'); this.draw(); } draw() { context.drawImage(this.image, 0, 0); } } for (const tile of document.querySelectorAll('.tile')) new Plane(tile)",
      'a b',
    ],
    [
      'by destructuring',
      "document.querySelectorAll('.photo').forEach(({ naturalWidth }) => show(naturalWidth))",
      'a b',
    ],
    ['with jQuery', "$('.tile').each(function () { show($(this).find('img').prop('naturalHeight')); })", 'a b'],
    ['on a click', 'logo.onclick = (event) => context.drawImage(event.target, 0, 0)', 'logo'],
    [
      'in a delegated listener',
      "addEventListener('click', (event) => context.drawImage(event.target.closest('.photo'), 0, 0))",
      'a b',
    ],
    [
      'after a promise',
      "loaded(document.querySelector('#logo')).then((image) => context.drawImage(image, 0, 0))",
      'logo',
    ],
    ['as a texture of a library that cannot be read', 'new Engine.Texture(logo)', 'logo'],
  ])('%s', (_, code, expected) => {
    expect(inline(code).having('pixels')).toBe(expected);
  });

  test('when it rescales an image map', () => {
    const markup =
      '<img src="map.jpg" usemap="#m"><script>for (const area of areas) area.coords = scale(area)</script>';
    expect(read(markup).having('pixels')).toBe('map');
  });
});

describe('a script loads the src of an image itself', () => {
  test.each([
    ['into another image', "for (const photo of document.querySelectorAll('.photo')) new Image().src = photo.src"],
    ['with Object.assign', "[...wall.querySelectorAll('img')].map(({ src }) => Object.assign(new Image(), { src }))"],
    [
      'into a background',
      "$('.tile').each(function () { $(this).css('background', 'url(' + $(this).children('img').attr('src') + ')'); })",
    ],
    [
      'into a custom property',
      'for (const tile of wall.children) tile.style.setProperty(\'--photo\', `url("${tile.firstElementChild.src}")`)',
    ],
    [
      'into markup',
      'nav.innerHTML = [...document.querySelectorAll(\'.photo\')].map((photo) => `<img alt="" src="${photo.src}">`).join(\'\')',
    ],
    ['with fetch', "document.querySelectorAll('.photo').forEach((photo) => fetch(photo.getAttribute('src')))"],
  ])('%s', (_, code) => {
    expect(inline(code).having('src')).toBe('a b');
  });
});

describe('a script waits for images, and needs nothing more of them', () => {
  test.each([
    [
      'with promises',
      'Promise.all([...document.images].map((image) => new Promise((done) => { image.onload = done; }))).then(start)',
      'logo a b',
    ],
    ['with decode', "await Promise.all(Array.from(wall.querySelectorAll('img'), (image) => image.decode()))", 'a b'],
    ['through a helper', "listen(logo, 'load', start)", 'logo'],
    ['with a counter', "var left = 2; $('.photo').on('load', function () { if (--left === 0) start(); })", 'a b'],
    [
      'on an interval',
      'setInterval(() => [...document.images].every((image) => image.complete) && start(), 50)',
      'logo a b',
    ],
    [
      'on a timer that repeats',
      '(function look() { [...document.images].filter((image) => !image.complete).length ? setTimeout(look, 50) : start(); })()',
      'logo a b',
    ],
    [
      'on a timer under another name, through a callback',
      'var later = window.requestAnimationFrame || setTimeout; function look(list) { list.forEach(function (image) { image.complete && mark(image); }); later(function () { look(list); }); } look(wall.querySelectorAll("img"))',
      'a b',
    ],
    ['to read their shape', "$('.photo').each(function () { grow(this.naturalWidth / this.naturalHeight); })", 'a b'],
  ])('%s', (_, code, expected) => {
    const { having } = inline(code);
    expect([having('load'), having('pixels'), having('src')]).toEqual([expected, '', '']);
  });
});

describe('a script changes the src of an image', () => {
  test.each([
    ['by its id', "<script>button.onclick = () => { document.getElementById('logo').src = 'b.jpg'; }</script>", 'logo'],
    ['with jQuery', "<script>$('.photo').click(function () { $('#logo').attr('src', this.src); })</script>", 'logo'],
    ['in its own attribute', '<img src="c.jpg" onmouseover="this.src = \'d.jpg\'">', 'c'],
  ])('%s', (_, markup, expected) => {
    const { having, held } = read(markup);
    expect([having('swap'), held]).toEqual([expected, '']);
  });
});

describe('a script costs no image anything', () => {
  test.each([
    [
      'if it opens a lightbox on a click',
      "for (const image of document.images) image.addEventListener('click', () => { large.src = image.src; })",
    ],
    [
      'if it fades each image in',
      "for (const image of document.images) image.addEventListener('load', () => image.classList.add('shown'))",
    ],
    [
      'if it only asks whether an image is broken',
      'onload = () => { for (const image of document.images) if (!image.naturalWidth) image.remove(); }',
    ],
    [
      'if it draws an image of its own',
      "document.querySelector('.photo').title = ''; const own = new Image(); own.onload = () => context.drawImage(own, own.naturalWidth, 0)",
    ],
    ['if its copy gets the srcset too', 'const copy = new Image(); copy.srcset = logo.srcset; copy.src = logo.src'],
    ['if the words are in a comment or a string', "// logo.naturalWidth\nshow('context.drawImage(logo, 0, 0)')"],
    ['if it has a syntax error', 'context.drawImage(logo, 0, 0'],
    [
      'if its values go round in a circle',
      'var a = b, b = a; function f(x) { return f(x); } context.drawImage(f(a), 0, 0)',
    ],
    ['if it is nested too deeply to parse', `context.drawImage(${'['.repeat(14_000)}${']'.repeat(14_000)})`],
  ])('%s', (_, code) => {
    expect(inline(code).held).toBe('');
  });

  test('if it is data', () => {
    expect(read('<script type="text/template">context.drawImage(logo, 0, 0)</script>').held).toBe('');
  });
});

describe('a library', () => {
  const SLIDER = `(function (root, factory) { root.Slider = factory(); })(this, function () {
    function each(list, visit) { for (var i = 0; i < list.length; i++) visit(list[i]); }
    function Slider(selector, options) { this.root = document.querySelector(selector); this.options = options; this.start(); }
    Slider.prototype.start = function () {
      var slider = this;
      if (this.options.fill) this.fill();
      each(this.root.children, function (slide) { slide.addEventListener('click', function () { slider.enlarge(slide); }); });
    };
    Slider.prototype.fill = function () {
      each(this.root.querySelectorAll('img'), function (image) { image.parentNode.style.background = 'url(' + image.src + ')'; });
    };
    Slider.prototype.enlarge = function (slide) { var image = slide.querySelector('img'); show(image.srcset || image.src, image.naturalWidth); };
    return Slider;
  });`;

  test('costs nothing where the page does not use it, or uses it without the feature', () => {
    expect(withLibrary(SLIDER, '').held).toBe('');
    expect(withLibrary(SLIDER, "new Slider('.wall', { loop: true, fill: false })").held).toBe('');
  });

  test('affects the images that it is given, once an option turns the feature on', () => {
    const { having, needs, images } = withLibrary(SLIDER, "new Slider('.wall', { fill: true })");
    expect(having('src')).toBe('a b');
    expect(needs.why('src', images[1])).toBe(
      'the script on line 3 calls Slider(), which copies its src into a style or markup',
    );
  });

  test('that zooms to the natural size on a click needs the file, unless it picks a file for itself', () => {
    const zoom = (body) =>
      `function open(image) { ${body} }
       function gallery(root) { watch(root.querySelectorAll('img')); root.onclick = (event) => open(event.composedPath()[0]); }`;
    const held = (body) => withLibrary(zoom(body), 'gallery(wall)').held;
    expect(held('scale(image.naturalWidth)')).toBe('a b');
    expect(held("load(image.closest('a').href); scale(image.naturalWidth)")).toBe('');
    expect(held("if (image.hasAttribute('srcset')) widen(image); scale(image.naturalWidth)")).toBe('');
  });

  test('is followed through the wrappers of webpack and the classes of Babel', () => {
    const library = `!function (root, factory) { root.Tint = factory(); }(this, function () { return load({ 7: function (module) {
      function Tint(image) { this.paint(image); }
      createClass(Tint, [{ key: 'paint', value: function (image) { context.drawImage(image, 0, 0); } }]);
      module.exports = Tint;
    } }); })`;
    expect(withLibrary(library, 'new Tint(logo)').having('pixels')).toBe('logo');
  });

  test.each([
    ['a getter that a helper defines', "define(exports, 'default', function () { return Tint; })"],
    ['a getter in an object', 'define(exports, { default: () => Tint })'],
    ['a property', 'exports.default = Tint'],
  ])('is followed to a default export that webpack wrote as %s', (_, exporting) => {
    const library = `!function (root, factory) { root.Tint = factory(); }(this, function () { return load([function (module, exports) {
      function Tint(image) { context.drawImage(image, 0, 0); }
      ${exporting};
    }]).default; })`;
    expect(withLibrary(library, 'new Tint(logo)').having('pixels')).toBe('logo');
  });

  test('is followed into the methods of its instances, and only for its own', () => {
    const library =
      'function Palette() {} Palette.prototype.colorsOf = function (image) { context.drawImage(image, 0, 0); };';
    expect(withLibrary(library, 'const palette = new Palette(); palette.colorsOf(logo)').having('pixels')).toBe('logo');
    expect(withLibrary(library, 'const other = new Other(); other.colorsOf(logo)').held).toBe('');
  });

  test('is followed from a static init() into its constructor', () => {
    expect(withLibrary(SLIDER, "Slider.init('.wall', { fill: true })").having('src')).toBe('a b');
  });

  test('is followed through a bound method, to a wait that a helper decides on', () => {
    const library = `function isLoaded(image) { return image.complete; }
      class Drift {
        constructor(images) { this.start = this.start.bind(this); this.start(images); }
        start(images) { if (!isLoaded(images[0])) images[0].addEventListener('load', () => measure()); }
      }`;
    expect(withLibrary(library, 'new Drift([logo])').having('load')).toBe('logo');
  });

  test('affects the images of a class that it looks for, wherever its search starts', () => {
    const library = (selector) => `const all = (scope, selector) => Array.from(scope.querySelectorAll(selector));
      function layOut() { all(parts.stage, '${selector}').forEach((image) => fit(image.naturalWidth)); }`;
    const bundled = (selector) => `(function () { ${library(selector)} })(); /*${' '.repeat(30_000)}*/`;
    expect(withLibrary(bundled('.tile > .photo'), '').having('pixels')).toBe('a b');
    expect(withLibrary(bundled('img'), '').held, 'with a selector for any image').toBe('');
  });

  test('can be started by an attribute', () => {
    const markup = (fill) => `<p data-slider='{"fill": ${fill}}'><img src="c.jpg"></p><script src="lib.js"></script>`;
    expect([true, false].map((fill) => read(markup(fill), { 'lib.js': SLIDER }).held)).toEqual(['c', '']);
  });

  test('is followed as a jQuery plugin, also after another one', () => {
    const plugin =
      "(function ($) { $.fn.settled = function (done) { this.find('img').each(function (at, image) { var copy = new Image(); copy.onload = done; copy.src = image.src; }); }; })(jQuery)";
    expect(withLibrary(plugin, "$('.wall').bricks({ gap: 4 }).settled(start)").having('src')).toBe('a b');
  });

  test('on another host is judged by the words of its function or option', () => {
    expect(inline("whenImagesReady('.wall', start)").having('src')).toBe('a b');
    expect(inline("new Bricks('.wall', { preloadImages: true })").having('src')).toBe('a b');
    expect(inline("new Bricks('.wall', { preloadImages: false })").held).toBe('');
  });

  test('on another host is known to have been handed an image', () => {
    const { needs, images } = inline("new Ripple(document.getElementById('logo'))");
    expect(images.map((image) => needs.whoHandsOver(image))).toEqual([
      'the script on line 3 passes it to Ripple()',
      undefined,
      undefined,
    ]);
  });
});

describe('a bundle', () => {
  /** Bundles and minifies `code` together with React. */
  async function bundle(code, files = {}) {
    const { root } = createProject({
      ...files,
      'main.js': `import { createElement } from 'react'; import { hydrateRoot } from 'react-dom/client'; hydrateRoot(document.getElementById('wall'), createElement('img', { src: 'a.jpg' }));\n${code}`,
    });
    const alias = Object.fromEntries(
      ['react', 'react-dom'].map((name) => [name, path.join(ROOT, 'node_modules', name)]),
    );
    const { output } = await build({
      root,
      logLevel: 'silent',
      resolve: { alias },
      define: { 'process.env.NODE_ENV': '"production"' },
      build: { write: false, rollupOptions: { input: path.join(root, 'main.js') } },
    });
    return output[0].code;
  }
  const readBundle = (code) => read('<script type="module" src="app.js"></script>', { 'app.js': code });

  test('costs nothing for what a framework and a zoom could do to any image', async () => {
    const zoom =
      "export default (selector) => { for (const image of document.querySelectorAll(selector)) images.push(image); document.addEventListener('click', open); }; const images = []; function open(event) { const state = { image: event.composedPath()[0] }; scale(state.image.srcset, state.image.naturalWidth); }";
    const code = await bundle("import zoom from './zoom.js'; zoom('.wall img');", { 'zoom.js': zoom });
    expect(code).toContain('naturalWidth');
    expect(readBundle(code).held).toBe('');
  });

  test("is followed from the site's own code into a CommonJS library", async () => {
    const settled =
      "module.exports = function (selector, done) { document.querySelector(selector).querySelectorAll('img').forEach(function (image) { var copy = new Image(); copy.onload = done; copy.src = image.src; }); };";
    const code = await bundle(
      "import settled from './settled.cjs'; settled('.wall', () => start()); context.drawImage(document.querySelector('#logo'), 0, 0);",
      { 'settled.cjs': settled },
    );
    const { having } = readBundle(code);
    expect([having('src'), having('pixels')]).toEqual(['a b', 'logo']);
  });
});

describe('the scripts of a page', () => {
  const DRAW = "context.drawImage(document.getElementById('logo'), 0, 0)";

  test.each([
    ['an inline script', `<script>${DRAW}</script>`, 'the script on line 3'],
    ['an attribute', `<button onclick="${DRAW}">`, 'the onclick attribute on line 3'],
    ['a file', '<script src="/js/draw.js?v=2"></script>', 'js/draw.js'],
    ['a module that modules import in a circle', '<script type="module">import "./js/main.js"</script>', 'js/draw.js'],
    ['a module that is imported on demand', '<script>import("./js/draw.js")</script>', 'js/draw.js'],
  ])('include %s, which the reason names', (_, markup, name) => {
    const files = { 'js/draw.js': `import './main.js';${DRAW}`, 'js/main.js': 'export * from "./draw.js"' };
    const { needs, images } = read(markup, files);
    expect(needs.why('pixels', images[0])).toBe(`${name} passes its pixels to drawImage()`);
  });

  test('share their global variables', () => {
    const markup =
      "<script>const hero = document.querySelector('.photo')</script><script>show(hero.naturalWidth)</script>";
    expect(read(markup).having('pixels')).toBe('a');
  });

  test('are read once for all the pages that share them', () => {
    const reads = [];
    const reader = new ScriptReader('/', (file) => {
      reads.push(file);
      return DRAW;
    });
    const pages = [1, 2, 3].map((page) =>
      read(`<script src="app.js"></script><script>page = ${page}</script>`, {}, reader),
    );
    expect(pages.map(({ held }) => held)).toEqual(['logo', 'logo', 'logo']);
    expect(reads).toEqual(['app.js']);
  });

  test('load the parser only if one of them has a word that may affect an image', () => {
    const lib = pathToFileURL(path.join(ROOT, 'lib')).href;
    const program = `
      import { createRequire } from 'node:module';
      import { parseDocument } from '${lib}/html/dom.js';
      import { Resolver } from '${lib}/html/urls.js';
      import { ScriptReader } from '${lib}/scripts/reader.js';
      for (const code of ['menu.hidden = false', 'show(logo.naturalWidth)']) {
        const document = parseDocument('<script>' + code + '</script><img id="logo">', false);
        new ScriptReader('/', () => '').read(document, Resolver.forFile('/', 'a.html')).why('pixels', document.elements.at(-1));
        console.log(Object.keys(createRequire('${lib}/').cache).some((file) => file.includes('acorn')));
      }`;
    const printed = execFileSync(process.execPath, ['--input-type=module', '-e', program], { encoding: 'utf8' });
    expect(printed.trim().split(/\s+/)).toEqual(['false', 'true']);
  });
});
