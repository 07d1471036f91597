import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '../diagnostic.js';
import type { ImgpipeEvent } from '../events.js';
import { formatOfName, mediaTypeOf } from '../formats.js';
import { decodePath } from '../html/urls.js';
import { type Watcher, watch } from '../index.js';
import type { Manifest } from '../manifest.js';
import { withoutQueryOrFragment } from '../markup/url.js';
import { logTo } from './log.js';
import { type PluginCore, withFileNamed } from './plugin-core.js';

/** A folder of photos that is dropped at once should cause few reloads. */
const RELOAD_MS = 150;

/** The watcher behind a dev server: it serves the mirror, and says when pages are outdated. */
export class DevMirror {
  readonly watcher: Watcher;
  readonly #host: PluginCore;
  readonly #reload: () => void;
  #url: string;
  #timer: NodeJS.Timeout | undefined;
  /** The manifest that pages were last given, if any asked for it. */
  #given: string | undefined;
  /** Until then, a page that wants an image is still waiting for it, and needs no reload. */
  #isCaughtUp = false;

  private constructor(host: PluginCore, watcher: Watcher, url: string, reload: () => void) {
    [this.#host, this.watcher, this.#url, this.#reload] = [host, watcher, url, reload];
  }

  static async start(host: PluginCore, reload: () => void): Promise<DevMirror> {
    const log = logTo(host.logger, true);
    let mirror: DevMirror | undefined;
    const onEvent = (event: ImgpipeEvent): void => {
      log(event);
      if (mirror) mirror.#onEvent(event);
    };
    const [options, { url }] = [await host.options(), await host.mirror()];
    const watcher = await watch({ ...options, onEvent }).catch(withFileNamed);
    watcher.closed.catch((error) => host.logger.error(`Images are no longer watched: ${messageOf(error)}`));
    mirror = new DevMirror(host, watcher, url, reload);
    return mirror;
  }

  /** Waits until every mirror file exists. */
  async manifest(): Promise<Manifest> {
    await this.watcher.ready;
    const manifest = this.watcher.manifest();
    this.#given = JSON.stringify(manifest);
    return manifest;
  }

  /** Answers a request for a file of the mirror, once that is made. False if it is none, and the tool has to answer. */
  async respond(request: IncomingMessage & { originalUrl?: string }, response: ServerResponse): Promise<boolean> {
    const path = decodePath(withoutQueryOrFragment(request.originalUrl ?? request.url ?? ''));
    const prefix = decodePath(this.#url);
    if (!path.startsWith(prefix) || !/^(GET|HEAD)$/.test(request.method ?? '')) return false;
    const file = await this.watcher.fileFor(path.slice(prefix.length));
    const bytes = file && (await readFile(file).catch(() => undefined));
    if (!file || !bytes) return false;
    const format = formatOfName(file);
    response.setHeader('content-type', format ? mediaTypeOf(format) : 'application/json');
    response.setHeader('cache-control', 'no-cache');
    response.end(bytes);
    return true;
  }

  async close(): Promise<void> {
    await this.watcher.close();
    clearTimeout(this.#timer);
  }

  #onEvent({ type }: ImgpipeEvent): void {
    this.#isCaughtUp ||= type === 'ready';
    if (type === 'config')
      this.#host.mirror().then(
        ({ url }) => {
          this.#url = url;
        },
        () => {},
      );
    const isOutdated =
      type === 'idle'
        ? this.#given !== undefined && this.#given !== JSON.stringify(this.watcher.manifest())
        : type === 'mirror' || type === 'removed';
    if (!isOutdated || !this.#isCaughtUp) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#reload, RELOAD_MS);
  }
}
