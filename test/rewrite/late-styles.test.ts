// Checks in Chromium that an image keeps its box when its size comes from somewhere that imgpipe cannot read.
import { expect } from 'vitest';
import { boxesOf, browserTest, movedBetween, visit } from '../support/browser.js';
import { html, rewritten } from '../support/site.js';

const IMAGE = '<img src="img/a.jpg">';
const SHADOW = '<style>::slotted(img){width:200px;height:50px}</style><slot></slot>';
const attachTo = (selector) =>
  `<script>document.querySelector('${selector}').attachShadow({ mode: 'open' }).innerHTML = '${SHADOW}'</script>`;

const PAGES = {
  'a layer that a script in the head adds': html(
    IMAGE,
    '',
    "<script>document.head.appendChild(document.createElement('style')).append('@layer utilities{img{width:200px;height:50px}}')</script>",
  ),
  'the shadow tree of a custom element': html(`<photo-card>${IMAGE}</photo-card>${attachTo('photo-card')}`),
  'a named slot of a plain element': html(`<div><img src="img/a.jpg" slot=""></div>${attachTo('div')}`),
  'a declarative shadow tree': html(`<div><template shadowrootmode="open">${SHADOW}</template>${IMAGE}</div>`),
  'an attribute that a template binds': html(
    `<img src="img/a.jpg" :width="200"><script>
      const [template] = document.images, copy = template.cloneNode();
      copy.width = copy.getAttribute(':width');
      template.replaceWith(copy);
    </script>`,
  ),
};

for (const [origin, text] of Object.entries(PAGES)) {
  browserTest(`an image keeps the size that it gets from ${origin}`, async () => {
    const { project } = await rewritten({ 'index.html': text });
    const before = await visit(project.at('before'), 'index.html');
    const after = await visit(project.at('dist'), 'index.html');
    expect(await after.page.$eval('img', (image) => image.width), 'the drawn width').toBe(200);
    expect(await after.page.$eval('img', (image) => image.srcset), 'the srcset').not.toBe('');
    expect(movedBetween(await boxesOf(before.page), await boxesOf(after.page)), 'the boxes that moved').toEqual([]);
  });
}
