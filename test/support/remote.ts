// Starts real HTTP servers on loopback, which stand for other hosts.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { onTestFinished } from 'vitest';
import { createProject } from './project.js';
import { CONFIG, html, tagsIn } from './site.js';

export const send =
  (body, headers = {}) =>
  (_, response) =>
    response.writeHead(200, headers).end(body);

export const status =
  (code, headers = {}) =>
  (_, response) =>
    response.writeHead(code, headers).end();

/** `routes` maps a URL path, or `*`, to a handler, and may be changed later. `tls` holds a key and a certificate. */
export async function startHost(routes, tls = undefined) {
  const requests = [];
  const handle = (request, response) => {
    requests.push({ url: request.url, headers: request.headers, at: Date.now() });
    (routes[new URL(request.url, 'http://host').pathname] ?? routes['*'] ?? status(404))(request, response);
  };
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  const { port } = server.address();
  const host = `127.0.0.1:${port}`;
  return { server, routes, requests, port, host, origin: `${tls ? 'https' : 'http'}://${host}`, stop };
}

/** Creates a project whose one page has an `<img>` for each URL. */
export function siteWithImages(urls, remote, config = {}) {
  const body = urls.map((url) => `<img src="${url}" width="300">`).join('\n');
  const project = createProject(
    { 'dist/index.html': html(`${body}<script>self.own = 1</script>`) },
    { ...CONFIG, remote, ...config },
  );
  return { ...project, images: () => tagsIn(project.text('dist/index.html')) };
}
