import { connect } from 'node:net';
import { pathToFileURL } from 'node:url';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { generate } from 'selfsigned';
import { expect, test } from 'vitest';
import { jpeg } from '../../support/pictures.js';
import { send, siteWithImages, startHost, status } from '../../support/remote.js';
import { html } from '../../support/site.js';

const PHOTO = await jpeg(400, 300);
const redirect = (location) => status(302, { location });
const warningsOf = (events) => events.filter(({ level }) => level === 'warn').map(({ message }) => message);

/** Runs the CLI, since a process reads its trusted certificates only as it starts. */
async function rewriteWith(project, env) {
  const { code, events } = await project.start(['rewrite', '--json'], { env }).exited;
  return { code, responsive: events.at(-1).responsive, warnings: warningsOf(events) };
}

/** Returns the environment of a process in which every host name leads to loopback, with no DNS query. */
function namesAtLoopback(project) {
  project.write({
    'names.mjs': `import dns from 'node:dns'; import { syncBuiltinESMExports } from 'node:module';
      const { lookup } = dns; dns.lookup = (_, ...rest) => lookup('127.0.0.1', ...rest); syncBuiltinESMExports();`,
  });
  return { NODE_OPTIONS: `--import ${pathToFileURL(project.at('names.mjs'))}` };
}

test('each bad answer costs one image, with a warning that has the page, the URL and the cause', async () => {
  const dead = await startHost({});
  dead.stop();
  const endless = (_, response) => {
    const more = () => response.destroyed || response.write(Buffer.alloc(20_000), more);
    response.writeHead(200);
    more();
  };
  const cases = {
    '/gone': [status(404), 'was answered with 404 Not Found'],
    '/endless': [endless, 'is over the limit of 500 KB'],
    '/declared': [
      (_, response) => response.writeHead(200, { 'content-length': 9e9 }).flushHeaders(),
      'is over the limit',
    ],
    '/bomb': [send(gzipSync(Buffer.alloc(9e6)), { 'content-encoding': 'gzip' }), 'is over the limit'],
    '/cut': [
      (_, response) =>
        response
          .writeHead(200, { 'content-length': PHOTO.length })
          .write(PHOTO.subarray(0, 99), () => response.destroy()),
      'cannot be reached: HOST broke off the connection',
    ],
    '/page': [send('<html>Sign in</html>', { 'content-type': 'image/jpeg' }), 'is an HTML page or some other file'],
    '/empty': [send(''), 'is empty'],
    '/loop': [redirect('/loop'), 'redirects more than 5 times'],
    '/file': [redirect('file:///a.jpg'), 'redirects to file:, outside remote.allow'],
    '/unasked': [status(304), 'was answered with 304 and no file'],
  };
  const routes = Object.fromEntries(Object.entries(cases).map(([path, [answer]]) => [path, answer]));
  const { origin, host } = await startHost({
    ...routes,
    '/good': send(brotliCompressSync(PHOTO), { 'content-encoding': 'br' }),
  });
  const causes = [
    ...Object.entries(cases).map(([path, [, cause]]) => [origin + path, cause.replace('HOST', host)]),
    [`${dead.origin}/a`, `cannot be reached: ${dead.host} refuses the connection`],
  ];
  const project = siteWithImages(
    [...causes.map(([url]) => url), `${origin}/good`],
    { allow: [host, dead.host] },
    { limits: { fileSize: '500 KB' } },
  );
  const { ok, responsive, diagnostics } = await project.rewrite();
  expect({ ok, responsive }).toEqual({ ok: true, responsive: 1 });
  const file = project.at('dist/index.html');
  expect(diagnostics).toEqual(
    causes.map(([url, cause], index) => ({
      level: 'warn',
      code: 'remote-failed',
      file,
      line: 3 + index,
      message: expect.stringContaining(`${url} ${cause}`),
    })),
  );
});

