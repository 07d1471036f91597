import { expect, test } from 'vitest';
import imgpipe from '../../src/integrations/eleventy.js';
import { send } from '../support/server.js';
import { html, tagsIn } from '../support/site.js';
import { example, freePort, startTool, untilServed } from '../support/tools.js';
import { COUNTING_CONFIG } from '../support/vite.js';

test("the rewrite runs after the user's and other plugins' eleventy.after handlers, and the config is evaluated once", async () => {
  // Each handler waits for a child process, as one that runs a CSS compiler does.
  const config = `import { execFile } from 'node:child_process';
    import { writeFileSync } from 'node:fs';
    import { promisify } from 'node:util';
    import imgpipe from 'imgpipe/eleventy';
    const writeLate = (file, text) => async () => {
      await promisify(execFile)(process.execPath, ['--version']);
      writeFileSync(file, text);
    };
    export default function (config) {
      config.on('eleventy.after', writeLate('_site/own.css', 'img{width:300px}'));
      config.addPlugin(imgpipe);
      config.addPlugin((later) => later.on('eleventy.after', writeLate('_site/late.css', 'p{background:url(img/dawn.jpg)}')));
      return { dir: { input: 'src' } };
    }`;
  const links = '<link rel="stylesheet" href="/own.css"><link rel="stylesheet" href="/late.css">';
  const files = {
    'eleventy.config.js': config,
    'imgpipe.config.js': COUNTING_CONFIG,
    'src/index.njk': html('<img src="/img/dawn.jpg" alt="">', '', links),
  };
  const project = example('eleventy', files, null);
  const { code, stderr } = await startTool(project, 'eleventy').exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(tagsIn(project.text('_site/index.html'))[0].sizes).toBe('300px');
  expect(project.text('_site/late.css')).toContain('image-set(');
  expect(project.text('evaluations.txt')).toBe('config trial ');
});

test('under Eleventy 2, which has no directories and does not wait for a plugin, it throws at once', () => {
  expect(() => imgpipe({ dir: {} })).toThrow(/needs Eleventy 3 or later/);
});

/** Creates a project whose Eleventy emits `eleventy.after` under another name. With `isAliased`, its handlers still run. */
function withRenamedEvent(isAliased) {
  const config = `import imgpipe from 'imgpipe/eleventy';
    export default function (config) {
      const { events } = config;
      const emit = events.emit.bind(events);
      events.emit = (name, ...values) => emit(name === 'renamed' && ${isAliased} ? 'eleventy.after' : name, ...values);
      config.addPlugin(imgpipe);
      config.addPlugin(() => {
        const outer = events.emit;
        events.emit = (name, ...values) => outer(name === 'eleventy.after' ? 'renamed' : name, ...values);
      });
      return { dir: { input: 'src' } };
    }`;
  return example('eleventy', {
    'eleventy.config.js': config,
    'src/index.njk': html('<img src="/img/dawn.jpg" alt="">'),
  });
}

test('the site is rewritten where the last event has another name, as in Eleventy 4', async () => {
  const project = withRenamedEvent(true);
  expect(await startTool(project, 'eleventy').exited).toMatchObject({ code: 0 });
  expect(tagsIn(project.text('_site/index.html'))[0].srcset).toContain('/img/dawn-');
});

test('a build in which the hook never runs fails', async () => {
  const { code, stderr } = await startTool(withRenamedEvent(false), 'eleventy').exited;
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining("never ran imgpipe's") });
});

test("the dev server's images are refused to a foreign host, unless allowedHosts lists it", async () => {
  const config = `import imgpipe from 'imgpipe/eleventy';
    export default function (config) {
      config.addPlugin(imgpipe);
      config.setServerOptions({ allowedHosts: ['mine.example'] });
      return { dir: { input: 'src' } };
    }`;
  const port = await freePort();
  startTool(example('eleventy', { 'eleventy.config.js': config }), 'eleventy', '--serve', '--port', String(port));
  const origin = `http://127.0.0.1:${port}`;
  await untilServed(`${origin}/img/dawn.jpg`);
  const statusFor = async (host) => (await send(origin, '/img/dawn.jpg', { headers: { host } })).status;
  expect([await statusFor('other.example'), await statusFor('mine.example')]).toEqual([403, 200]);
});
