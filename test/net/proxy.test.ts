// The proxies here are servers on loopback that pass nothing on, so no other name is ever looked up.
import { expect, onTestFinished, test, vi } from 'vitest';
import { proxyFor } from '../../src/net/proxy.js';
import { Bucket } from '../../src/net/s3/bucket.js';
import { siteWithImages, startHost, status } from '../support/remote.js';

test.each([
  ['https://a.test', { HTTPS_PROXY: 'proxy.test:3128' }, 'http://proxy.test:3128'],
  ['https://a.test', { HTTPS_PROXY: 'me:word@127.0.0.1:3128\n' }, 'http://127.0.0.1:3128'],
  ['https://a.test', { https_proxy: 'https://lower.test', HTTPS_PROXY: 'upper.test' }, 'https://lower.test'],
  ['https://a.test', { https_proxy: '', ALL_PROXY: 'all.test:1' }, 'http://all.test:1'],
  ['https://a.test', { HTTP_PROXY: 'proxy.test:3128' }, undefined],
  ['http://a.test', { HTTP_PROXY: 'proxy.test:3128' }, 'http://proxy.test:3128'],
])('%s with %j goes through %s', (url, env, origin) => {
  expect(proxyFor(new URL(url), env)?.url.origin).toBe(origin);
});

test.each([
  ['corp.test', 'img.corp.test', true],
  ['other.test, .CORP.test', 'corp.test', true],
  ['*.corp.test', 'a.b.corp.test.', true],
  ['corp.test', 'notcorp.test', false],
  ['corp.test:443', 'corp.test', true],
  ['corp.test:8443', 'corp.test', false],
  ['*', 'corp.test', true],
  ['127.0.0.0/8', '127.1.2.3', true],
  ['127.0.0.0/24,::1,0.1,corp.test', '127.1.0.1', false],
  ['::1', '[::1]:9000', true],
  ['[::1]:9000', '[::1]:9000', true],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, host, isExempt) => {
  expect(proxyFor(new URL(`https://${host}`), { HTTPS_PROXY: 'proxy.test:1', NO_PROXY }) === undefined).toBe(isExempt);
});

/** Starts a proxy that refuses everything, and names it with a password and no scheme. */
async function useRefusingProxy(code) {
  const proxy = await startHost({ '*': status(code) });
  proxy.server.on('connect', ({ url, headers }, socket) => {
    proxy.requests.push({ url, headers });
    socket.on('error', () => {}).end(`HTTP/1.1 ${code} No\r\ncontent-length: 0\r\n\r\n`);
  });
  for (const name of ['HTTP_PROXY', 'HTTPS_PROXY']) vi.stubEnv(name, `me:s%40cret@${proxy.host}`);
  return proxy;
}

function failureOfListing(endpoint, idleTimeoutMs = 30_000) {
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'id');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'key');
  const bucket = new Bucket({ name: 'site', prefix: '', endpoint }, { idleTimeoutMs, retryDelaysMs: [] });
  onTestFinished(() => bucket.close());
  return bucket.list().catch(({ code, message }) => `${code}: ${message}`);
}

test.each(['http', 'https'])(
  'a proxy that fails a request to an %s store is named, and the keys are not',
  async (scheme) => {
    const endpoint = `${scheme}://store.test`;
    const forbidding = await useRefusingProxy(403);
    expect(await failureOfListing(endpoint)).toBe(
      `bucket-failed: cannot be reached: the proxy ${forbidding.host} answers 403 Forbidden. Have it let store.test through, or add that host to NO_PROXY.`,
    );
    expect(forbidding.requests.map(({ headers }) => headers['proxy-authorization'])).toEqual([
      `Basic ${btoa('me:s@cret')}`,
    ]);

    const asking = await useRefusingProxy(407);
    expect(await failureOfListing(endpoint)).toContain(
      `Check the user name and password in ${scheme.toUpperCase()}_PROXY`,
    );
    asking.stop();
    expect(await failureOfListing(endpoint)).toContain(`the proxy ${asking.host} refuses the connection`);

    const silent = await startHost({ '*': () => {} });
    silent.server.on('connect', (_, socket) => socket.on('error', () => {}));
    vi.stubEnv(`${scheme}_proxy`, silent.host);
    expect(await failureOfListing(endpoint, 100)).toContain(`the proxy ${silent.host} does not answer`);

    vi.stubEnv(`${scheme}_proxy`, `socks5://${asking.host}`);
    expect(await failureOfListing(endpoint)).toContain(`${scheme}_proxy names no HTTP proxy`);
  },
);

test('a proxy that refuses remote images is named, without its password', async () => {
  const { host } = await useRefusingProxy(403);
  const project = siteWithImages(['https://cms.test/a', 'http://cms.test/b'], { allow: ['cms.test'] });
  expect((await project.rewrite()).diagnostics.map(({ message }) => message)).toEqual([
    expect.stringContaining(`/a cannot be reached: the proxy ${host} answers 403 Forbidden,`),
    expect.stringContaining(`/b was answered with 403 Forbidden through the proxy ${host},`),
  ]);
});

test('the command ends at its deadline while a proxy keeps a tunnel waiting', async () => {
  const proxy = await startHost({});
  proxy.server.on('connect', (_, socket) => socket.on('error', () => {}));
  const project = siteWithImages(['https://cms.test/a'], { allow: ['cms.test'], timeout: 0.5 });
  const { code, stderr } = await project.start(['rewrite'], { env: { HTTPS_PROXY: proxy.host } }).exited;
  expect(stderr).toContain(`did not arrive within 0.5 s through the proxy ${proxy.host}`);
  expect(code).toBe(0);
});