test('the deadline covers the whole download, also one that keeps trickling', async () => {
  const trickle = (_, response) => {
    const timer = setInterval(() => response.write('x'), 20);
    response.on('close', () => clearInterval(timer));
  };
  const { origin, host } = await startHost({ '/silent': () => {}, '/trickle': trickle });
  const project = siteWithImages([`${origin}/silent`, `${origin}/trickle`], { allow: [host], timeout: 0.3 });
  const { code, warnings } = await rewriteWith(project, {});
  expect({ code, warnings }).toEqual({
    code: 0,
    warnings: Array(2).fill(expect.stringContaining('did not arrive within 0.3 s')),
  });
});

test('four requests run at once against a host, across pages', async () => {
  const open = new Set();
  let most = 0;
  // No request is answered until four are open, so fewer at once would never end.
  const { origin, host, requests } = await startHost({
    '*': (_, response) => {
      most = Math.max(most, open.add(response).size);
      if (open.size !== 4) return;
      setTimeout(() => {
        for (const waiting of open) waiting.end(PHOTO);
        open.clear();
      }, 50);
    },
  });
  const project = siteWithImages([], { allow: [host] });
  for (let page = 0; page < 12; page++)
    project.write({ [`dist/${page}.html`]: html(`<img src="${origin}/${page}"><img src="${origin}/0">`) });
  expect(await project.rewrite()).toMatchObject({ diagnostics: [], responsive: 24 });
  expect({ most, requests: requests.length }).toEqual({ most: 4, requests: 12 });
});

test('Retry-After is honoured, retries are bounded, and a wait beyond the deadline is not made', async () => {
  const answers = [status(429, { 'retry-after': '1' }), send(PHOTO)];
  const routes = {
    '/busy': (...exchange) => answers.shift()(...exchange),
    '/broken': status(503),
    '/later': status(503, { 'retry-after': '3600' }),
  };
  const { origin, host, requests } = await startHost(routes);
  const project = siteWithImages(
    Object.keys(routes).map((path) => origin + path),
    { allow: [host] },
  );
  expect(await project.rewrite()).toMatchObject({ responsive: 1, heldBack: [{ code: 'not-fetched', count: 2 }] });
  const timesOf = (path) => requests.filter(({ url }) => url === path).map(({ at }) => at);
  const [first, second] = timesOf('/busy');
  expect(second - first, 'milliseconds before the retry').toBeGreaterThanOrEqual(990);
  expect({ broken: timesOf('/broken').length, later: timesOf('/later').length }).toEqual({ broken: 3, later: 1 });
});

test('after a 429 that asks for a long pause, the host gets no further request', async () => {
  const { origin, host, requests } = await startHost({ '*': status(429, { 'retry-after': '3600' }) });
  const urls = Array.from({ length: 12 }, (_, index) => `${origin}/${index}`);
  const { heldBack, diagnostics } = await siteWithImages(urls, { allow: [host] }).rewrite();
  expect(requests, 'the requests that were under way').toHaveLength(4);
  expect(heldBack).toMatchObject([{ code: 'not-fetched', count: 12 }]);
  expect(diagnostics.at(-1).message).toContain('asks for a longer pause than remote.timeout allows');
});

test('a redirect is followed only within the allow-list, and takes no credentials to another host', async () => {
  const allowed = await startHost({ '*': send(PHOTO) });
  const forbidden = await startHost({ '*': send(PHOTO) });
  const start = await startHost({
    '/media/in': redirect(`${allowed.origin}/a`),
    '/media/out': redirect(`${forbidden.origin}/a`),
    '/media/up': redirect('/admin/a'),
  });
  const urls = ['in', 'out', 'up', '..%2fadmin/a'].map((name) => `http://user:word@${start.host}/media/${name}`);
  const { responsive, diagnostics } = await siteWithImages(urls, {
    allow: [`${start.origin}/media/`, allowed.host],
  }).rewrite();
  expect(responsive).toBe(1);
  expect(diagnostics.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringContaining('outside remote.allow')),
  );
  expect(forbidden.requests).toEqual([]);
  expect(start.requests.map(({ url }) => url).sort()).toEqual(['/media/in', '/media/out', '/media/up']);
  expect(allowed.requests[0].headers.authorization).toBeUndefined();
});

