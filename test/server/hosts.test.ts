import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { isHostAllowed } from '../../src/server/hosts.js';
import { createNodeServer } from '../../src/server/node-server.js';
import { createProject } from '../support/project.js';
import { send, startServer } from '../support/server.js';

test.each([
  ['localhost:8080', true],
  ['Blog.LOCALHOST', true],
  ['127.0.0.1:8080', true],
  ['[::1]:8080', true],
  ['mine.example', true],
  ['tunnel.example', true],
  ['a.tunnel.example:443', true],
  ['other.example', false],
  ['a.mine.example', false],
  ['atunnel.example', false],
  ['localhost.other.example', false],
  ['127.0.0.1.other.example', false],
  ['notlocalhost', false],
  ['', false],
])('the host "%s" is allowed: %s', (host, isAllowed) => {
  expect(isHostAllowed(host, ['mine.example', '.tunnel.example'])).toBe(isAllowed);
});

test('on loopback the server refuses a foreign host, and shows it nothing of the site', async () => {
  const server = await startServer(createProject({ 'dist/index.html': 'home', 'dist/404.html': 'home' }));
  const refused = await server.get('/', { headers: { host: 'other.example' } });
  expect(refused).toMatchObject({ status: 403, text: expect.not.stringContaining('home') });
  expect(await server.get('/', { headers: { host: 'localhost' } })).toMatchObject({ status: 200, text: 'home' });
});

test('a server that listens on every address answers any host', async () => {
  const server = createNodeServer({ fetch: async () => new Response('home') });
  await once(server.listen(0, '0.0.0.0'), 'listening');
  onTestFinished(() => void server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  expect(await send(origin, '/', { headers: { host: 'other.example' } })).toMatchObject({ status: 200 });
});
