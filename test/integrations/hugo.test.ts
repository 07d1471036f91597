import { execFileSync, spawn } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { jpeg } from '../support/pictures.js';
import { tagsIn } from '../support/site.js';
import { example, freePort, hugoTest, untilServed } from '../support/tools.js';

hugoTest('the Hugo recipe builds a rewritten site, and again from what the first run left', async () => {
  const project = example('hugo', {}, null);
  expect(JSON.parse(project.text('package.json')).scripts.build).toBe('hugo && imgpipe rewrite');
  const snapshots = [];
  for (let run = 0; run < 2; run++) {
    execFileSync('hugo', { cwd: project.root });
    expect(await project.run('rewrite')).toMatchObject({ code: 0, stderr: '' });
    snapshots.push(project.snapshot('public'));
  }
  expect(tagsIn(project.text('public/index.html'))[0]).toMatchObject({
    width: '900',
    srcset: expect.stringContaining('img/dawn-400w.webp 400w'),
  });
  expect(snapshots[1], 'the site after the second build').toEqual(snapshots[0]);
  expect((await project.check({ strict: true })).diagnostics).toEqual([]);
});

hugoTest('with the config from init, Hugo’s dev server shows a photo that is dropped beside the watcher', async () => {
  const project = example('hugo', {}, null);
  project.remove('imgpipe.config.ts');
  expect((await project.run('init')).stdout).toContain('Hugo');
  await project.watch({}, 'ready');
  const port = await freePort();
  const server = spawn('hugo', ['server', '--port', port], { cwd: project.root, stdio: 'ignore' });
  onTestFinished(() => server.kill() && new Promise((resolve) => server.on('close', resolve)));
  await untilServed(`http://127.0.0.1:${port}/blog/img/dawn.jpg`);
  project.write({ 'src/img/new.jpg': await jpeg() });
  await untilServed(`http://127.0.0.1:${port}/blog/img/new.jpg`);
});