test('an allowed name that leads to a private address is refused, unless that address is allowed too', async () => {
  const { port, requests } = await startHost({ '*': send(PHOTO) });
  const project = siteWithImages([`http://cms.test:${port}/a`], { allow: ['cms.test'] });
  const env = namesAtLoopback(project);
  expect(await rewriteWith(project, env)).toMatchObject({
    responsive: 0,
    warnings: [expect.stringContaining('private address 127.0.0.1')],
  });
  expect(requests).toEqual([]);
  project.configure({ remote: { allow: ['cms.test', '127.0.0.1'] } });
  expect(await rewriteWith(project, env)).toMatchObject({ responsive: 1, warnings: [] });
});

test('HTTPS needs a trusted certificate, and both schemes go through the usual proxy variables', async () => {
  const altNames = [
    { type: 2, value: 'cms.test' },
    { type: 7, ip: '127.0.0.1' },
  ];
  const pems = await generate([{ name: 'commonName', value: 'cms.test' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames }],
  });
  const secure = await startHost({ '*': send(PHOTO) }, { key: pems.private, cert: pems.cert });
  const direct = siteWithImages([`${secure.origin}/a`], { allow: [secure.host] });
  direct.write({ 'ca.pem': pems.cert });
  const trusted = { NODE_EXTRA_CA_CERTS: direct.at('ca.pem') };
  expect(await rewriteWith(direct, {})).toMatchObject({
    warnings: [expect.stringContaining('certificate that is not trusted')],
  });

  const proxy = await startHost({ '*': send(PHOTO) });
  const tunnels = [];
  proxy.server.on('connect', ({ url }, client) => {
    tunnels.push(url);
    const upstream = connect(secure.port, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const socket of [client, upstream]) socket.on('error', () => {});
    client.pipe(upstream).pipe(client);
  });
  const proxied = { ...trusted, HTTP_PROXY: proxy.origin, HTTPS_PROXY: proxy.origin };
  expect(await rewriteWith(direct, { ...proxied, NO_PROXY: '127.0.0.1' }), 'with NO_PROXY').toMatchObject({
    responsive: 1,
    warnings: [],
  });
  expect(tunnels, 'tunnels with NO_PROXY').toEqual([]);

  const project = siteWithImages(['https://cms.test/a', 'http://cms.test/b'], { allow: ['cms.test'] });
  expect(await rewriteWith(project, { ...proxied, ...namesAtLoopback(project) })).toMatchObject({
    code: 0,
    responsive: 2,
    warnings: [],
  });
  expect({ tunnels, plain: proxy.requests.map(({ url }) => url) }).toEqual({
    tunnels: ['cms.test:443'],
    plain: ['http://cms.test/b'],
  });
});

test('the odd answers that a browser shows are fetched too', async () => {
  const routes = {
    '/chunked': send(PHOTO, { 'content-encoding': 'aws-chunked' }),
    '/charset': send(PHOTO, { 'content-encoding': 'UTF-8' }),
    '/listed': send(gzipSync(PHOTO), { 'content-encoding': 'gzip, identity' }),
    '/proxied': (_, response) => response.writeHead(203).end(PHOTO),
    '/moved': redirect(Buffer.from('/café.jpg').toString('latin1')),
  };
  const { origin, host } = await startHost({ ...routes, '/caf%C3%A9.jpg': send(PHOTO) });
  const urls = Object.keys(routes).map((path) => origin + path);
  const result = await siteWithImages(urls, { allow: [host] }).rewrite();
  expect(result).toMatchObject({ diagnostics: [], responsive: urls.length });
});
