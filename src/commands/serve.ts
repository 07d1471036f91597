import { once } from 'node:events';
import type { Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { ImgpipeError, messageOf, systemCodeOf } from '../base/diagnostic.js';
import { isFolder } from '../base/paths.js';
import { type HandlerOptions, openHandler } from '../server/handler.js';
import { createNodeServer } from '../server/node-server.js';
import { findSite } from './run-on-site.js';

export interface ServeOptions extends HandlerOptions {
  /** The port is the flag's text. With '0', the system picks a free port. */
  port?: string;
  host?: string;
}

const DEFAULT_PORT = 8080;
const MAX_PORT = 65_535;

const LISTEN_CAUSES: Record<string, string> = {
  EADDRINUSE: 'another program listens there. Stop it, or choose another --port',
  EACCES: 'permission denied. Choose a --port above 1023',
  EADDRNOTAVAIL: 'this machine does not have that address. Correct --host',
  ENOTFOUND: 'there is no such host. Correct --host',
};

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_PORT) return Number(text);
  throw new ImgpipeError('config-invalid', `--port is ${text}. Use a number from 0 to ${MAX_PORT}, such as 8080.`);
}

/** With no `port`, it takes the default one, or else any that is free. */
async function listen(server: Server, host: string, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, host), 'listening');
  } catch (error) {
    const code = systemCodeOf(error) ?? '';
    if (port === undefined && code === 'EADDRINUSE') return listen(server, host, 0);
    const cause = LISTEN_CAUSES[code] ?? messageOf(error);
    throw new ImgpipeError('listen-failed', `Cannot listen on ${host}, port ${port ?? DEFAULT_PORT}: ${cause}.`);
  }
}

/** An address that stands for all of the machine's addresses cannot be opened in a browser, so localhost is shown. */
function originOf({ address, port }: AddressInfo): string {
  if (address === '0.0.0.0' || address === '::') return `http://localhost:${port}`;
  return `http://${isIPv6(address) ? `[${address}]` : address}:${port}`;
}

/** Serves the site over HTTP until `signal` aborts. */
export async function serve({ port: portText, host, ...given }: ServeOptions): Promise<void> {
  const port = portText === undefined ? undefined : parsePort(portText);
  const { options, notice } = findSite(given);
  const { handler, settings } = await openHandler(options);
  const { onEvent, signal } = options;
  const server = createNodeServer(handler, host ? [host] : []);
  try {
    // Node takes an empty host, as an unset variable gives, to mean every address.
    await listen(server, host || '127.0.0.1', port);
    if (notice) onEvent?.({ type: 'diagnostic', ...notice });
    if (!isFolder(settings.site)) {
      const message = 'is not a folder, so only images are served until it is. Build the site, or name its folder.';
      onEvent?.({ type: 'diagnostic', level: 'warn', code: 'no-pages', file: settings.site, message });
    }
    onEvent?.({ type: 'listening', url: originOf(server.address() as AddressInfo) + settings.basePath });
    if (!signal?.aborted) await (signal ? once(signal, 'abort') : once(server, 'close'));
  } finally {
    server.close();
    await handler.close();
    server.closeAllConnections();
  }
}
