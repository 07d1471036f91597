import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { browserTest } from '../../support/browser.js';
import { measured, page } from '../../support/measure.js';
import { jpeg } from '../../support/pictures.js';
import { codes, createProject, ROOT } from '../../support/project.js';
import { CONFIG, tagsIn, WIDE } from '../../support/site.js';
import { install } from '../../support/tools.js';

const IMAGE = '<div class="box"><img src="img/a.jpg" alt=""></div>';
/** Only a browser can tell that this makes the image 30vw. */
const CSS = '.box{display:grid;grid-template-columns:3fr 7fr}img{width:100%;min-width:0}';

/** Starts a server on another port, which the browser takes for another host. */
async function otherHost(files) {
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    response
      .writeHead(files[url] ? 200 : 404, { 'content-type': url.endsWith('.css') ? 'text/css' : 'text/javascript' })
      .end(files[url]);
  });
  server.on('upgrade', ({ url }, socket) => requests.push(url) && socket.destroy());
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { host: `127.0.0.1:${server.address().port}`, requests };
}

/** Tells whether a rewrite starts the browser. Node is named as the browser, so an attempt to start it fails. */
async function startsBrowser(project) {
  vi.stubEnv('CHROME_PATH', process.execPath);
  const error = await project.rewrite().then(
    () => undefined,
    (thrown) => thrown,
  );
  vi.unstubAllEnvs();
  if (error)
    expect(error).toMatchObject({ code: 'browser-missing', message: expect.stringContaining('did not start') });
  return Boolean(error);
}

browserTest(
  'a page is measured again only when it, its stylesheets, its scripts or an image’s size changes',
  async () => {
    const index = page(IMAGE, '', '<link rel="stylesheet" href="a.css"><script src="a.js"></script>');
    const { project, tags } = await measured({
      'index.html': index,
      'plain.html': page('<p>Text</p>'),
      'a.css': '@import "b.css";',
      'b.css': `${CSS}.no{background:url(img/a.jpg)}`,
      'a.js': '',
    });
    const once = project.snapshot('dist');
    expect(await startsBrowser(project), 'the next run starts a browser').toBe(false);
    expect(project.snapshot('dist')).toEqual(once);
    expect(tags()[0].sizes).toBe('30vw');
    const steps = [
      [{ 'dist/index.html': index, 'dist/plain.html': page('<p>Other text</p>') }, false],
      [{ 'src/img/a.jpg': await jpeg(900, 600, 2) }, false],
      [{ 'src/img/a.jpg': await jpeg(900, 500) }, true],
      [{ 'dist/a.js': '1' }, true],
      [{ 'dist/index.html': `${index}<p>More</p>` }, true],
      [{ 'dist/b.css': CSS.replace('3fr 7fr', '2fr 3fr') }, true],
    ];
    for (const [files, isChange] of steps) {
      project.write(files);
      expect(await startsBrowser(project), `starts a browser after writing ${Object.keys(files)}`).toBe(isChange);
      await project.rewrite();
    }
    expect(tags()[0].sizes).toBe('40vw');
    const clone = createProject();
    cpSync(project.root, clone.root, { recursive: true });
    expect(await startsBrowser(clone), 'a copy of the project starts a browser').toBe(false);
  },
);

browserTest(
  'a page that hangs, throws or leaves is named and gets the unmeasured rewrite, and the rest are measured',
  async () => {
    const scripts = {
      hangs: 'for(;;);',
      leaves: 'location = "index.html"',
      throws: 'throw new Error("no luck")',
      index: 'alert(1)',
    };
    const files = Object.fromEntries(
      Object.entries(scripts).map(([name, script]) => [
        `${name}.html`,
        page(`${IMAGE}<script>${script}</script>`, CSS),
      ]),
    );
    const result = await measured(files, { html: { measure: { timeout: 8 } } });
    const { project, diagnostics, tags, text } = result;
    expect(diagnostics.map(({ code, file, message }) => ({ code, page: path.basename(file), message }))).toEqual([
      { code: 'not-measured', page: 'hangs.html', message: expect.stringContaining('did not finish loading in 8 s') },
      { code: 'not-measured', page: 'leaves.html', message: expect.stringContaining('goes on to another page') },
      { code: 'not-measured', page: 'throws.html', message: expect.stringContaining('no luck') },
    ]);
    expect(result.ok, 'the run succeeded').toBe(true);
    expect(result.measured, 'pages measured').toBe(1);
    expect(tags()[0].sizes).toBe('30vw');
    const failed = ['hangs.html', 'leaves.html', 'throws.html'];
    const texts = failed.map((name) => text(name));
    await project.rewrite({ html: { measure: false } });
    expect(failed.map((name) => text(name))).toEqual(texts);
    expect(tags('img', 'hangs.html')[0].srcset).toContain('600w');
  },
);

