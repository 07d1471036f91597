// Runs a project's handler behind a real HTTP server on loopback.
import { once } from 'node:events';
import { request } from 'node:http';
import sharp from 'sharp';
import { onTestFinished } from 'vitest';
import { createHandler } from '../../src/server/index.js';
import { createNodeServer } from '../../src/server/node-server.js';

/** Sends a path exactly as it is written, which `fetch` would normalise, and follows no redirect. */
export async function send(origin, path, options = {}) {
  const [response] = await once(request(origin, { path, agent: false, ...options }).end(), 'response');
  const body = Buffer.concat(await response.toArray());
  return { status: response.statusCode, headers: response.headers, body, text: body.toString() };
}

/** The caller has to call `close`. `arrivals` lists the requests that have reached the handler. */
export async function openServer(project, options = {}) {
  const events = [];
  const arrivals = [];
  const handler = await createHandler({ cwd: project.root, onEvent: (event) => events.push(event), ...options });
  const server = createNodeServer({
    ...handler,
    fetch(incoming) {
      arrivals.push(incoming);
      return handler.fetch(incoming);
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  return {
    origin,
    handler,
    arrivals,
    get: (path, requestOptions = {}) => send(origin, path, requestOptions),
    statusOf: async (path) => (await send(origin, path)).status,
    /** Counts the files that workers have encoded. */
    encodes: () => events.reduce((sum, { type, files }) => sum + (type === 'image' ? files : 0), 0),
    diagnostics: () => events.filter(({ type }) => type === 'diagnostic'),
    async close() {
      server.close().closeAllConnections();
      await handler.close();
    },
  };
}

/** Starts a server that stops when the test ends. */
export async function startServer(project, options = {}) {
  const server = await openServer(project, options);
  onTestFinished(server.close);
  return server;
}

/** Describes the image in a response, as in `image/webp 32x24`, or else gives its status and text. */
export async function pictureIn({ status, headers, body, text }) {
  if (status !== 200) return `${status} ${text}`;
  const { format, width, height } = await sharp(body).metadata();
  const type = `image/${{ heif: 'avif', svg: 'svg+xml' }[format] ?? format}`;
  return `${type === headers['content-type'] ? type : `${type} sent as ${headers['content-type']}`} ${width}x${height}`;
}
