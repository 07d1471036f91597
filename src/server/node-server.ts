// Connects a handler to Node's HTTP server.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { HttpError } from './errors.js';
import type { Handler } from './handler.js';
import { type AllowedHosts, isHostAllowed, isLoopback } from './hosts.js';
import { respondWithError } from './respond.js';

/** This is longer than the 60 s after which proxies commonly close an idle connection, so the proxy closes first. */
const KEEP_ALIVE_MS = 65_000;

function toRequest({ url = '/', method, headers }: IncomingMessage, signal: AbortSignal): Request | undefined {
  try {
    // Joining the texts keeps a path that starts with two slashes from being read as a host.
    const absolute = url.startsWith('/') ? `http://localhost${url}` : url;
    return new Request(absolute, { method, headers: headers as Record<string, string>, signal });
  } catch {
    return undefined;
  }
}

const FOREIGN_HOST =
  'This server answers only to localhost and to addresses. Have your proxy send that as Host, or start it with --host 0.0.0.0.';

async function answer(handler: Handler, request: Request | undefined, hosts: AllowedHosts): Promise<Response> {
  if (!request)
    return respondWithError(new HttpError(400, 'The request has a URL or method that cannot be served.'), {
      method: 'GET',
    });
  if (!isHostAllowed(request.headers.get('host') ?? undefined, hosts))
    return respondWithError(new HttpError(403, FOREIGN_HOST), request);
  return handler.fetch(request);
}

async function forward(
  handler: Handler,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  hosts: AllowedHosts,
): Promise<void> {
  const dropped = new AbortController();
  outgoing.on('close', () => outgoing.writableFinished || dropped.abort());
  const response = await answer(handler, toRequest(incoming, dropped.signal), hosts);
  outgoing.writeHead(response.status, Object.fromEntries(response.headers));
  // Leaving the loop by an error cancels the stream, which closes its file.
  for await (const chunk of response.body ?? []) {
    if (!outgoing.write(chunk)) await once(outgoing, 'drain', { signal: dropped.signal });
  }
  outgoing.end();
}

/** While it listens on loopback, the server answers to no name but `localhost` and those in `ownNames`. */
export function createNodeServer(handler: Handler, ownNames: string[] = []): Server {
  let hosts: AllowedHosts = ownNames;
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (incoming, outgoing) => {
    forward(handler, incoming, outgoing, hosts).catch(() => outgoing.destroy());
  });
  return server.on('listening', () => {
    if (!isLoopback((server.address() as AddressInfo).address)) hosts = true;
  });
}