browserTest('no other host is reached unless it is allowed, and CSS from an allowed one counts', async () => {
  const { host, requests } = await otherHost({
    '/a.css': `${CSS}.child>img{opacity:.5}`,
    '/lib.js': 'self.lib = () => {}',
  });
  const calls = `<script src="http://${host}/lib.js"></script><script>new WebSocket('ws://${host}/socket');navigator.sendBeacon('http://${host}/beacon');lib()</script>`;
  const files = {
    'index.html': page(
      `${IMAGE}<p class="child"><img src="img/a.jpg" alt=""></p>`,
      '',
      `<link rel="stylesheet" href="http://${host}/a.css">`,
    ),
    'scripts.html': page(`${IMAGE}<img src="http://${host}/b.jpg">${calls}`, CSS),
  };
  const { project, tags, diagnostics } = await measured(files);
  expect(requests, 'requests to the blocked host').toEqual([]);
  expect(diagnostics).toMatchObject([
    { code: 'not-measured', message: expect.stringContaining(host) },
    { code: 'host-blocked', message: expect.stringContaining(host) },
  ]);
  expect(tags()[0].sizes).toBe('900px');
  expect(tags('img', 'scripts.html')[0].sizes).toBe('30vw');

  project.configure({ ...CONFIG, html: { measure: { allow: [host] } } });
  const { code, stderr, stdout } = await project.run('rewrite', '--measure');
  expect(code, 'exit code').toBe(0);
  expect(stderr).toBe('');
  expect(stdout).toContain('(2 measured)');
  expect(requests).toContain('/a.css');
  expect(tags()[0].sizes).toBe('30vw');
  expect(tags('picture')).toHaveLength(1);
  expect(await startsBrowser(project), 'the next run starts a browser').toBe(false);
});

browserTest(
  'a stylesheet that an allowed host does not deliver leaves the page unmeasured, and the next run tries again',
  async () => {
    const served = {};
    const { host } = await otherHost(served);
    const files = { 'index.html': page(IMAGE, '', `<link rel="stylesheet" href="http://${host}/a.css">`) };
    const result = await measured(files, { html: { measure: { allow: [host] } } });
    served['/a.css'] = CSS;
    expect(codes(result), 'diagnostics').toEqual(['not-measured']);
    expect(codes(await result.project.rewrite()), 'diagnostics of the second run').toEqual([]);
    expect(result.tags()[0].sizes).toBe('30vw');
  },
);

browserTest(
  'a site under a base URL, with a local copy of a stylesheet and pages in other encodings, is measured',
  async () => {
    const site = await otherHost({});
    const cdn = await otherHost({});
    const body = IMAGE.replace('img/', `http://${site.host}/docs/img/`);
    const index = page(`<p>café</p>${body}`, '', `<link rel="stylesheet" href="http://${cdn.host}/a.css">`);
    const xhtml = `\ufeff<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"><head><title/><style>body{margin:0}${CSS}</style></head><body>${IMAGE.replace('alt=""', 'alt=""/')}</body></html>`;
    const files = {
      'index.html': index,
      'wide page.html': Buffer.from(`\ufeff${index}`, 'utf16le'),
      'x.xhtml': xhtml,
      './copy.css': CSS,
    };
    const result = await measured(files, {
      base: `http://${site.host}/docs/`,
      html: { stylesheets: { [`http://${cdn.host}/a.css`]: 'copy.css' } },
    });
    const texts = [
      result.text(),
      result.project.read('dist/wide page.html').toString('utf16le'),
      result.text('x.xhtml'),
    ];
    expect(codes(result), 'diagnostics').toEqual([]);
    expect(site.requests, "requests to the site's own host").toEqual([]);
    expect(cdn.requests, 'requests to the CDN').toEqual([]);
    expect(
      texts.map((text) => tagsIn(text)[0]?.sizes ?? /sizes="(.*?)"/.exec(text)[1]),
      'sizes on each page',
    ).toEqual(['30vw', '30vw', '30vw']);
  },
);

browserTest('a dry run measures and writes nothing, and an abort stops a page that hangs', async () => {
  const project = createProject(
    { 'src/img/a.jpg': WIDE, 'dist/index.html': page(IMAGE, CSS) },
    { ...CONFIG, html: { measure: { timeout: 600 } } },
  );
  const before = project.snapshot('.');
  expect((await project.rewrite({ dryRun: true })).measured, 'pages measured').toBe(1);
  expect(project.snapshot('.')).toEqual(before);

  const stop = new AbortController();

  const server = createServer(() => stop.abort('enough'));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  project.write({ 'dist/a.html': page(`${IMAGE}<script src="http://${host}/never.js"></script>`) });
  await expect(project.rewrite({ signal: stop.signal, html: { measure: { allow: [host] } } })).rejects.toBe('enough');
  expect(project.text('dist/index.html')).toBe(page(IMAGE, CSS));
});

test('without a browser or playwright-core it exits 2 with the command to run, and touches nothing', async () => {
  const project = createProject({ 'src/img/a.jpg': WIDE, 'dist/index.html': page(IMAGE, CSS) });
  const before = project.snapshot('dist');
  const noBrowser = await project.start(['rewrite', '--measure'], { env: { CHROME_PATH: project.at('nothing') } })
    .exited;
  expect(noBrowser.code, 'exit code').toBe(2);
  expect(noBrowser.stderr).toMatch(/CHROME_PATH.*`.*install.*`.*browser-missing/);

  const copy = createProject();
  for (const name of ['bin', 'lib', 'package.json']) cpSync(path.join(ROOT, name), copy.at(name), { recursive: true });
  install(copy, /^(\.|playwright)/);
  const noDriver = await project.start(['rewrite', '--measure'], {
    bin: copy.at('bin/imgpipe.js'),
    env: { NODE_PATH: '' },
  }).exited;
  expect(noDriver.code, 'exit code').toBe(2);
  expect(noDriver.stderr).toContain('`npm install --save-dev playwright-core`');
  expect(project.snapshot('dist')).toEqual(before);
});

test('a wrong entry in html.measure is named with its fix', async () => {
  const project = createProject({}, { html: { measure: { allow: ['https://cdn.example.com/a.css'] } } });
  await expect(project.rewrite()).rejects.toThrow(/html\.measure\.allow\[0\].*without scheme or path/);
});
