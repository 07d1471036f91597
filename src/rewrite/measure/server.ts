import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { digest } from '../../base/files/digest.js';
import type { ServedContent } from './served-files.js';

/**
 * The URL path of the host page, which contains the frame. The modules of browser/ are served below it. It cannot
 * clash with a page of the site, because pages in dot-folders are never processed.
 */
export const HOST_PATH = '/.imgpipe/';
const HOST_PAGE = '<!doctype html><link rel="icon" href="data:,"><body style="margin:0">';

/** The compiled modules that the browser may load. Whatever browser/ imports at run time has to match this. */
const BROWSER_MODULES = /^(rewrite\/measure\/(browser\/[\w-]+|protocol)|page\/layout\/screens)\.js$/;

function ownContent(name: string): ServedContent | undefined {
  if (name === '') return { type: 'text/html', body: HOST_PAGE };
  const folder = path.join(createRequire(import.meta.url).resolve('#measure-browser'), '..', '..', '..', '..');
  return BROWSER_MODULES.test(name)
    ? { type: 'text/javascript', body: readFileSync(path.join(folder, name)) }
    : undefined;
}

/** Serves the site on loopback. It is also the browser's proxy, and as such refuses every other host. */
export class SiteServer {
  /** The hosts that it has refused, each with its port. */
  readonly refused = new Set<string>();
  origin = '';
  readonly #server: Server;
  readonly #answer: (pathname: string) => Promise<ServedContent | undefined>;

  constructor(answer: (pathname: string) => Promise<ServedContent | undefined>) {
    this.#answer = answer;
    this.#server = createServer((request, response) =>
      this.#respond(request, response).catch(() => response.destroy()),
    );
    this.#server.on('connect', ({ url = '' }, socket) => {
      this.refused.add(new URL(`https://${url}`).host);
      socket.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\n\r\n');
    });
  }

  async listen(): Promise<void> {
    await new Promise<void>((resolve, reject) => this.#server.once('error', reject).listen(0, '127.0.0.1', resolve));
    this.origin = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { origin, host, pathname } = new URL(request.url ?? '/', `http://${request.headers.host}`);
    if (origin !== this.origin) {
      this.refused.add(host);
      response.writeHead(403).end();
      return;
    }
    const content = pathname.startsWith(HOST_PATH)
      ? ownContent(pathname.slice(HOST_PATH.length))
      : await this.#answer(pathname);
    const etag = `"${digest(content?.body ?? '')}"`;
    const isKnown = content && request.headers['if-none-match'] === etag;
    // `no-cache` makes every page request its files again. Those requests tell which files its measurements depend on.
    const headers = { 'content-type': content?.type ?? 'text/plain', 'cache-control': 'no-cache', etag };
    if (isKnown) response.writeHead(304, headers).end();
    else response.writeHead(content ? 200 : 404, headers).end(content?.body);
  }
}
