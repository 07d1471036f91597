// Makes one HTTP request, and reads its answer within the size limit.
import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { getProxyForUrl } from 'proxy-from-env';
import { formatByteSize } from '../../base/byte-size.js';
import { systemCodeOf } from '../../base/diagnostic.js';
import type { AllowList } from '../../config/allow-list.js';
import { VERSION } from '../cache/versions.js';
import { checkedLookup } from './addresses.js';
import { DownloadError, Outage } from './download-error.js';

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** This is empty unless the status is 200. */
  body: Buffer;
}

interface RequestOptions {
  headers: Record<string, string>;
  maxBytes: number;
  signal: AbortSignal;
}

const DECOMPRESSORS: Record<string, () => Transform> = {
  gzip: createUnzip,
  'x-gzip': createUnzip,
  deflate: createUnzip,
  br: createBrotliDecompress,
};

const COMPRESSIONS = /^((x-)?(gzip|compress)|deflate|br|zstd)$/;

const CHECK_SERVER = 'Check the URL and its server';

const tooLarge = (maxBytes: number): DownloadError =>
  new DownloadError(`is over the limit of ${formatByteSize(maxBytes)}`, 'Use a smaller file, or raise limits.fileSize');

/** Only the error's code is used, because a library's own message may hold the whole URL. */
function toDownloadError(error: unknown): DownloadError {
  if (error instanceof DownloadError) return error;
  const code = systemCodeOf(error) ?? 'no code';
  if (code === 'ENOTFOUND') return new Outage('is on a host whose name is not known', CHECK_SERVER);
  if (code === 'ECONNREFUSED') return new Outage('is on a host that refuses the connection', CHECK_SERVER, 0);
  if (/^(ECONNRESET|EPIPE|ERR_STREAM_PREMATURE_CLOSE|Z_BUF_ERROR)$/.test(code))
    return new Outage('was cut off', CHECK_SERVER, 0);
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code))
    return new Outage(
      `has a certificate that is not trusted (${code})`,
      'Mend it, or name its authority in NODE_EXTRA_CA_CERTS',
    );
  const isPassing = /^(EAI_AGAIN|ETIMEDOUT|E(HOST|NET)UNREACH)$/.test(code);
  return new Outage(`could not be fetched (${code})`, CHECK_SERVER, isPassing ? 0 : undefined);
}

/** Browsers ignore a value that names no compression, such as the `aws-chunked` or `UTF-8` that some uploads leave on S3. */
function decompressorFor({ headers }: IncomingMessage): Transform | undefined {
  const values = headers['content-encoding']?.toLowerCase().split(',') ?? [];
  const [first, second] = values.map((value) => value.trim()).filter((value) => COMPRESSIONS.test(value));
  if (first === undefined) return undefined;
  const decompressor = second === undefined ? DECOMPRESSORS[first]?.() : undefined;
  if (!decompressor) throw new DownloadError('has a Content-Encoding that was not asked for', CHECK_SERVER);
  return decompressor;
}

async function readBody(response: IncomingMessage, { maxBytes, signal }: RequestOptions): Promise<Buffer> {
  if (Number(response.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
  const decompressor = decompressorFor(response);
  async function* limit(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > maxBytes) throw tooLarge(maxBytes);
      yield chunk;
    }
  }
  const body: Buffer[] = [];
  const collect = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of limit(chunks)) body.push(chunk);
  };
  if (decompressor) await pipeline(response, limit, decompressor, collect, { signal });
  else await collect(response);
  return Buffer.concat(body);
}

export class HttpClient {
  readonly #allowList: AllowList;
  readonly #agents = { http: new http.Agent({ keepAlive: true }), https: new https.Agent({ keepAlive: true }) };

  constructor(allowList: AllowList) {
    this.#allowList = allowList;
  }

  /** Follows no redirect. It throws a `DownloadError`, also when the signal aborts. */
  async get(url: URL, options: RequestOptions): Promise<Answer> {
    let response: IncomingMessage | undefined;
    try {
      response = await this.#send(url, options);
      const { statusCode = 0, headers } = response;
      // A proxy answers with 203 when it may have changed the file, which is whole all the same.
      const status = statusCode === 203 ? 200 : statusCode;
      // A short body is read, so that the connection can be used again.
      if (status === 304 || headers['content-length'] === '0') await response.toArray();
      return {
        status,
        headers,
        body: status === 200 && !response.readableEnded ? await readBody(response, options) : Buffer.alloc(0),
      };
    } catch (error) {
      throw toDownloadError(error);
    } finally {
      if (!response?.readableEnded) response?.destroy();
    }
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  async #send(url: URL, { headers, signal }: RequestOptions): Promise<IncomingMessage> {
    const scheme = url.protocol === 'https:' ? 'https' : 'http';
    const route = await this.#routeTo(url, scheme, signal);
    const allHeaders = { 'user-agent': `imgpipe/${VERSION}`, 'accept-encoding': 'gzip, br', ...headers };
    return new Promise((resolve, reject) => {
      (scheme === 'https' ? https : http)
        .get(url, { ...route, headers: allHeaders, signal }, resolve)
        .on('error', reject);
      // A request that waits for its proxy has no socket yet, and does not hear the signal.
      signal.addEventListener('abort', () => reject(signal.reason), { once: true });
    });
  }

  /** Behind a proxy, resolving the host's name is the proxy's job. */
  async #routeTo(url: URL, scheme: 'http' | 'https', signal: AbortSignal): Promise<http.RequestOptions> {
    const proxy = getProxyForUrl(url.href);
    if (!proxy) return { agent: this.#agents[scheme], lookup: checkedLookup(url, this.#allowList) };
    if (!/^https?:/i.test(proxy) || !URL.canParse(proxy))
      throw new Outage(
        'needs a proxy that is no HTTP proxy',
        'Correct HTTP_PROXY, HTTPS_PROXY or ALL_PROXY, or add the host to NO_PROXY',
      );
    if (scheme === 'https')
      return { agent: new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, { signal }) };
    return { agent: new (await import('http-proxy-agent')).HttpProxyAgent(proxy, { signal }) };
  }
}
