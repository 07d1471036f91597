// Clicks through small apps that render the next page in the browser, each in the way of one family of frameworks.
import { expect } from 'vitest';
import { browserTest, visit } from '../../support/browser.js';
import { bundleMain } from '../../support/bundle.js';
import { fixture } from '../../support/containers.js';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { CONFIG, html, WIDE } from '../../support/site.js';
import { install } from '../../support/tools.js';

const TALL = await jpeg(400, 600);
const CSS = 'img{width:300px}';
const IMAGES = { '/index.html': [], '/one.html': ['/img/a.jpg'], '/two.html': ['/tall.jpg'] };
const LINKS = '<a id="one" href="/one.html">1</a> <a id="two" href="/two.html">2</a>';
const markupOf = (route) => IMAGES[route].map((src) => `<img src="${src}" alt="">`).join('');
const pageWith = (markup) =>
  html(`${LINKS}<div id="app">${markup}</div><script type="module" src="/main.js"></script>`, CSS);

/** Every app has this router, and defines `show(route)`. */
const ROUTER = `const IMAGES = ${JSON.stringify(IMAGES)};
  addEventListener('click', (event) => {
    if (!event.target.href) return;
    event.preventDefault();
    history.pushState(null, '', event.target.href);
    setTimeout(() => show(location.pathname));
  });
  addEventListener('popstate', () => show(location.pathname));
  self.isReady = true;`;

const TEMPLATE_APP = `${ROUTER}
  function show(route) {
    const template = document.createElement('template');
    template.innerHTML = IMAGES[route].map((src) => '<img src="' + src + '" alt="">').join('');
    const old = [...app.childNodes];
    app.append(template.content.cloneNode(true));
    for (const node of old) node.remove();
  }`;

const APPS = {
  React: `import { createElement as e, startTransition } from 'react'; import { hydrateRoot } from 'react-dom/client'; ${ROUTER}
    const view = (route) => IMAGES[route].map((src) => e('img', { key: src, src, alt: '' }));
    const root = hydrateRoot(app, view(location.pathname));
    function show(route) { startTransition(() => root.render(view(route))); }`,
  'Vue, which reuses the element': `import { createSSRApp, h, ref } from 'vue'; ${ROUTER}
    const route = ref(location.pathname);
    createSSRApp({ render: () => (IMAGES[route.value][0] ? h('img', { src: IMAGES[route.value][0], alt: '' }) : null) }).mount('#app');
    function show(next) { route.value = next; }`,
  'a cloned template, as in Svelte': TEMPLATE_APP,
};

async function siteOf(main, files = {}) {
  const pages = Object.keys(IMAGES).map((route) => [`dist${route}`, pageWith(markupOf(route))]);
  const project = createProject(
    { 'src/img/a.jpg': WIDE, 'dist/tall.jpg': TALL, ...Object.fromEntries(pages), ...files },
    CONFIG,
  );
  if (main.startsWith('import')) {
    install(project).write({ 'main.js': main });
    await bundleMain(project);
  } else project.write({ 'dist/main.js': main });
  await project.rewrite();
  return project;
}

async function start(project, file = 'index.html') {
  const visited = await visit(project.at('dist'), file);
  await visited.page.waitForFunction('self.isReady');
  return { ...visited, pictures: () => visited.requests.filter((name) => !/\.(html|css|js|svg)$/.test(name)) };
}

const shown = (page) =>
  page.$$eval('img', (images) =>
    images.map(
      (image) =>
        image.naturalWidth > 0 && `${image.currentSrc.split('/').at(-1)} ${image.offsetWidth}x${image.offsetHeight}`,
    ),
  );

for (const [name, main] of Object.entries(APPS)) {
  browserTest(`after a click and after going back, no original is requested: ${name}`, async () => {
    const { page, errors, pictures } = await start(await siteOf(main));
    // The browser also reports a request that it cancels before the server has heard of it.
    const originals = [];
    page.on('request', (request) => request.url().endsWith('.jpg') && originals.push(request.url()));
    await page.click('#one');
    await expect.poll(() => shown(page)).toEqual(['a-300w.avif 300x200']);
    await page.click('#two');
    await expect.poll(() => shown(page)).toEqual(['tall-300w.avif 300x450']);
    await page.goBack();
    await expect.poll(() => shown(page), { message: 'after going back' }).toEqual(['a-300w.avif 300x200']);
    expect(new Set(pictures())).toEqual(new Set(['img/a-300w.avif', 'imgpipe/tall-300w.avif']));
    expect(originals, 'requests for originals').toEqual([]);
    expect([...errors, ...(await page.pageErrors())], 'errors in the browser').toEqual([]);
  });
}

browserTest('a HEIC that the next page names is shown from its mirror file', async () => {
  const files = {
    'src/img/b.heic': fixture('quadrants.heic'),
    'dist/one.html': pageWith('<img src="/img/b.heic" alt="">'),
  };
  const { page } = await start(await siteOf(TEMPLATE_APP.replace('/img/a.jpg', '/img/b.heic'), files));
  await page.click('#one');
  await expect.poll(() => shown(page)).toEqual([expect.stringMatching(/^b[^ ]*\.(avif|webp|jpg) 300x/)]);
});
