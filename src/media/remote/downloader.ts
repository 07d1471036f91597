// Downloads one URL: it follows redirects, tries again after a passing failure, and keeps to a deadline.
import { STATUS_CODES } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../config/settings.js';
import { assertAllowed } from './addresses.js';
import { DownloadError, Outage } from './download-error.js';
import { HostQueue } from './host-queue.js';
import { type Answer, HttpClient } from './request.js';

const MAX_REDIRECTS = 5;
const MAX_ATTEMPTS = 3;
const FIRST_BACKOFF_MS = 250;
const REDIRECTS = [301, 302, 303, 307, 308];
const PASSING_FAILURES = [408, 429, 500, 502, 503, 504];
const PROXY_AUTHENTICATION = 407;

/** The status is 200 or 304, and `url` is the one that answered so. `redirects` has the answers that led there. */
export type Download = Answer & { url: URL; redirects: Answer[] };

/** Returns the headers for a request to one URL of the chain of redirects. */
export type HeadersFor = (url: URL) => Record<string, string>;

/** `Retry-After` holds either seconds or a date. */
function retryAfterOf({ headers }: Answer): number {
  const value = headers['retry-after']?.trim() ?? '';
  const milliseconds = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Math.max(0, milliseconds || 0);
}

/** Node reads a header as Latin-1. A browser percent-encodes each byte beyond ASCII, which keeps a name in UTF-8 right. */
function locationOf({ headers }: Answer): string | undefined {
  return headers.location?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

function failureOf(answer: Answer): DownloadError {
  const { status } = answer;
  const cause = `was answered with ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  if (PASSING_FAILURES.includes(status)) return new Outage(cause, 'Try again later', retryAfterOf(answer));
  if (status === PROXY_AUTHENTICATION) return new Outage(cause, "Check the proxy's user name and password");
  return status >= 500 ? new Outage(cause, 'Check its server') : new DownloadError(cause, 'Check the URL');
}

export class Downloader {
  readonly #settings: Settings;
  readonly #signal: AbortSignal;
  readonly #client: HttpClient;
  readonly #queues = new Map<string, HostQueue>();

  constructor(settings: Settings, signal: AbortSignal) {
    this.#settings = settings;
    this.#signal = signal;
    this.#client = new HttpClient(settings.remote.allow);
  }

  /** This throws a `DownloadError`, or the signal's reason. */
  async download(start: URL, headersFor: HeadersFor): Promise<Download> {
    // The time that a download waits for its turn is not held against it.
    const budget = { millisecondsLeft: this.#settings.remote.timeout * 1000 };
    let url = start;
    const redirects: Answer[] = [];
    while (redirects.length <= MAX_REDIRECTS) {
      assertAllowed(url, this.#settings.remote.allow);
      const answer = await this.#getWithRetries(url, headersFor(url), budget);
      if (!REDIRECTS.includes(answer.status)) return { ...answer, url, redirects };
      redirects.push(answer);
      const location = locationOf(answer);
      if (!location || !URL.canParse(location, url.href))
        throw new DownloadError('redirects to no valid URL', 'Check the URL and its server');
      url = new URL(location, url);
    }
    throw new DownloadError(`redirects more than ${MAX_REDIRECTS} times`, 'Use the final URL');
  }

  close(): void {
    this.#client.close();
  }

  async #getWithRetries(
    url: URL,
    headers: Record<string, string>,
    budget: { millisecondsLeft: number },
  ): Promise<Answer> {
    const queue = this.#queues.get(url.host) ?? new HostQueue();
    this.#queues.set(url.host, queue);
    for (let attempt = 1; ; attempt++) {
      try {
        return await queue.run(() => this.#attempt(url, headers, queue, budget));
      } catch (error) {
        if (!(error instanceof Outage) || error.retryAfter === undefined || attempt === MAX_ATTEMPTS) throw error;
        const backoff = FIRST_BACKOFF_MS * 2 ** (attempt - 1);
        if (Math.max(backoff, error.retryAfter) >= budget.millisecondsLeft) throw error;
        budget.millisecondsLeft -= backoff;
        await sleep(backoff, undefined, { signal: this.#signal });
      }
    }
  }

  async #attempt(
    url: URL,
    headers: Record<string, string>,
    queue: HostQueue,
    budget: { millisecondsLeft: number },
  ): Promise<Answer> {
    const { remote, limits } = this.#settings;
    this.#signal.throwIfAborted();
    if (queue.pauseLeft > 0 && queue.pauseLeft >= budget.millisecondsLeft)
      throw new Outage(
        'is on a host that asks for a longer pause than remote.timeout allows',
        'Try again later, or raise remote.timeout',
      );
    const started = Date.now();
    const deadline = new AbortController();
    const abort = (): void => deadline.abort();
    const timer = setTimeout(abort, budget.millisecondsLeft);
    this.#signal.addEventListener('abort', abort);
    try {
      await queue.waitOutPause(deadline.signal);
      const answer = await this.#client.get(url, { headers, maxBytes: limits.fileSize, signal: deadline.signal });
      if ([200, 304, ...REDIRECTS].includes(answer.status)) return answer;
      const failure = failureOf(answer);
      // A 429 is about all of our requests. After any other status, a wait beyond the deadline costs only this file.
      const retryAfter = (failure instanceof Outage && failure.retryAfter) || 0;
      if (answer.status === 429 || retryAfter < budget.millisecondsLeft) queue.pause(retryAfter);
      throw failure;
    } catch (error) {
      this.#signal.throwIfAborted();
      if (!deadline.signal.aborted) throw error;
      throw new Outage(`did not arrive within ${remote.timeout} s`, 'Check its server, or raise remote.timeout');
    } finally {
      clearTimeout(timer);
      this.#signal.removeEventListener('abort', abort);
      budget.millisecondsLeft -= Date.now() - started;
    }
  }
}
