// Connects our responses to Node's HTTP servers: imgpipe's own, and the dev server of another tool.
import { stat } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { HttpError } from './errors.js';
import { streamedContent } from './file-content.js';
import type { Handler } from './handler.js';
import { type AllowedHosts, isHostAllowed, isLoopback } from './hosts.js';
import { respondWith, respondWithError } from './respond.js';

/** Proxies commonly close an idle connection after 60 s, and the proxy should be the one to close it. */
const KEEP_ALIVE_MS = 65_000;

const FOREIGN_HOST =
  'This server answers only to localhost and to addresses. Have your proxy send that as Host, or start it with --host 0.0.0.0.';
const BAD_REQUEST = 'The request has a URL or method that cannot be served.';

const LISTENER_OPTIONS = {
  hostname: 'localhost',
  // The process may be another tool's, whose `Request` and `Response` must stay as they are.
  overrideGlobalObjects: false,
  errorHandler: (error: unknown) =>
    respondWithError(error instanceof HttpError ? error : new HttpError(400, BAD_REQUEST), { method: 'GET' }),
};

/** While it listens on loopback, the server answers to no name but `localhost` and those in `ownNames`. */
export function createNodeServer(handler: Handler, ownNames: string[] = []): Server {
  let hosts: AllowedHosts = ownNames;
  const listener = getRequestListener((request) => {
    if (!isHostAllowed(request.headers.get('host') ?? undefined, hosts)) throw new HttpError(403, FOREIGN_HOST);
    return handler.fetch(request);
  }, LISTENER_OPTIONS);
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, listener);
  return server.on('listening', () => {
    if (!isLoopback((server.address() as AddressInfo).address)) hosts = true;
  });
}

/** Streams a file, or the range of it that a player asks for. Returns false if the file is gone. */
export async function sendFile(
  file: string,
  type: string,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<boolean> {
  const stats = await stat(file).catch(() => undefined);
  if (!stats) return false;
  const content = streamedContent({ file, stats }, type);
  await getRequestListener((request) => respondWith(content, request, 0), LISTENER_OPTIONS)(incoming, outgoing);
  return true;
}
