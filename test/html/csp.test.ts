import { expect, test } from 'vitest';
import { guardScript } from '../../src/guard/guard-script.js';
import { hashSourceOf } from '../../src/html/csp.js';
import { browserTest, visit } from '../support/browser.js';
import { jpeg } from '../support/pictures.js';
import { openPlanner } from '../support/plan.js';
import { html, rewritten } from '../support/site.js';

const HASH = hashSourceOf(guardScript());
const meta = (policy) => `<meta http-equiv="Content-Security-Policy" content="${policy}">`;
const pageUnder = (policy, body = '<img src="img/a.jpg" width="300">') =>
  `<!doctype html><html><head>${meta(policy)}<script src="own.js" nonce="n"></script></head><body>${body}</body></html>`;

const GUARD_FORMS = {
  "script-src 'self' 'unsafe-inline'": 'inline',
  "default-src 'self'": 'file',
  "SCRIPT-SRC 'SELF'": 'file',
  "script-src 'unsafe-inline' 'self' 'nonce-n'": 'file',
  "script-src 'none'; script-src-elem 'self'": 'file',
  "script-src 'self'; require-trusted-types-for 'script'": 'file',
  [`script-src 'nonce-n' 'strict-dynamic' ${HASH}`]: 'inline',
  "script-src 'self' 'unsafe-inline' 'nonce-n' 'strict-dynamic'": 'none',
  "script-src 'nonce-n' https://cdn.example.com": 'none',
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
    ['netlify.toml', "[headers.values]\nContent-Security-Policy = '''\n  img-src *;\n  script-src 'self''''", 'file'],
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

test('a blurred placeholder needs data: in img-src', async () => {
  const { plan } = await openPlanner({}, { placeholder: 'blur' });
  const kinds = {
    "img-src 'self'": 'color',
    'default-src *': 'color',
    "img-src 'self' data:": 'blur',
    "style-src 'self'": 'blur',
  };
  for (const [policy, kind] of Object.entries(kinds))
    expect((await plan(html('<img src="a.jpg">', '', meta(policy)))).images[0].placeholder, policy).toBe(kind);
});

test('images and backgrounds keep their files where img-src would block the variants', async () => {
  const cases = [
    ["img-src 'self'", 'https://cdn.example.com/', false],
    ["img-src 'self' *.example.com", 'https://cdn.example.com/', true],
    ['img-src https://example.org/img/', undefined, false],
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
