// Makes pages whose images are sized by CSS in many ways.
import fc from 'fast-check';
import { expect } from 'vitest';
import { jpeg } from './pictures.js';
import { html, rewritten } from './site.js';

export const TEXT = '<span>Words that stand beside the picture, and run on long enough to need a second line.</span>';
export const LONG_TEXT = `<span>${'These words make the row much taller than the picture. '.repeat(8)}</span>`;
const svg = (attributes) => `<svg xmlns="http://www.w3.org/2000/svg" ${attributes}><rect width="9" height="9"/></svg>`;
const FILES = {
  'small.jpg': await jpeg(120, 180),
  'sized.svg': svg('width="200" height="50"'),
  'box.svg': svg('viewBox="0 0 30 7"'),
  'bare.svg': svg('width="100%"'),
  'inches.svg': svg('width="1.3in" height="2cm"'),
};

export const image = (attributes = '', src = 'img/a.jpg') => `<img src="${src}" alt="picture" ${attributes}>`;
const some = (...values) => fc.oneof(fc.constant(''), fc.constantFrom(...values));

/** Returns random mixes of sizing rules, containers and attributes. They are the same on every run. */
export function randomLayouts(count) {
  const container = fc.tuple(
    some(
      'display:flex',
      'display:flex',
      'display:flex;flex-direction:column',
      'display:inline-flex',
      'display:flex;flex-wrap:wrap',
      'display:grid',
      'display:grid;grid-template-columns:1fr 1fr',
      'display:grid;grid-template-columns:auto 1fr',
      'display:table',
      'float:left',
      'zoom:.8',
      'margin:0 -150px',
      'position:relative',
      'columns:2',
    ),
    some(
      '',
      'align-items:center',
      'height:100px',
      'width:200px',
      'max-width:40%',
      'width:max-content',
      'font-size:30px',
    ),
  );
  const rules = fc.tuple(
    some(
      'width:100%',
      'width:40%',
      'width:64px',
      'width:4em',
      'width:1000px',
      'width:auto',
      'width:30vw',
      'width:fit-content',
    ),
    some('', 'height:auto', 'height:50px', 'height:100%'),
    some(
      'max-width:100%',
      'max-width:100%',
      'max-width:200px',
      'max-height:80px',
      'min-width:100%',
      'min-height:200px',
    ),
    some(
      '',
      'flex:1',
      'flex:none',
      'min-width:0',
      'flex:0 1 30px',
      'align-self:start',
      'position:absolute',
      'float:right',
      'display:block',
    ),
    some(
      '',
      'aspect-ratio:1',
      'aspect-ratio:auto 2',
      'object-fit:cover',
      'object-fit:none',
      'box-sizing:border-box;padding:9px',
      'margin:10px',
    ),
  );
  const attributes = some(
    'width="150"',
    'height="50"',
    'width="50%"',
    'width="100" height="100"',
    'sizes="100vw"',
    'style="height:2em"',
  );
  const source = fc.constantFrom(...Array(6).fill('img/a.jpg'), 'small.jpg', ...Object.keys(FILES));
  return fc
    .sample(fc.tuple(container, rules, attributes, source, some(TEXT), fc.nat(5)), { seed: 3, numRuns: count })
    .map(([outer, inner, given, src, text, when]) => {
      const own = `& img{${inner.filter(Boolean).join(';')}}`;
      return [
        `&{${outer.filter(Boolean).join(';')}}${when === 0 ? `@media (min-width:800px){${own}}` : own}`,
        image(given, src) + text,
      ];
    });
}

/** Rewrites a page of cases. Each case is some CSS, in which & is the container, and the container's contents. */
export async function rewrittenLayouts(cases, { files = {}, head = '', config = {}, codes = [] } = {}) {
  const css = cases.map(([rules], index) => rules.replaceAll('&', `.c${index}`)).join('\n');
  const body = cases.map(
    ([rules, contents], index) =>
      `<section title='${rules} ${contents.replace(TEXT, ' text').replace(LONG_TEXT, ' long text')}'><div class="c${index}">${contents}</div></section>`,
  );
  const site = await rewritten(
    {
      ...FILES,
      ...files,
      'index.html': html(body.join('\n'), `section{height:60px;overflow:hidden;width:min(500px,90vw)}${css}`, head),
    },
    config,
  );
  expect(site.diagnostics.map(({ code }) => code)).toEqual(codes);
  return site;
}
