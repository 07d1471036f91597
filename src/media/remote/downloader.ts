// Downloads one URL: it follows redirects, takes turns at each host, and keeps to a deadline and a size limit.
import type { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import PQueue from 'p-queue';
import { formatByteSize } from '../../base/byte-size.js';
import type { Settings } from '../../config/settings.js';
import { HttpClient, type HttpHeaders, type HttpResponse } from '../../net/http-client.js';
import { describeStatus, proxyFor } from '../../net/proxy.js';
import { RefusedError, RequestError, withRetries } from '../../net/request-error.js';
import { VERSION } from '../cache/versions.js';
import { assertAllowed, checkedLookup } from './addresses.js';

const MAX_REDIRECTS = 5;
const MAX_REQUESTS_PER_HOST = 4;
const RETRY_DELAYS_MS = [250, 500];
/** A proxy answers with 203 when it may have changed the file, which is whole all the same. */
const WHOLE_FILES = [200, 203];
const REDIRECTS = [301, 302, 303, 307, 308];
const PASSING_FAILURES = [408, 429, 500, 502, 503, 504];
const COMMON_HEADERS = { 'user-agent': `imgpipe/${VERSION}`, 'accept-encoding': 'gzip, br' };

interface Answer {
  status: number;
  headers: HttpHeaders;
  /** The body is empty for a redirect or a 304. */
  body: Buffer;
}

/** The answer is a file or a 304, and `url` is the one that gave it. `redirects` has the answers that led there. */
export type FinalAnswer = Answer & { url: URL; redirects: Answer[] };

/** The requests to one host. `pausedUntil` is the time until which the host has asked to be left alone. */
interface Host {
  queue: PQueue;
  pausedUntil: number;
}

/** `Retry-After` holds either seconds or a date. */
function retryAfterOf(headers: HttpHeaders): number {
  const value = headers['retry-after']?.trim() ?? '';
  const milliseconds = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Math.max(0, milliseconds || 0);
}

/** A header is read as Latin-1. A browser percent-encodes each byte beyond ASCII, which keeps a name in UTF-8 right. */
function locationOf({ headers }: Answer): string | undefined {
  return headers.location?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Browsers ignore a value that names no compression, such as the `aws-chunked` or `UTF-8` that some uploads leave on S3. */
function decompressorFor(contentEncoding = ''): Transform | undefined {
  const values = contentEncoding.toLowerCase().split(/\s*,\s*/);
  const compression = values.filter((value) => /^((x-)?(gzip|compress)|deflate|br|zstd)$/.test(value)).join();
  if (compression === '') return undefined;
  if (compression === 'br') return createBrotliDecompress();
  if (['gzip', 'x-gzip', 'deflate'].includes(compression)) return createUnzip();
  throw new RefusedError('has a Content-Encoding that was not asked for', 'Check the URL and its server');
}

/** The limit holds both as the body arrives and after decompression. */
function readBody({ headers, body }: HttpResponse, maxBytes: number): Promise<Buffer> {
  const assertFits = (bytes: number): void => {
    if (bytes > maxBytes)
      throw new RefusedError(
        `is over the limit of ${formatByteSize(maxBytes)}`,
        'Use a smaller file, or raise limits.fileSize',
      );
  };
  async function* limit(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      assertFits(bytes);
      yield chunk;
    }
  }
  const collect = (chunks: AsyncIterable<Buffer>): Promise<Buffer> => buffer(limit(chunks));
  assertFits(Number(headers['content-length']));
  const decompressor = decompressorFor(headers['content-encoding']);
  return decompressor ? pipeline(body, limit, decompressor, collect) : collect(body);
}

/** Returns the error for a status that brings no file, and pauses the host if the answer asks for that. */
function noteFailure({ status, headers, proxy }: HttpResponse, host: Host, deadline: number): RequestError {
  const cause = `was answered with ${describeStatus(status)}${proxy ? ` through ${proxy.name}` : ''}`;
  if (!PASSING_FAILURES.includes(status)) {
    if (status >= 500) return new RequestError(cause, 'Check its server');
    return new RefusedError(cause, proxy ? 'Check the URL, and that the proxy lets it through' : 'Check the URL');
  }
  const retryAt = Date.now() + retryAfterOf(headers);
  // A 429 is about all of our requests. After any other status, a wait beyond the deadline costs only this file.
  if (status === 429 || retryAt < deadline) host.pausedUntil = Math.max(host.pausedUntil, retryAt);
  return new RequestError(cause, 'Try again later', { isTemporary: retryAt < deadline });
}

export class Downloader {
  readonly #settings: Settings;
  readonly #client: HttpClient;
  readonly #hosts = new Map<string, Host>();

  /** The signal ends all downloads, and closes their connections. */
  constructor(settings: Settings, signal: AbortSignal) {
    this.#settings = settings;
    const lookupFor = (url: URL) => checkedLookup(url, settings.remote.allow);
    this.#client = new HttpClient({ signal, idleTimeoutMs: 0, check: 'Check the URL', lookupFor });
  }

  /** `headersFor` is asked for each URL in the chain of redirects. Throws a `RequestError`, or the signal's reason. */
  async download(start: URL, headersFor: (url: URL) => HttpHeaders): Promise<FinalAnswer> {
    let deadline = Date.now() + this.#settings.remote.timeout * 1000;
    let url = start;
    const attemptInTurn = (): Promise<Answer> => {
      const host = this.#hostOf(url);
      const queuedAt = Date.now();
      return host.queue.add(() => {
        // The time that a download waits for its turn is not held against it.
        deadline += Date.now() - queuedAt;
        return this.#attempt(url, headersFor(url), host, deadline);
      });
    };
    const redirects: Answer[] = [];
    while (redirects.length <= MAX_REDIRECTS) {
      assertAllowed(url, this.#settings.remote.allow);
      const answer = await withRetries(attemptInTurn, RETRY_DELAYS_MS, this.#client.signal);
      if (!REDIRECTS.includes(answer.status)) return { ...answer, url, redirects };
      redirects.push(answer);
      const location = locationOf(answer);
      if (!location || !URL.canParse(location, url.href))
        throw new RefusedError('redirects to no valid URL', 'Check the URL and its server');
      url = new URL(location, url);
    }
    throw new RefusedError(`redirects more than ${MAX_REDIRECTS} times`, 'Use the final URL');
  }

  #hostOf(url: URL): Host {
    const host = this.#hosts.get(url.host) ?? {
      queue: new PQueue({ concurrency: MAX_REQUESTS_PER_HOST }),
      pausedUntil: 0,
    };
    this.#hosts.set(url.host, host);
    return host;
  }

  async #attempt(url: URL, headers: HttpHeaders, host: Host, deadline: number): Promise<Answer> {
    const { remote, limits } = this.#settings;
    if (host.pausedUntil >= deadline)
      throw new RequestError(
        'is on a host that asks for a longer pause than remote.timeout allows',
        'Try again later, or raise remote.timeout',
      );
    const timeout = AbortSignal.timeout(Math.max(0, Math.ceil(deadline - Date.now())));
    const signal = AbortSignal.any([this.#client.signal, timeout]);
    const read = async (response: HttpResponse): Promise<Answer> => {
      if (WHOLE_FILES.includes(response.status))
        return { ...response, body: await readBody(response, limits.fileSize) };
      if (response.status === 304 || REDIRECTS.includes(response.status)) return { ...response, body: Buffer.alloc(0) };
      throw noteFailure(response, host, deadline);
    };
    try {
      while (host.pausedUntil > Date.now()) await sleep(host.pausedUntil - Date.now(), undefined, { signal });
      return await this.#client.request(url, { headers: { ...COMMON_HEADERS, ...headers }, signal }, read);
    } catch (error) {
      if (!timeout.aborted) throw error;
      const proxy = proxyFor(url);
      const cause = `did not arrive within ${remote.timeout} s${proxy ? ` through ${proxy.name}` : ''}`;
      throw new RequestError(cause, 'Check its server, or raise remote.timeout');
    }
  }
}
