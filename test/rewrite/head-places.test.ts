import { expect, test } from 'vitest';
import { openPlanner } from '../support/plan.js';
import { html, rewritten } from '../support/site.js';

const IMAGE = '<img src="a.jpg">';
const SCRIPT = '<script>own()</script>';

test('a page gets the guard if it runs a script, and not for data in a <script>', async () => {
  const { plan } = await openPlanner();
  const bodies = {
    [SCRIPT]: true,
    '<script type="module" src="own.js"></script>': true,
    '<script type=" Text/JavaScript ">own()</script>': true,
    '<button onclick="own()">': true,
    '<a href="javascript:own()">': true,
    '<svg><script href="own.js"></script></svg>': true,
    '<script type="application/ld+json">{}</script>': false,
    '<script type="importmap">{}</script>': false,
    '<script> </script>': false,
    '<details open>': false,
  };
  for (const [body, hasGuard] of Object.entries(bodies))
    expect((await plan(html(body))).head.guard !== undefined, body).toBe(hasGuard);
});

test('an AMP page, a fragment and a page that is excluded whole get none', async () => {
  const { plan } = await openPlanner();
  const page = html(IMAGE + SCRIPT);
  for (const text of [
    page.replace('<html', '<html amp'),
    page.replace('<body', '<body data-imgpipe="off"'),
    IMAGE + SCRIPT,
  ])
    expect((await plan(text)).head, text).toMatchObject({ guard: undefined, takesConstantRules: false });
});

test('html.picture, html.guard and the scripts of a page decide the wrapper and the formats', async () => {
  const cases = [
    { picture: 'auto', guard: 'auto', script: SCRIPT, wanted: 'guard, bare avif' },
    { picture: 'auto', guard: false, script: SCRIPT, wanted: 'no guard, bare webp' },
    { picture: 'auto', guard: 'auto', script: '', wanted: 'no guard, wrapped webp,avif' },
    { picture: 'auto', guard: true, script: '', wanted: 'guard, bare avif' },
    { picture: 'always', guard: 'auto', script: SCRIPT, wanted: 'guard, wrapped webp,avif' },
    { picture: 'always', guard: false, script: SCRIPT, wanted: 'no guard, wrapped webp,avif' },
    { picture: 'never', guard: 'auto', script: SCRIPT, wanted: 'guard, bare webp' },
  ];
  for (const { picture, guard, script, wanted } of cases) {
    const { plan } = await openPlanner({}, { html: { picture, guard } });
    const { head, images } = await plan(html(IMAGE + script));
    const [{ decisions, srcset }] = images;
    const got = `${head.guard ? 'guard' : 'no guard'}, ${decisions.picture.choice ? 'wrapped' : 'bare'} ${srcset.request.formats}`;
    expect(got, JSON.stringify({ picture, guard, script })).toBe(wanted);
  }
});

test('hydrated markup gets a srcset under the guard, or where html.hydrated says so', async () => {
  const cases = [
    [{}, true],
    [{ guard: false }, false],
    [{ guard: false, hydrated: true }, true],
    [{ hydrated: false }, false],
  ];
  for (const [options, hasSrcset] of cases) {
    const { plan } = await openPlanner({}, { html: { ...options, picture: 'always' } });
    const [{ decisions }] = (await plan(html(`<div id="app">${IMAGE}</div>${SCRIPT}`))).images;
    expect(decisions, JSON.stringify(options)).toMatchObject({
      srcset: { choice: hasSrcset },
      picture: { choice: false },
    });
  }
});

test('an image that the guard cannot reach gets the most compatible format', async () => {
  const { plan } = await openPlanner();
  for (const body of [
    `<noscript>${IMAGE}</noscript>`,
    `<div><template shadowrootmode="open">${IMAGE}</template></div>`,
  ]) {
    const [image] = (await plan(html(body + SCRIPT))).images;
    expect(image, body).toMatchObject({ guardedSrc: undefined, srcset: { request: { formats: ['webp'] } } });
  }
});

test('where React 18 hydrates the head, the rules go last, or not at all if the page has layers', async () => {
  const { plan } = await openPlanner();
  const body = `${IMAGE}<script>window.__remixContext={}</script>`;
  const text = html(body);
  const headEnd = text.indexOf('</head>');
  expect((await plan(text)).head).toMatchObject({ rules: { offset: headEnd }, guard: { offset: headEnd } });
  const layered = await plan(html(body, '@layer base{img{max-width:100%}}'));
  expect(layered.head.rules).toBeUndefined();
  expect(layered.images[0].shortfall).toMatchObject({ code: 'no-rules' });
});

test('the head of a page with scripts does not grow with the rest of the site', async () => {
  const page = html(SCRIPT);
  const alone = await rewritten({ 'index.html': page });
  const amongOthers = await rewritten({ 'index.html': page, 'other.html': html(`<img src="img/a.jpg">${SCRIPT}`) });
  expect(alone.text()).toContain('@layer imgpipe');
  expect(amongOthers.text()).toBe(alone.text());
});

test('the rules come before a script that can add CSS, and before a part of the head that Svelte hydrates', async () => {
  const { plan } = await openPlanner();
  const cases = [
    { head: '<title>Lake</title><script src="styles.js"></script>', before: '<script' },
    { head: '<title>Lake</title><script async src="styles.js"></script>', before: '<script' },
    { head: '<script defer src="own.js"></script><script type="module">own()</script>', before: '<style' },
    {
      head: '<meta name="author" content=""><!--[--><title>Lake</title><script>own()</script><!--]-->',
      before: '<!--[',
    },
  ];
  for (const { head, before } of cases) {
    const text = html(IMAGE, '', head);
    expect((await plan(text)).head.rules.offset, head).toBe(text.indexOf(before));
  }
});
