import { build } from 'vite';
import { expect, test } from 'vitest';
import { browserTest, visit } from '../support/browser.js';
import { codes, createProject } from '../support/project.js';
import { CONFIG, html, rewritten, tagsIn, WIDE } from '../support/site.js';

browserTest("after Vite, a lazy route's rules still beat those of the entry stylesheet", async () => {
  const project = createProject(
    {
      'public/a.jpg': WIDE,
      'entry.css': 'p{color:rgb(255,0,0);height:50px;background:url(/a.jpg) 0 0/cover}',
      'route.css': 'p{color:rgb(0,128,0)}',
      'shared.js': "import './entry.css'; export const shared = Math.random()",
      'route.js': "import './route.css'; import { shared } from './shared.js'; console.log(shared)",
      'first.js': "import './route.css'; console.log('first')",
      'main.js': `import { shared } from './shared.js'; console.log(shared);
        self.navigate = () => import('./first.js').then(() => import('./route.js'))`,
      'other.js': "import { shared } from './shared.js'; console.log(shared)",
      'other.html': html('<script type="module" src="/other.js"></script>'),
      'index.html': html('<p>Text</p><script type="module" src="/main.js"></script>'),
    },
    CONFIG,
  );
  const input = [project.at('index.html'), project.at('other.html')];
  await build({ root: project.root, configFile: false, logLevel: 'silent', build: { rollupOptions: { input } } });
  const before = project.snapshot('dist');
  expect(codes(await project.rewrite())).toEqual([]);

  const { page, requests, errors } = await visit(project.at('dist'), 'index.html');
  await page.evaluate(() => self.navigate());
  expect(await page.$eval('p', (one) => getComputedStyle(one).color)).toBe('rgb(0, 128, 0)');
  await expect.poll(() => [requests, errors]).toEqual([['imgpipe/a.avif'], []]);

  expect((await project.rewrite()).filesChanged, 'files changed by a second rewrite').toBe(0);
  await project.clean();
  expect(project.snapshot('dist')).toEqual(before);
});

const SHEET = { 'css/12.3fa9c2d1.chunk.css': 'p{background:url(../img/a.jpg)}' };
const LINK = '<link rel="stylesheet" href="css/12.3fa9c2d1.chunk.css">';
const VITE_LIST =
  'const __vite__mapDeps=(i,m=__vite__mapDeps,d=(m.f||(m.f=["css/12.3fa9c2d1.chunk.css"])))=>i.map(i=>d[i]);';

test.each([
  ["webpack's runtime", 'main.js', { 'main.js': 'r.miniCssF=e=>"css/"+e+"."+{12:"3fa9c2d1"}[e]+".chunk.css"' }],
  ['a service worker', 'sw.js', { 'main.js': VITE_LIST, 'sw.js': 'precache(["css/12.3fa9c2d1.chunk.css"])' }],
  [
    'a theme switch',
    'an inline script',
    { 'index.html': html('<script>on("12.3fa9c2d1.chunk.css")</script>', '', LINK) },
  ],
  ['Vite, with the link in the body', 'main.js', { 'main.js': VITE_LIST, 'index.html': html(LINK) }],
])('a stylesheet that %s knows by name keeps its link, with one notice', async (_, script, files) => {
  const page = files['index.html'] ?? html('', '', LINK);
  const { text, diagnostics } = await rewritten({ ...SHEET, ...files, 'index.html': page, 'other.html': page });
  const ownLinks = tagsIn(text(), 'link').filter(({ href }) => !href.startsWith('imgpipe/'));
  expect(ownLinks).toEqual([{ rel: 'stylesheet', href: 'css/12.3fa9c2d1.chunk.css' }]);
  expect(diagnostics).toMatchObject([{ code: 'stylesheet-kept', message: expect.stringContaining(script) }]);
});

test('a script that names other stylesheets does not hold a copy back', async () => {
  const files = { ...SHEET, 'main.js': 'load("css/13.0b1c2d3e.chunk.css")', 'index.html': html('', '', LINK) };
  const { tags, diagnostics } = await rewritten(files);
  expect(tags('link')).toMatchObject([{ href: expect.stringContaining('.imgpipe-') }]);
  expect(diagnostics).toEqual([]);
});
