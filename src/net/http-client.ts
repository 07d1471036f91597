// Sends HTTP requests for buckets and remote files, directly or through a proxy, over connections that stay open.
import { setMaxListeners } from 'node:events';
import type { LookupFunction } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import type { Readable } from 'node:stream';
import { raceSignal } from 'race-signal';
import type { Dispatcher } from 'undici';
import { type HttpProxy, proxyFor, proxyRefusal } from './proxy.js';
import { toRequestError } from './request-error.js';

export type HttpHeaders = Record<string, string | undefined>;

export interface HttpRequest {
  method?: string;
  /** The path and query as they are sent, where they must not be those of the URL. */
  path?: string;
  headers: HttpHeaders;
  body?: AsyncIterable<Buffer>;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  headers: HttpHeaders;
  body: Readable;
  /** The proxy that may have written this answer itself, as it can for plain HTTP. */
  proxy: HttpProxy | undefined;
}

interface ClientOptions {
  signal: AbortSignal | undefined;
  /** A request fails once no byte has moved for this long. With 0, only a signal ends it. */
  idleTimeoutMs: number;
  /** The advice to look at the setting that a URL came from, such as "Check the endpoint". */
  check: string;
  /** Resolves the names of direct connections. Behind a proxy, that is the proxy's job. */
  lookupFor?: (url: URL) => LookupFunction;
}

/**
 * On loading, undici takes over the `fetch` of a process that has not used it yet, which may be another tool's process.
 * Making one of `fetch`'s objects first has Node set up its own connections.
 */
function loadUndici(): Promise<typeof import('undici')> {
  new Headers();
  return import('undici');
}

function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString('base64')}`;
}

function joinRepeated(headers: Dispatcher.ResponseData['headers']): HttpHeaders {
  const join = (value: string | string[] = []): string => [...new Set([value].flat())].join(', ');
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, join(value)]));
}

/** undici's errors do not tell a proxy's faults from the host's, so the pool that opens the tunnels reports its own. */
function blamingProxy(pool: Dispatcher, proxy: HttpProxy, url: URL): Dispatcher {
  const openTunnel = pool.connect.bind(pool);
  const connect = async (options: Dispatcher.ConnectOptions): Promise<Dispatcher.ConnectData> => {
    const tunnel = await openTunnel(options).catch((error) => {
      throw toRequestError(error, proxy.name, `Check ${proxy.variable}`);
    });
    if (tunnel.statusCode === 200) return tunnel;
    tunnel.socket.on('error', () => {}).destroy();
    throw proxyRefusal(proxy, url, tunnel.statusCode);
  };
  return Object.assign(pool, { connect });
}

export class HttpClient {
  /** Aborts when the client is closed, or when the signal in its options does. */
  readonly signal: AbortSignal;
  readonly #options: ClientOptions;
  readonly #closing = new AbortController();
  readonly #dispatchers = new Map<string, Dispatcher>();

  constructor(options: ClientOptions) {
    this.#options = options;
    this.signal = AbortSignal.any([this.#closing.signal, ...(options.signal ? [options.signal] : [])]);
    // Every socket, request and pause listens to the signal.
    setMaxListeners(0, this.signal);
    this.signal.addEventListener('abort', () => {
      for (const dispatcher of this.#dispatchers.values()) dispatcher.destroy().catch(() => {});
    });
  }

  /** Returns what `read` makes of the answer, and follows no redirect. Throws a `RequestError`, or a signal's reason. */
  async request<T>(url: URL, request: HttpRequest, read: (response: HttpResponse) => Promise<T>): Promise<T> {
    const { method = 'GET', path = url.pathname + url.search, signal = this.signal } = request;
    const proxy = proxyFor(url);
    const undici = await loadUndici();
    signal.throwIfAborted();
    // HTTPS passes through a tunnel. A plain request is sent to the proxy, with the whole URL as its path.
    const relay = url.protocol === 'http:' ? proxy : undefined;
    const headers = {
      host: url.host,
      authorization: basicAuthorization(url),
      ...(relay && { 'proxy-authorization': basicAuthorization(relay.url) }),
      ...request.headers,
    };
    const target = relay ? { origin: relay.url.origin, path: url.origin + path } : { origin: url.origin, path };
    let body: Readable | undefined;
    try {
      const dispatcher = this.#dispatchers.get(url.origin) ?? this.#createDispatcher(undici, url, proxy);
      this.#dispatchers.set(url.origin, dispatcher);
      // undici sends any async iterable, though its types name only streams.
      const sent = dispatcher.request({ ...target, method, headers, body: request.body as Readable, signal });
      // A request that waits for its connection does not hear the signal.
      const response = await raceSignal(sent, signal);
      const status = response.statusCode;
      body = response.body.on('error', () => {});
      if (relay && status === 407) throw proxyRefusal(relay, url, status);
      return await read({ status, headers: joinRepeated(response.headers), body, proxy: relay });
    } catch (error) {
      signal.throwIfAborted();
      if (relay) throw toRequestError(error, relay.name, `Check ${relay.variable}`);
      throw toRequestError(error, proxy ? `${url.host}, behind ${proxy.name},` : url.host, this.#options.check);
    } finally {
      body?.destroy();
    }
  }

  /** Ends all requests and connections. */
  close(): void {
    this.#closing.abort();
  }

  #createDispatcher({ Pool, ProxyAgent }: typeof import('undici'), url: URL, proxy: HttpProxy | undefined): Dispatcher {
    const { idleTimeoutMs: timeout, lookupFor } = this.#options;
    const timeouts = { headersTimeout: timeout, bodyTimeout: timeout };
    const connect = { timeout, signal: this.signal };
    if (!proxy) return new Pool(url.origin, { ...timeouts, connect: { ...connect, lookup: lookupFor?.(url) } });
    if (url.protocol === 'http:') return new Pool(proxy.url.origin, { ...timeouts, connect });

    return new ProxyAgent({
      ...timeouts,
      uri: proxy.url.origin,
      token: basicAuthorization(proxy.url),
      proxyTls: connect,
      requestTls: connect,
      clientFactory: (origin, options) => blamingProxy(new Pool(origin, { ...options, ...timeouts }), proxy, url),
    });
  }
}
