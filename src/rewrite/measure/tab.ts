import { readFileSync } from 'node:fs';
import type { Browser, BrowserContext, Page, Request, Route } from 'playwright-core';
import { messageOf } from '../../base/diagnostic.js';
import type { Settings } from '../../config/settings.js';
import { declaredCopy } from '../../config/stylesheets.js';
import { encodePath } from '../../markup/url.js';
import { Resolver } from '../../page/html/urls.js';
import type { ServedContent } from './served-files.js';
import { HOST_PATH, SiteServer } from './server.js';
import { newTraffic, UnmeasurableError } from './traffic.js';

function firstUrlOf(request: Request): string {
  const earlier = request.redirectedFrom();
  return earlier ? firstUrlOf(earlier) : request.url();
}

/** The browser runs this in each page, before the page's own scripts. */
const PAGE_SCRIPT = `{
  // Math.random is seeded, so that two visits give the same layout.
  let seed = 1;
  Math.random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

  // A service worker would answer in place of the server, so its registration never finishes.
  if (navigator.serviceWorker) navigator.serviceWorker.register = () => new Promise(() => {});

  // A script that reads the viewport's width may lay out the page once, for that width, so such reads are noted.
  const { get, set } = Object.getOwnPropertyDescriptor(window, 'innerWidth');
  const ask = (value) => {
    window.imgpipeAskedWidth = true;
    return value;
  };
  Object.defineProperty(window, 'innerWidth', { get: () => ask(get.call(window)), set, configurable: true });
  const match = matchMedia;
  window.matchMedia = (query) => (/width/.test(query) ? ask(match(query)) : match(query));
}`;

/** One browser tab with a server of its own. It shows one page at a time. */
export class Tab {
  /** The server calls this for each file of the site. Set it before a visit. */
  serve: (sitePath: string) => Promise<ServedContent | undefined> = async () => undefined;
  traffic = newTraffic();
  readonly #launch: () => Promise<Browser>;
  readonly #settings: Settings;
  readonly #resolver: Resolver;
  readonly #server = new SiteServer((pathname) => this.#answer(pathname));
  #context: BrowserContext | undefined;
  #page: Page | undefined;

  constructor(launch: () => Promise<Browser>, settings: Settings) {
    this.#launch = launch;
    this.#settings = settings;
    this.#resolver = Resolver.forFile(settings.base, '');
  }

  /**
   * Calls a function of browser/main.ts in the browser, with the URL of a page of the site and any further
   * arguments.
   */
  async visit<T>(
    name: 'measureOriginal' | 'findUnstableElements' | 'compareWithOriginal',
    sitePath: string,
    ...more: unknown[]
  ): Promise<T> {
    const page = this.#page ?? (await this.#open());
    const { timeout = 0 } = this.#settings.html.measure ?? {};
    const url = this.#settings.basePath + encodePath(sitePath);
    const call = `import('${HOST_PATH}rewrite/measure/browser/main.js').then((main) => main.${name}(...${JSON.stringify([url, ...more])}))`;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const message = `it did not finish loading in ${timeout} s. Look for a script that never ends, or raise html.measure.timeout`;
      timer = setTimeout(() => reject(new UnmeasurableError(message, false)), timeout * 1000);
    });
    this.traffic = newTraffic();
    let result: T | undefined;
    try {
      await this.#context?.clearCookies();
      result = await Promise.race([page.evaluate<T | undefined>(call), late]);
    } catch (error) {
      // Only closing the tab stops a script that never ends.
      await this.#closePage();
      throw error instanceof UnmeasurableError
        ? error
        : new UnmeasurableError(`the browser failed on it (${messageOf(error).split('\n')[0]})`, false);
    } finally {
      clearTimeout(timer);
    }
    if (!result)
      throw new UnmeasurableError('it goes on to another page as it loads, or hides itself in a frame', true);
    return result;
  }

  async close(): Promise<void> {
    this.#server.close();
    await this.#closePage();
  }

  async #closePage(): Promise<void> {
    const context = this.#context;
    this.#context = undefined;
    this.#page = undefined;
    await context?.close().catch(() => {});
  }

  async #answer(url: string): Promise<ServedContent | undefined> {
    const reference = this.#resolver.resolve(url);
    const isAllowed = URL.canParse(url) && this.#settings.remote.allow.covers(new URL(url));
    const path = reference?.path ?? (isAllowed ? url : undefined);
    const content = path === undefined ? undefined : await this.serve(path);
    return typeof content?.body === 'string' ? { ...content, body: this.#withLocalLinks(content.body) } : content;
  }

  /** Drops the site's own origin from a page's `<link>` tags, because rules from another origin cannot be read. */
  #withLocalLinks(page: string): string {
    return page.replace(
      /(<link\b[^<>]*?\shref\s*=\s*["']?)((?:https?:)?\/\/[^/\s"'>]+)([^\s"'>]*)/gi,
      (all, start, origin, path) => (this.#resolver.resolve(origin + path) ? start + path : all),
    );
  }

  async #open(): Promise<Page> {
    const { base, html, remote } = this.#settings;
    const browser = await this.#launch();
    if (!this.#server.origin) await this.#server.listen();
    const { origin } = this.#server;
    // Without `<-loopback>`, Chromium would bypass the proxy for other servers on this machine.
    const bypass = ['<-loopback>', ...(html.measure?.allow ?? [])].join();
    const context = await browser.newContext({ proxy: { server: origin, bypass }, serviceWorkers: 'block' });
    this.#context = context;
    await context.addInitScript(PAGE_SCRIPT);
    // Routing slows every request, so it is used only where a URL of another host stands for a local file.
    if (URL.canParse(base) || !remote.allow.isEmpty || Object.values(html.stylesheets).some(Boolean))
      await context.route(
        (url) => url.origin !== origin,
        (route) => this.#reroute(route).catch(() => {}),
      );
    const page = await context.newPage();
    page.on('pageerror', (error) => this.traffic.errors.push(error));
    page.on('requestfailed', (request) => this.#noteFailure(request));
    page.on('response', (response) => {
      const request = response.request();
      if (response.status() >= 400) this.#noteFailure(request);
      else if (response.ok() && request.resourceType() === 'stylesheet' && !response.url().startsWith(origin))
        this.traffic.stylesheets.set(
          firstUrlOf(request),
          response.body().catch(() => undefined),
        );
    });
    await page.goto(origin + HOST_PATH);
    this.#page = page;
    return page;
  }

  async #reroute(route: Route): Promise<void> {
    const url = route.request().url();
    const copy = declaredCopy(this.#settings.html.stylesheets, url);
    const content = copy ? { type: 'text/css', body: readFileSync(copy) } : await this.#answer(url);
    if (content)
      await route.fulfill({
        body: content.body,
        contentType: content.type,
        headers: { 'access-control-allow-origin': '*' },
      });
    else await (this.#resolver.remote(url) ? route.continue() : route.fulfill({ status: 404 }));
  }

  #noteFailure(request: Request): void {
    const url = request.url();
    const isOwn = url.startsWith(this.#server.origin) || !this.#resolver.remote(url);
    if (isOwn || !/^(stylesheet|script|fetch|xhr)$/.test(request.resourceType())) return;
    if (this.#server.refused.has(new URL(url).host))
      this.traffic.blocked.set(firstUrlOf(request), request.resourceType());
    else if (/^(stylesheet|script)$/.test(request.resourceType())) this.traffic.failed.add(url);
  }
}
