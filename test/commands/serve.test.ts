import { expect, test } from 'vitest';
import { createHandler } from '../../src/server/index.js';
import { jpeg } from '../support/pictures.js';
import { createProject } from '../support/project.js';
import { pictureIn, send } from '../support/server.js';

test("serve finds the generator's site, prints its address, serves it, and stops on a signal", async () => {
  const project = createProject({
    'hugo.toml': 'baseURL = "https://example.com/blog/"',
    'public/index.html': 'home',
    'src/img/a.jpg': await jpeg(),
  });
  const { child, output, exited } = project.start(['serve', '--port', '0', '--max-age', '1h']);
  await expect.poll(() => output.stdout).toMatch(/Serving at http:\/\/127\.0\.0\.1:\d+\/blog\/ /);
  const { origin, port } = new URL(/http:\S+/.exec(output.stdout)[0]);
  expect(await send(origin, '/blog/')).toMatchObject({ text: 'home', headers: { 'cache-control': 'no-cache' } });
  const image = await send(origin, '/blog/img/a.webp');
  expect(await pictureIn(image)).toBe('image/webp 64x48');
  expect(image.headers['cache-control']).toBe('public, max-age=3600');

  const second = await project.run('serve', '--port', port);
  expect(second.code, 'the exit code where the port is taken').toBe(2);
  expect(second.stderr).toMatch(/another program listens there.*\[listen-failed\]/);

  child.kill('SIGINT');
  const { code, stdout } = await exited;
  if (process.platform !== 'win32') expect(code, 'the exit code after Ctrl-C').toBe(0);
  expect(stdout).toMatch(/a\.jpg .* 1 file/);
});

test('a wrong port, a wrong option or a project with nothing to serve is refused', async () => {
  const project = createProject();
  const { code, stderr } = await project.run('serve', '--port', '70000');
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('--port is 70000') });
  const create = (options) => createHandler({ cwd: project.root, ...options });
  await expect(create({})).rejects.toMatchObject({ code: 'no-pages', file: project.at('dist') });
  await expect(create({ maxAge: 'soon' })).rejects.toThrow('maxAge is no duration');
  await expect(create({ maxQueue: 0 })).rejects.toThrow('maxQueue must be');
});
