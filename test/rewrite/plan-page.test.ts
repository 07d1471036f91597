import { serialize } from 'parse5';
import { expect, test } from 'vitest';
import { applyEdits } from '../../src/base/files/text-edits.js';
import { SiteVariants } from '../../src/rewrite/assets/site-variants.js';
import { explainImage } from '../../src/rewrite/img/explain.js';
import { planPage } from '../../src/rewrite/plan-page.js';
import { renderPage } from '../../src/rewrite/render-page.js';
import { openPlanner } from '../support/plan.js';
import { FLUID, html, tagsIn } from '../support/site.js';

const FAR_DOWN = '<div style="height:5000px"></div>';

/** Pretends that every variant exists. `bytesOf` gives a variant's size, if that is to be known. */
function imagined(bytesOf = () => undefined) {
  const filesFor = ({ formats, widths }) =>
    formats.flatMap((format) =>
      widths.map((width) => ({ path: `v/${width}.${format}`, format, width, bytes: bytesOf(format, width) })),
    );
  return new SiteVariants({ filesFor, placeholderOf: () => undefined }, undefined);
}

test('a plan is plain data, and making one changes nothing', async () => {
  const { project, events, read } = await openPlanner({ 'site.css': 'p{background:url(a.jpg)}' });
  const body = '<img src=a.jpg><p style="background:url(a.jpg)"><img src=a.jpg width=100><img src=none.jpg></p>';
  const page = read(html(body, FLUID, '<link rel=stylesheet href=site.css>'));
  const treeBefore = serialize(page.document.root);
  const filesBefore = project.snapshot('dist');

  const plan = await planPage(page);
  expect(structuredClone(plan), 'a copy of the plan').toEqual(plan);
  expect(await planPage(page), 'a second plan of the same page').toEqual(plan);
  expect(serialize(page.document.root), 'the parsed page').toBe(treeBefore);
  expect(project.snapshot('dist'), 'the site').toEqual(filesBefore);
  expect(events, 'what was reported').toEqual([]);

  expect(plan.diagnostics).toMatchObject([{ code: 'missing-image' }, { code: 'markup-choice', level: 'detail' }]);
  expect(plan.stylesheets.used).toEqual(['site.css']);
  expect(plan.needs).toMatchObject([
    { formats: ['webp', 'avif'], widths: [300, 600, 900] },
    { formats: ['webp', 'avif'], widths: [100, 200, 300] },
    { formats: ['webp', 'avif'], widths: [900] },
  ]);
});

test('each way of loading has its reason', async () => {
  const { plan } = await openPlanner();
  const { images } = await plan(
    html(
      `<img src=a.jpg><img src=a.jpg width=50>${FAR_DOWN}<img src=a.jpg><img src=a.jpg loading=eager>
      <img src=a.jpg class=watched><img src="a.jpg" data-imgpipe-priority=false>`,
      `${FLUID}.watched[loading]{opacity:0}`,
    ),
  );
  expect(images.map(({ decisions }) => decisions.loading)).toMatchObject([
    { choice: 'priority', reason: 'it is the largest image above the fold, by an estimate from the CSS' },
    { choice: 'eager', reason: 'it is above the fold, by an estimate from the CSS' },
    { choice: 'lazy', reason: 'it is below the fold, by an estimate from the CSS' },
    { choice: 'eager', reason: 'it has a loading attribute of its own' },
    { choice: 'eager', reason: 'a selector tests for the loading attribute' },
    { choice: 'lazy', reason: 'its data-imgpipe-priority is false' },
  ]);
});

test('the config is named where it keeps an image from being lazy or from getting a <picture>', async () => {
  const { plan } = await openPlanner({}, { html: { lazy: false, picture: 'never' } });
  const { images } = await plan(html(`${FAR_DOWN}<img src=a.jpg>`));
  expect(images[0].decisions).toMatchObject({
    loading: { choice: 'eager', reason: 'html.lazy is false' },
    picture: { choice: false, reason: "html.picture is 'never'" },
  });
  expect(images[0].additions.loading).toBeUndefined();
});

test('a selector that would notice a <picture> is named, and only one format is then needed', async () => {
  const { plan } = await openPlanner();
  const { images, needs } = await plan(html('<p><img src=a.jpg></p>', 'p > img{max-width:100%}'));
  expect(images[0].decisions.picture).toMatchObject({ choice: false, reason: 'the selector p > img would notice' });
  expect(needs).toMatchObject([{ formats: ['webp'] }]);
});

test.for([
  ['<img src=a.jpg :width="size">', '', 'a script may set its size from :width'],
  [
    '<photo-card><img src=a.jpg></photo-card><script>own()</script>',
    '',
    '<photo-card> may set its size from a shadow tree',
  ],
  ['<img src=a.jpg>', 'img{all:unset}', 'its own CSS sets all or revert-layer'],
  ['<img src=a.jpg>', 'img[height]{opacity:0}', 'a selector would notice them'],
  ['<img src=a.jpg width=50%>', '', 'the page gives it a width or height already'],
])('%s under "%s" gets no dimensions, and --verbose says why', async ([body, css, reason]) => {
  const { plan } = await openPlanner();
  const planned = await plan(html(body, css));
  expect(planned.images[0].additions, 'the added attributes').not.toHaveProperty('height');
  const [image] = renderPage(planned, imagined()).images;
  expect(explainImage(image).message).toContain(`no added width or height, because ${reason};`);
});

test('variants of unknown size are all offered', async () => {
  const { plan } = await openPlanner();
  const text = html('<img src=a.jpg>');
  const rewritten = applyEdits(text, renderPage(await plan(text), imagined()).edits);
  expect(tagsIn(rewritten)[0].srcset).toBe('v/300.webp 300w, v/600.webp 600w, v/900.webp 900w');
  expect(tagsIn(rewritten, 'source')[0].srcset).toBe('v/300.avif 300w, v/600.avif 600w, v/900.avif 900w');
});

test.each([
  ['formats does not list it', { formats: ['webp'] }, FLUID],
  ['that needs a <picture> or the guard', {}, 'body > img{max-width:100%}'],
  ['no AVIF file came out smaller than the other formats', {}, FLUID],
])('--verbose says that there is no AVIF because %s', async (reason, config, css) => {
  const { plan } = await openPlanner({}, config);
  const heavyAvif = imagined((format, width) => (format === 'avif' ? 1e6 + width : width));
  const { images } = renderPage(await plan(html('<img src=a.jpg>', css)), heavyAvif);
  expect(explainImage(images[0]).message).toContain(`no AVIF, because ${reason}.`);
});
