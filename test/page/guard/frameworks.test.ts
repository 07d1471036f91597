// Hydrates rewritten pages with the production builds of React and Vue, as a static site ships them.
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { expect } from 'vitest';
import { createSSRApp, h } from 'vue';
import { renderToString as renderVue } from 'vue/server-renderer';
import { browserTest, visit } from '../../support/browser.js';
import { bundleMain } from '../../support/bundle.js';
import { jpeg } from '../../support/pictures.js';
import { createProject } from '../../support/project.js';
import { CONFIG, html, WIDE } from '../../support/site.js';
import { install } from '../../support/tools.js';

const CSS = '@layer utilities{img{width:300px}}';
const LOAD_MAIN = '<script type="module" src="main.js"></script>';

/** These components run on the server as functions, and in the browser as their own source text. */
const ReactBody = (e, src, onClick) => e('main', null, e('img', { src, alt: '', onClick }));
const ReactDocument = (e, css, body) =>
  e(
    'html',
    null,
    e('head', null, e('meta', { charSet: 'utf-8' }), e('style', null, css), e('script', null, 'self.own = 1')),
    e('body', null, body, e('script', { type: 'module', src: 'main.js' })),
  );

const reactMain = (root, wrap) => `import { createElement as e, useEffect, useState } from 'react';
  import { hydrateRoot } from 'react-dom/client';
  function App() {
    const [src, setSrc] = useState('img/a.jpg');
    useEffect(() => { self.isHydrated = true; }, []);
    const body = (${ReactBody})(e, src, () => setSrc('tall.jpg'));
    return ${wrap};
  }
  self.serverImage = document.images[0];
  hydrateRoot(${root}, e(App));`;

const APPS = {
  'React, in one element': {
    page: async () =>
      html(`<div id="root">${renderToString(ReactBody(createElement, 'img/a.jpg'))}</div>${LOAD_MAIN}`, CSS),
    main: reactMain('root', 'body'),
  },
  'React, in the whole document': {
    page: async () =>
      `<!doctype html>${renderToString(ReactDocument(createElement, CSS, ReactBody(createElement, 'img/a.jpg')))}`,
    main: reactMain('document', `(${ReactDocument})(e, '${CSS}', body)`),
  },
  Vue: {
    page: async () => {
      const markup = await renderVue(createSSRApp({ render: () => h('main', [h('img', { src: 'img/a.jpg' })]) }));
      return html(`<div id="app">${markup}</div>${LOAD_MAIN}`, CSS);
    },
    main: `import { createSSRApp, h, ref } from 'vue';
      const src = ref('img/a.jpg');
      self.serverImage = document.images[0];
      createSSRApp({ render: () => h('main', [h('img', { src: src.value, onClick: () => { src.value = 'tall.jpg'; } })]) }).mount('#app');
      self.isHydrated = true;`,
  },
};

const stateOf = (page) =>
  page.$eval('img', (image) => ({
    file: image.complete && image.currentSrc.split('/').at(-1),
    box: `${image.offsetWidth}x${image.offsetHeight}`,
    isServerElement: image === self.serverImage,
  }));

for (const [name, app] of Object.entries(APPS)) {
  browserTest(
    `${name}: the image is responsive, hydrates without an error, and shows a new picture when it is reused`,
    async () => {
      const files = {
        'src/img/a.jpg': WIDE,
        'dist/tall.jpg': await jpeg(400, 600),
        'dist/index.html': await app.page(),
        'main.js': app.main,
      };
      const project = install(createProject(files, CONFIG));
      await bundleMain(project);
      expect(await project.rewrite()).toMatchObject({ responsive: 1, heldBack: [] });

      const { page, errors } = await visit(project.at('dist'), 'index.html');
      await page.waitForFunction('self.isHydrated');
      expect(await stateOf(page)).toEqual({ file: 'a-300w.avif', box: '300x200', isServerElement: true });
      await page.click('img');
      await expect.poll(() => stateOf(page)).toEqual({ file: 'tall-300w.avif', box: '300x450', isServerElement: true });
      expect([...errors, ...(await page.pageErrors())], 'errors in the browser').toEqual([]);
    },
  );
}
