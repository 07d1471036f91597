// Connects a handler to Node's HTTP server.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { HttpError } from './errors.js';
import type { Handler } from './handler.js';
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

async function forward(handler: Handler, incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
  const dropped = new AbortController();
  outgoing.on('close', () => outgoing.writableFinished || dropped.abort());
  const request = toRequest(incoming, dropped.signal);
  const response = request
    ? await handler.fetch(request)
    : respondWithError(new HttpError(400, 'The request has a URL or method that cannot be served.'), { method: 'GET' });
  outgoing.writeHead(response.status, Object.fromEntries(response.headers));
  // Leaving the loop by an error cancels the stream, which closes its file.
  for await (const chunk of response.body ?? []) {
    if (!outgoing.write(chunk)) await once(outgoing, 'drain', { signal: dropped.signal });
  }
  outgoing.end();
}

export function createNodeServer(handler: Handler): Server {
  return createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (incoming, outgoing) => {
    forward(handler, incoming, outgoing).catch(() => outgoing.destroy());
  });
}
