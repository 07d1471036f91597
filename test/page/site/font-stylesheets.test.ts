import { expect, test } from 'vitest';
import { isFontStylesheet } from '../../../src/page/site/font-stylesheets.js';
import { openPlanner } from '../../support/plan.js';
import { FLUID, html } from '../../support/site.js';

const NPM = 'https://cdn.jsdelivr.net/npm';
const CDNJS = 'https://cdnjs.cloudflare.com/ajax/libs';

test.each([
  `${NPM}/fork-awesome@1.2.0/css/fork-awesome.min.css`,
  `${CDNJS}/line-awesome/1.3.0/line-awesome/css/line-awesome.min.css`,
  `${CDNJS}/font-awesome/6.5.0/css/all.min.css`,
  `${NPM}/@fortawesome/fontawesome-free@6/css/all.css`,
  `${NPM}/remixicon@4/fonts/remixicon.css`,
  `${NPM}/bootstrap-icons@1/font/bootstrap-icons.css`,
  `${NPM}/@mdi/font@7/css/materialdesignicons.min.css`,
  `${NPM}/material-symbols@0.14/outlined.css`,
  `${NPM}/lucide-static@0.4/font/lucide.css`,
  `${NPM}/@fontsource-variable/inter/index.css`,
  `${NPM}/typeface-lato/index.css`,
  `${NPM}/hack-font@3/build/web/hack.css`,
  `${NPM}/lxgw-wenkai-webfont@1/style.css`,
  'https://unpkg.com/@phosphor-icons/web/src/regular/style.css',
  'https://at.alicdn.com/t/c/font_123_abc.css',
  'https://fonts.bunny.net/css?family=inter',
  'https://use.typekit.net/abc.css',
  'https://api.fontshare.com/v2/css?f[]=satoshi',
  'https://cdn.lineicons.com/4.0/all.css',
])('%s holds only fonts', (url) => {
  expect(isFontStylesheet(url)).toBe(true);
});

test.each([
  `${NPM}/bootstrap@5/dist/css/bootstrap.min.css`,
  `${NPM}/react-awesome-slider/dist/styles.css`,
  'https://cdn.example/twitter-bootstrap/2.3.2/css/bootstrap-combined.no-icons.min.css',
  'https://cdn.jsdelivr.net/combine/npm/bulma/css/bulma.css,npm/remixicon/fonts/remixicon.css',
  'https://cdn.example/themes/silicon/theme.css',
  'https://cdn.example/site.css?fonts=1',
  'https://static.fontana-hotel.example/main.css',
])('%s may size an image', (url) => {
  expect(isFontStylesheet(url)).toBe(false);
});

test('a page with an icon font from a CDN keeps its widths and formats', async () => {
  const { plan } = await openPlanner();
  const link = '<link rel=stylesheet href="//cdn.example/fork-awesome/1.2/all.css">';
  const { images, diagnostics } = await plan(html('<img src=a.jpg>', FLUID, link));
  expect(diagnostics).toEqual([]);
  expect(images[0].srcset.request).toMatchObject({ widths: [300, 600, 900], formats: ['webp', 'avif'] });
});
