import { expect, test } from 'vitest';
import { guardScript } from '../../../src/page/guard/guard-script.js';
import { hashSourceOf } from '../../../src/page/html/csp.js';
import { browserTest, visit } from '../../support/browser.js';
import { jpeg } from '../../support/pictures.js';
import { openPlanner } from '../../support/plan.js';
import { html, rewritten } from '../../support/site.js';

const HASH = hashSourceOf(guardScript());
const OWN_HASH = hashSourceOf('');
const meta = (policy) => `<meta http-equiv="Content-Security-Policy" content="${policy}">`;
const pageUnder = (policy, body = '<img src="img/a.jpg" width="300">') =>
  `<!doctype html><html><head>${meta(policy)}<script src="own.js" nonce="n" integrity="${OWN_HASH.slice(1, -1)}"></script></head><body>${body}</body></html>`;

const GUARD_FORMS = {
  "script-src 'self' 'unsafe-inline'": 'file',
  "default-src 'self'": 'file',
  "SCRIPT-SRC 'SELF'": 'file',
  "script-src 'unsafe-inline' 'self' 'nonce-n'": 'file',
  "script-src 'none'; script-src-elem 'self'": 'file',
  "script-src 'self'; require-trusted-types-for 'script'": 'file',
  "script-src 'nonce-n' 'strict-dynamic'": 'file',
  [`script-src ${OWN_HASH} 'strict-dynamic' ${HASH}`]: 'inline',
  [`script-src 'self' 'unsafe-inline' ${OWN_HASH} 'strict-dynamic'`]: 'none',
  [`script-src ${OWN_HASH} https://cdn.example.com`]: 'none',
};

const formOf = ({ head: { guard } }) => {
  if (!guard) return 'none';
  return guard.isLinked ? 'file' : 'inline';
};

browserTest('under each policy the guard takes a form that runs, or the page does without it', async () => {
  const policies = Object.keys(GUARD_FORMS);
  const pages = Object.fromEntries(policies.map((policy, index) => [`${index}.html`, pageUnder(policy)]));
  const { project, tags, diagnostics } = await rewritten({ ...pages, 'own.js': '', 'tall.jpg': await jpeg(400, 600) });
  for (const [index, policy] of policies.entries()) {
    const guard = tags('script', `${index}.html`).find((script) => 'data-imgpipe-v1' in script);
    expect(formOf({ head: { guard: guard && { isLinked: 'src' in guard } } }), policy).toBe(GUARD_FORMS[policy]);
    const { page, errors, close } = await visit(project.at('dist'), `${index}.html`);
    const file = () => page.$eval('img', ({ currentSrc }) => currentSrc.split('/').at(-1));
    expect(await file(), policy).toBe(guard ? 'a-300w.avif' : 'a-300w.webp');
    if (guard) {
      await page.$eval('img', (image) => image.setAttribute('src', 'tall.jpg'));
      await expect.poll(file, { message: policy }).toBe('tall.jpg');
    }
    expect(errors, `violations of ${policy}`).toEqual([]);
    await close();
  }
  const notices = diagnostics.filter(({ code }) => code === 'guard-blocked');
  expect(notices).toMatchObject([{ level: 'info', message: expect.stringContaining(`Add ${HASH}`) }]);
});

test("a policy in a host's config counts, in each of its syntaxes", async () => {
  const cases = [
    ['_headers', "/*\n  Content-Security-Policy: script-src 'self'\n  X-Frame-Options: DENY", 'file'],
    ['_headers', "/*\n  Content-Security-Policy: script-src 'self', script-src 'none'", 'none'],
    ['_headers', '/*\n  Content-Security-Policy: sandbox allow-forms', 'none'],
    ['_headers', '/*\n  Content-Security-Policy: frame-src sandbox.example.com', 'inline'],
    ['_headers', "/*\n  Content-Security-Policy-Report-Only: script-src 'none'", 'inline'],
    ['netlify.toml', '[build.environment]\nPAYPAL_MODE = "sandbox"\nNOTE = "script-src \'none\'"', 'inline'],
    ['_headers', '/sandbox/*\n  X-Mode: sandbox', 'inline'],
    ['.htaccess', '# Header set Content-Security-Policy "sandbox"\nSetEnv MODE "sandbox"', 'inline'],
    [
      'firebase.json',
      `{"hosting":{"headers":[{"headers":[{"key":"content-security-policy","value":"sandbox"}]}]}}`,
      'none',
    ],
    [
      'netlify.toml',
      "[[headers]]\n[headers.values]\nContent-Security-Policy = '''\n  img-src *;\n  script-src 'self''''",
      'file',
    ],
    ['vercel.json', `{"headers":[{"key":"Content-Security-Policy","value":"default-src 'self'"}]}`, 'file'],
    ['.htaccess', `Header set Content-Security-Policy "script-src \\\n 'self'"`, 'file'],
  ];
  for (const [name, text, form] of cases) {
    const { plan } = await openPlanner({ [name]: text });
    expect(formOf(await plan(html('<img src="a.jpg"><script>own()</script>'))), text).toBe(form);
  }
});

test('html.styles chooses the form, and never one that the policy forbids', async () => {
  const cases = [
    ['file', 'img-src *', 'file'],
    ['file', "script-src 'unsafe-inline'", 'none'],
    ['inline', "script-src 'self'", 'none'],
  ];
  for (const [styles, policy, form] of cases) {
    const { plan } = await openPlanner({}, { html: { styles } });
    expect(formOf(await plan(pageUnder(policy, '<img src="a.jpg">'))), `${styles} under ${policy}`).toBe(form);
  }
});

