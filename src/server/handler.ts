// Creates the request handler: its settings, its workers, and what it does when a request fails.

import { ImgpipeError, messageOf } from '../base/diagnostic.js';
import type { Emit, Report } from '../base/events.js';
import { isFolder } from '../base/paths.js';
import { SeenDiagnostics } from '../base/report-once.js';
import { type Duration, parseDuration } from '../config/duration.js';
import { forFinishedSite, loadSettings, type RunOptions, type Settings } from '../config/settings.js';
import { Encoder } from './encoder.js';
import { FileChanged, HttpError, Unavailable } from './errors.js';
import { respondWith, respondWithError } from './respond.js';
import { Router } from './router.js';

export interface HandlerOptions extends Omit<RunOptions, 'dryRun' | 'force' | 'offline'> {
  /**
   * How long a browser or a CDN may keep an image without asking again, in seconds or as text such as `'1 day'`.
   * @default 0
   */
  maxAge?: Duration;
  /**
   * How many different encodes may wait or run. A request that needs one more gets a 503.
   * @default 128
   */
  maxQueue?: number;
}

export interface Handler {
  /** Answers a request. The function never rejects, and does not need `this`. */
  fetch(request: Request): Promise<Response>;
  /** Stops the workers. Requests that wait for one, and all later requests, get a 503. */
  close(): Promise<void>;
}

/** A request starts again this often if its file changes meanwhile. */
const MAX_RESTARTS = 2;
/** nginx gives this status to a request that its client has dropped. Only a log ever shows it. */
const CLIENT_CLOSED = 499;

function assertUsable(settings: Settings, maxAge: number, maxQueue: number): void {
  if (!Number.isFinite(maxAge))
    throw new ImgpipeError('config-invalid', "maxAge is no duration. Use seconds, or text such as '1 day'.");
  if (!Number.isInteger(maxQueue) || maxQueue < 1)
    throw new ImgpipeError('config-invalid', 'maxQueue must be a whole number of at least 1, such as 128.');
  if (!isFolder(settings.site) && !isFolder(settings.source)) {
    const message =
      'is not a folder, and neither is source, so there is nothing to serve. Build the site, or name its folder.';
    throw new ImgpipeError('no-pages', message, settings.site);
  }
}

/** Does the same as `createHandler`, and also returns the settings that it loaded. */
export async function openHandler(options: HandlerOptions): Promise<{ handler: Handler; settings: Settings }> {
  const { maxAge: duration = 0, maxQueue = 128, ...runOptions } = options;
  const settings = forFinishedSite(await loadSettings(runOptions), runOptions);
  const maxAge = Math.round(parseDuration(duration));
  assertUsable(settings, maxAge, maxQueue);
  const emit: Emit = (event) => options.onEvent?.(event);
  const seen = new SeenDiagnostics();
  const report: Report = (diagnostic) => seen.add(diagnostic) && emit({ type: 'diagnostic', ...diagnostic });
  if (settings.isSourceNamed && !isFolder(settings.source)) {
    const message =
      'is not a folder, so the images are sent as they were built. Put your images there, or correct source.';
    report({ level: 'warn', code: 'source-missing', file: settings.source, message });
  }
  const encoder = new Encoder({ settings, emit, report, maxQueue });
  const router = new Router({ settings, encoder, report });
  let closing: Promise<void> | undefined;

  const answer = async (request: Request): Promise<Response> => {
    if (closing) throw new Unavailable('The server is stopping.');
    if (request.method !== 'GET' && request.method !== 'HEAD')
      throw new HttpError(405, 'Only GET and HEAD are supported.', { allow: 'GET, HEAD' });
    const found = await router.route(request);
    if (!found) return respondWithError(new HttpError(404, 'Not found.'), request, await router.notFoundPage(request));
    return 'status' in found ? found : respondWith(found, request, maxAge);
  };
  const toHttpError = (error: unknown, request: Request): HttpError => {
    if (error instanceof HttpError) return error;
    if (request.signal.aborted) return new HttpError(CLIENT_CLOSED, 'The request was dropped.');
    const { code, file, message } =
      error instanceof ImgpipeError
        ? error
        : new ImgpipeError('internal-error', `A request failed in imgpipe (${messageOf(error)}). Please report this.`);
    report({ level: 'error', code, file, message });
    return new HttpError(500, `This request failed [${code}]. The server's log has the cause.`);
  };
  const fetch = async (request: Request): Promise<Response> => {
    for (let restarts = 0; ; restarts++) {
      try {
        return await answer(request);
      } catch (error) {
        if (!(error instanceof FileChanged) || restarts === MAX_RESTARTS)
          return respondWithError(toHttpError(error, request), request);
      }
    }
  };
  const close = (): Promise<void> => {
    options.signal?.removeEventListener('abort', close);
    closing ??= encoder.close();
    return closing;
  };
  options.signal?.addEventListener('abort', close);
  if (options.signal?.aborted) await close();
  return { handler: { fetch, close }, settings };
}

/** Returns a handler that serves the site, and makes each image when it is first asked for. */
export async function createHandler(options: HandlerOptions = {}): Promise<Handler> {
  return (await openHandler(options)).handler;
}
