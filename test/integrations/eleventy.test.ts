import { expect, test } from 'vitest';
import imgpipe from '../../src/integrations/eleventy.js';
import { html, tagsIn } from '../support/site.js';
import { example, startTool } from '../support/tools.js';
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
