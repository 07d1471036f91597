// Signs requests, sends them over connections that stay open, and repeats those that fail for a passing reason.
import { setMaxListeners } from 'node:events';
import type { Agent, IncomingMessage, RequestOptions } from 'node:http';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import aws4 from 'aws4';
import { getProxyForUrl } from 'proxy-from-env';
import type { BucketLocation, Credentials } from './access.js';
import { BucketError, explainNetworkFault, explainRefusal } from './bucket-error.js';

/** The contents of an upload. */
export interface Body {
  bytes: number;
  /** The store refuses contents that do not have this hash, which is in hex. */
  md5: string;
  /** This is called for each attempt. What it throws, or its stream emits, reaches the caller unchanged. */
  open(): Buffer | Readable;
}

export interface Request {
  method: 'GET' | 'HEAD' | 'PUT' | 'DELETE';
  /** The encoded key and the query, which follow the bucket's URL. */
  target: string;
  /** The name that a policy gives to this request. */
  permission: string;
  headers?: Record<string, string>;
  body?: Body;
}

export interface ConnectionOptions {
  signal: AbortSignal | undefined;
  /** An attempt fails once no byte has moved for this long. */
  idleTimeoutMs: number;
  /** There is one more attempt after each of these pauses. */
  retryDelaysMs: number[];
}

/** Carries an error of an upload's own file through the code that handles the network's errors. */
class BodyError extends Error {}

const MAX_REFUSAL_LENGTH = 65_536;

async function readRefusal(response: IncomingMessage): Promise<string> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8')) {
    text += chunk;
    if (text.length > MAX_REFUSAL_LENGTH) break;
  }
  return text;
}

/** On Node 22, an `import` of node:http also loads all of `fetch`, which this avoids. */
function moduleFor({ protocol }: URL): typeof import('node:http') | typeof import('node:https') {
  return protocol === 'https:' ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http');
}

async function createAgent(url: URL): Promise<Agent> {
  const proxy = getProxyForUrl(url.href);
  if (!proxy) return new (moduleFor(url).Agent)({ keepAlive: true });
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy)) {
    const message = `needs a proxy that is no HTTP proxy. Correct HTTP_PROXY, HTTPS_PROXY or ALL_PROXY, or add ${url.hostname} to NO_PROXY.`;
    throw new BucketError('bucket-failed', message);
  }
  if (url.protocol === 'https:')
    return new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, { keepAlive: true });
  return new (await import('http-proxy-agent')).HttpProxyAgent(proxy, { keepAlive: true });
}

export class Connection {
  readonly #location: BucketLocation;
  readonly #credentials: Credentials;
  readonly #options: ConnectionOptions;
  readonly #closing = new AbortController();
  readonly #signal: AbortSignal;
  /** Each of these ends one request. They cost less than a signal for each request does. */
  readonly #underWay = new Set<(error: unknown) => void>();
  #agent: Agent | undefined;
  #agentReady: Promise<Agent> | undefined;

  constructor(location: BucketLocation, credentials: Credentials, options: ConnectionOptions) {
    this.#location = location;
    this.#credentials = credentials;
    this.#options = options;
    this.#signal = AbortSignal.any([this.#closing.signal, ...(options.signal ? [options.signal] : [])]);
    // Every pause before a retry listens to this signal.
    setMaxListeners(0, this.#signal);
    this.#signal.addEventListener('abort', () => {
      for (const fail of this.#underWay) fail(this.#signal.reason);
    });
  }

  /**
   * Returns what `read` makes of a successful answer, or undefined if the object does not exist. It throws a
   * `BucketError`, or the signal's reason.
   */
  async send<T>(request: Request, read: (response: IncomingMessage) => Promise<T>): Promise<T | undefined> {
    const delays = [...this.#options.retryDelaysMs];
    for (;;) {
      try {
        return await this.#attempt(request, read);
      } catch (error) {
        this.#signal.throwIfAborted();
        if (error instanceof BodyError) throw error.cause;
        const failure = error instanceof BucketError ? error : explainNetworkFault(error, this.#location.url.host);
        const delay = delays.shift();
        if (!failure.isTemporary || delay === undefined) throw failure;
        // The random part keeps requests that failed together from coming back together. An abort ends the pause.
        await sleep(delay * (0.5 + Math.random() / 2), undefined, { signal: this.#signal }).catch(() => {});
      }
    }
  }

  /** Ends all requests that are under way. */
  close(): void {
    this.#closing.abort();
    this.#agent?.destroy();
  }

  async #attempt<T>(request: Request, read: (response: IncomingMessage) => Promise<T>): Promise<T | undefined> {
    const { url, region } = this.#location;
    this.#agentReady ??= createAgent(url);
    this.#agent = await this.#agentReady;
    this.#signal.throwIfAborted();
    const response = await this.#start(request);
    const { statusCode: status = 0, headers } = response;
    if (status >= 200 && status < 300) return read(response);
    const body = await readRefusal(response);
    const namesObject = request.method !== 'PUT' && !request.target.startsWith('?');
    if (status === 404 && namesObject && !body.includes('NoSuchBucket')) return undefined;
    throw explainRefusal({ status, headers, body }, { host: url.host, region, permission: request.permission });
  }

  #sign({ method, target, headers, body }: Request): Pick<RequestOptions, 'path' | 'headers'> {
    const { url, region } = this.#location;
    const allHeaders: Record<string, string> = { 'User-Agent': 'imgpipe', ...headers };
    if (body) {
      // The signature covers the MD5, which covers the contents. A file then needs no second hash.
      allHeaders['Content-Length'] = String(body.bytes);
      allHeaders['Content-MD5'] = Buffer.from(body.md5, 'hex').toString('base64');
      allHeaders['X-Amz-Content-Sha256'] = 'UNSIGNED-PAYLOAD';
    }
    const path = url.pathname + target;
    const signed = aws4.sign(
      { service: 's3', region, method, host: url.host, path, headers: allHeaders },
      this.#credentials,
    );
    return { path: signed.path, headers: signed.headers };
  }

  #start(request: Request): Promise<IncomingMessage> {
    const { url } = this.#location;
    const { idleTimeoutMs: timeout } = this.#options;
    let contents: Buffer | Readable | undefined;
    try {
      contents = request.body?.open();
    } catch (cause) {
      throw new BodyError('', { cause });
    }
    const options = { ...this.#sign(request), method: request.method, agent: this.#agent, timeout };
    return new Promise((resolve, reject) => {
      const outgoing = moduleFor(url).request(url, options, resolve);
      const fail = (error: unknown): void => {
        clearTimeout(socketTimer);
        reject(error);
        outgoing.destroy();
      };
      const timeOut = (): void => fail(Object.assign(new Error('The store is silent.'), { code: 'ETIMEDOUT' }));
      // A request that waits for its proxy has no socket yet, so the socket's own time limit does not apply.
      const socketTimer = setTimeout(timeOut, timeout).unref();
      outgoing.on('socket', () => clearTimeout(socketTimer));
      outgoing.on('timeout', timeOut).on('error', fail);
      this.#underWay.add(fail);
      outgoing.on('close', () => this.#underWay.delete(fail));
      if (contents === undefined || Buffer.isBuffer(contents)) {
        outgoing.end(contents);
        return;
      }
      const stream = contents;
      stream.on('error', (cause) => fail(new BodyError('', { cause }))).pipe(outgoing);
      outgoing.on('close', () => stream.destroy());
    });
  }
}