test("a guard's file is removed when no page needs it, and by clean", async () => {
  const { project } = await rewritten({ 'index.html': pageUnder("default-src 'self'") });
  const scripts = () => project.list('dist').filter((name) => name.endsWith('.js'));
  expect(scripts()).toEqual([expect.stringMatching(/^imgpipe\/imgpipe-[\da-f]{10}\.js$/)]);
  expect(await project.rewrite(), 'the second rewrite').toMatchObject({ filesChanged: 0 });
  await project.rewrite({ html: { guard: false } });
  expect(scripts(), 'without the guard').toEqual([]);
  await project.rewrite();
  await project.clean();
  expect(scripts(), 'after clean').toEqual([]);
  expect(project.text('dist/index.html')).toBe(pageUnder("default-src 'self'"));
});

test('a blurred placeholder is a data: URL only on a page that shows one, and whose policy allows it', async () => {
  const own = '<img src="data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==">';
  const image = '<img src="/img/a.jpg">';
  const { text, project } = await rewritten(
    {
      'shown.html': html(image + own),
      'post/plain.html': html(image),
      'forbidden.html': html(image + own, undefined, meta("img-src 'self'")),
    },
    { placeholder: 'blur' },
  );
  const placeholderOf = (name) => /url\(([^)]+)\)/.exec(text(name))[1];
  expect(placeholderOf('shown.html')).toMatch(/^data:image\/webp/);
  expect(placeholderOf('forbidden.html')).toMatch(/^\/imgpipe\/imgpipe-\w+\.webp$/);
  const file = `dist${placeholderOf('post/plain.html')}`;
  expect(file).toMatch(/^dist\/post\/imgpipe\//);
  expect(project.read(file).toString('base64')).toBe(placeholderOf('shown.html').split(',')[1]);
  await project.clean();
  expect(project.list('dist/post')).toEqual(['plain.html']);
});

const IMAGE = '<main><img src="img/a.jpg" alt=""></main>';
const NARROW = 'main{width:400px}img{max-width:100%}';
const LINK = '<link rel="stylesheet" href="own.css">';
const SERVER_POLICIES = {
  "default-src 'self'": `${LINK}<script src="own.js"></script>${IMAGE}`,
  "default-src 'self'; style-src-attr 'unsafe-inline'": `${LINK}<p style="color:red">Text</p>${IMAGE}`,
  "img-src 'self'; default-src 'unsafe-inline'": `<style>${NARROW}</style><script>0</script>${IMAGE}`,
  "img-src 'self'; style-src 'unsafe-inline'":
    '<main style="width:400px"><img src="img/a.jpg" style="max-width:100%"></main>',
  "img-src 'self'; default-src 'nonce-n'": `<style nonce="n">${NARROW}</style><script nonce="n">0</script>${IMAGE}`,
  "default-src 'self'; font-src 'none'": `${LINK}<script type="application/ld+json">{}</script><script src="own.js"></script><template><style>p{}</style></template>${IMAGE}`,
};

browserTest('under a policy that only the server knows, nothing is blocked and the image keeps its box', async () => {
  const cases = Object.entries(SERVER_POLICIES);
  const pages = cases.map(([, body], index) => [`${index}.html`, `<!doctype html>${body}`]);
  const { project } = await rewritten({ ...Object.fromEntries(pages), 'own.css': NARROW, 'own.js': '' });
  for (const [index, [policy]] of cases.entries()) {
    const headers = { 'content-security-policy': policy };
    const { page, errors, close } = await visit(project.at('dist'), `${index}.html`, { headers });
    const shown = await page.$eval(
      'img',
      (image) => `${image.currentSrc.split('/').at(-1)} ${image.width}x${image.height}`,
    );
    expect({ shown, errors }, policy).toEqual({ shown: 'a-600w.avif 400x267', errors: [] });
    await close();
  }
});

test('images and backgrounds keep their files where img-src would block the variants', async () => {
  const cases = [
    ["img-src 'self'", 'https://cdn.example.com/', false],
    ["img-src 'self' *.example.com", 'https://cdn.example.com/', true],
    ['img-src https://example.org/img/a.jpg', undefined, false],
    ['img-src https://example.org/img/', undefined, true],
    ['img-src https://example.org', undefined, true],
  ];
  for (const [policy, assetPrefix, isAllowed] of cases) {
    const head = `${meta(policy)}<link rel="stylesheet" href="a.css">`;
    const files = {
      'index.html': html('<img src="img/a.jpg"><p style="background:url(img/a.jpg)">', '', head),
      'a.css': 'p{background:url(img/a.jpg)}',
    };
    const { text, heldBack } = await rewritten(files, { assetPrefix });
    const changed = {
      srcset: /srcset/.test(text()),
      inline: /image-set/.test(text()),
      linked: /image-set/.test(text('a.css')),
    };
    expect(changed, policy).toEqual({ srcset: isAllowed, inline: isAllowed, linked: isAllowed });
    expect(
      heldBack.map(({ code }) => code),
      policy,
    ).toEqual(isAllowed ? [] : ['policy']);
  }
});

test('a style attribute is edited only where style-src-attr allows any', async () => {
  const body = '<p style="background:url(a.jpg)">';
  const { plan } = await openPlanner();
  const kindsUnder = async (policy) =>
    (await plan(html(body, 'b{background:url(a.jpg)}', meta(policy)))).inlineCss.map(({ css }) => css.kind);
  expect(await kindsUnder("style-src-attr 'unsafe-hashes' 'sha256-x'")).toEqual(['element']);
  expect(await kindsUnder("style-src 'self'; style-src-attr 'unsafe-inline'")).toEqual(['attribute']);
});
